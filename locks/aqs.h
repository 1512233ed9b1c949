/*
 * The queued synchronizer, under every lock that can block.
 *
 * A lock is 48 bits of state and a rule: a pure function that says whether a request may proceed
 * in a given state, and what the state is then. The engine applies rules with a CAS, and does the
 * spinning, queueing, timeouts and interruption. Because rules are pure, a releasing thread can
 * evaluate a waiter's rule, and so wakes only waiters that can proceed: one for a mutex, a run of
 * readers for a rwlock, as many as there are permits for a semaphore.
 *
 * An acquisition goes round: try, spin, queue, park, and try again once woken. A fair request
 * queues at once, and is woken already holding the lock.
 */
#ifndef LOCKS_AQS_H
#define LOCKS_AQS_H

#include "locks/queue.h"

enum aqs_verdict {
    AQS_TAKE,
    AQS_WAIT,   /* the rule may change the state too, to announce the wait */
    AQS_REFUSE, /* give up, with WAIT_REFUSED */
};

enum aqs_standing {
    AQS_ARRIVING,
    AQS_WOKEN,   /* it has had its turn in the queue */
    AQS_OVERDUE, /* its alarm rang while it was queued */
};

enum aqs_order {
    AQS_BARGING, /* a newcomer may always take a free lock */
    AQS_BOUNDED, /* until a waiter has starved for AQS_STARVING */
    AQS_FAIR,    /* first come, first served */
};

#define AQS_STARVING (3 * MILLISECOND)

struct aqs_contender;

/* Changes the state, or returns false to leave it. */
typedef bool aqs_change(uint64_t *state, uintptr_t argument);

struct aqs_request {
    enum aqs_verdict (*rule)(uint64_t *state, const struct aqs_request *request,
                             enum aqs_standing standing);
    uintptr_t argument; /* the rule's */
    enum aqs_order order;
    bool sole;            /* while it is held no waiter can proceed, so one heir is enough */
    bool overtakes;       /* ignores RESERVED and ORDERED, as a thread that holds the lock must */
    bool urgent;          /* queues ahead of requests that are not */
    uint64_t heir_when;   /* if not 0: with short holds, have an heir only when these are set */
    uint64_t first_alarm; /* how long until it is AQS_OVERDUE; 0 for the default */
    /* Gives back a fair grant to a thread that is cancelled before it can use it. May be NULL. */
    aqs_change *undo;
    /* For a queue that may have no heir: after queueing, giving up or an alarm. May be NULL. */
    void (*attend)(struct queue *queue);
    /* NULL for the engine's own spin. */
    enum aqs_verdict (*spin)(struct aqs_contender *contender);
};

/* Never waits. AQS_WAIT here changes nothing. */
enum aqs_verdict aqs_try(struct queue *queue, const struct aqs_request *request);
enum wait_result aqs_acquire(struct queue *queue, const struct aqs_request *request,
                             struct wait *wait);
/* Applies the change and wakes whoever it admits. Never waits, and the object may then be gone. */
bool aqs_release(struct queue *queue, aqs_change *change, uintptr_t argument);

ALWAYS_INLINE enum lock_waiters aqs_waiters(uint64_t word)
{
    if (likely(!(word & (QUEUE_QUEUED | QUEUE_HEIR))))
        return WAITERS_NONE;
    return word & QUEUE_HEIR ? WAITERS_SPINNING : WAITERS_PARKED;
}

/* The rest is for a request's own spin, and for condvars. */

/* One thread's acquisition in progress. */
struct aqs_contender {
    struct queue *queue;
    struct aqs_request request;
    struct wait *wait;
    enum aqs_standing standing;
    uint64_t flags;     /* HEIR and RESERVED, where it is this thread that must clear them */
    uint64_t yields_to; /* flags that make it queue even though the lock is free */
    uint64_t alarm_interval;
    unsigned wakeups;
    bool queued; /* the waiter is in use */
    bool parked_before;
    struct waiter waiter;
};

void aqs_contender_init(struct aqs_contender *contender, struct queue *queue,
                        const struct aqs_request *request, struct wait *wait);
/* Acquires. If `queued` is set, starts by waiting for the waiter. */
enum wait_result aqs_contend(struct aqs_contender *contender);
/* One try, on a word just loaded. */
enum aqs_verdict aqs_attempt(struct aqs_contender *contender, uint64_t word);
bool aqs_is_starving(const struct aqs_contender *contender, uint64_t now);

/* With BUSY held: wakes the waiters that the state admits, and clears BUSY. */
void aqs_dispatch(struct queue *queue);

#endif
