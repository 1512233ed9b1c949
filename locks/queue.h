/*
 * The one wait queue: a word and a list of waiters, both inside the caller's object. Waiters live
 * on their threads' stacks. All zeroes is an empty queue.
 *
 * The word holds the lock's state and the queue's flags together, so that one CAS both releases
 * and learns whether there is anyone to wake:
 *
 *   BUSY        A thread is editing the list. Before it clears the bit it must wake whoever the
 *               state now admits. So a release that finds BUSY set has no more to do, and never
 *               waits.
 *   QUEUED      The list is not empty. Exact while BUSY is clear.
 *   HEIR        A thread that is awake will try for the lock, and if it fails will queue or pass
 *               the duty on. Releases wake nobody meanwhile. May be wrongly clear, which costs a
 *               wake-up. Stays set if the heir is stopped: see the alarm in aqs.c.
 *   RESERVED    A waiter is owed its turn, so newcomers queue although the lock is free. Cleared by
 *               any thread that has waited and then acquires or leaves.
 *   ORDERED     The first waiter is served first come, first served. Nobody passes it.
 *   spin level  See spin.h.
 *   generation  The fork generation that wrote the flags. Those of an older one are void.
 *   state       48 bits that belong to the lock.
 *
 * Lifetimes. A thread that has released may still hold BUSY, but only with waiters on the list or
 * not yet told of their wake-up, and they keep the object alive. Clearing BUSY is its last access
 * to the object, and waiter_resolve is its last access to a waiter.
 *
 * Away from the fast paths every atomic access in locks/ is sequentially consistent.
 */
#ifndef LOCKS_QUEUE_H
#define LOCKS_QUEUE_H

#include "locks/spin.h"

enum {
    QUEUE_BUSY = 1 << 0,
    QUEUE_QUEUED = 1 << 1,
    QUEUE_HEIR = 1 << 2,
    QUEUE_RESERVED = 1 << 3,
    QUEUE_ORDERED = 1 << 4,
    QUEUE_FLAGS = (1 << 5) - 1,
    QUEUE_LEVEL_SHIFT = 5,
    QUEUE_GENERATION_SHIFT = QUEUE_LEVEL_SHIFT + SPIN_LEVEL_BITS,
    QUEUE_STATE_SHIFT = 16,
};

/* A mask or a count of the state, moved to its place in the word. */
#define IN_WORD(state) ((uint64_t)(state) << QUEUE_STATE_SHIFT)

struct queue {
    _Atomic uint64_t word;
    struct waiter *first; /* a ring; guarded by BUSY */
};

/* A waiter's status. Bits are only ever added. */
enum {
    WAITER_PARKED = 1 << 0,  /* it may be asleep, so resolving it takes a system call */
    WAITER_WOKEN = 1 << 1,   /* off the list; try again */
    WAITER_GRANTED = 1 << 2, /* off the list, and holding the lock */
    WAITER_HEIR = 1 << 3,    /* with WOKEN: QUEUE_HEIR was set for it */
    WAITER_CLAIMED = 1 << 4, /* on a condvar: a signal has chosen it */
    WAITER_LEAVING = 1 << 5, /* on a condvar: it has given up, and no signal may choose it */
    WAITER_MOVED = 1 << 6,   /* a signal has put it on the lock's list */
    WAITER_ALARMED = 1 << 7, /* it wakes by itself now and then */
    WAITER_RESOLVED = WAITER_WOKEN | WAITER_GRANTED,
};

struct waiter {
    struct waiter *next, *previous; /* previous is NULL when off the list */
    _Atomic uint32_t status;
    uint32_t resolution; /* what the thread that took it off the list is about to tell it */
    struct thread *thread;
    const struct aqs_request *request;
    uint64_t since;
    uint64_t reserve_after; /* the first waiter's: see make_way in aqs_dispatch.c */
};

ALWAYS_INLINE uint64_t state_of(uint64_t word)
{
    return word >> QUEUE_STATE_SHIFT;
}

ALWAYS_INLINE uint64_t with_state(uint64_t word, uint64_t state)
{
    return (word & (IN_WORD(1) - 1)) | IN_WORD(state);
}

ALWAYS_INLINE unsigned queue_level(uint64_t word)
{
    return word >> QUEUE_LEVEL_SHIFT & SPIN_LAST_LEVEL;
}

/* Whether a release that leaves this word must wake the queue. */
ALWAYS_INLINE bool queue_needs_waking(uint64_t word)
{
    return (word & (QUEUE_QUEUED | QUEUE_BUSY | QUEUE_HEIR)) == QUEUE_QUEUED;
}

ALWAYS_INLINE bool queue_swap(struct queue *queue, uint64_t *word, uint64_t next)
{
    return atomic_compare_exchange_strong(&queue->word, word, next);
}

/*
 * Loads the word; every slow path starts here. In the child of a fork, first drops the waiters
 * that the parent had, and the `waiters_state` bits that stood for them.
 */
uint64_t queue_load(struct queue *queue, uint64_t waiters_state);

/* Replaces *word with `next` and BUSY. Fails, updating *word, if it has changed or is BUSY. */
bool queue_try_lock(struct queue *queue, uint64_t *word, uint64_t next);
void queue_lock(struct queue *queue);
/* For a queue with no state. A lock's queue is unlocked by aqs_dispatch. */
void queue_unlock(struct queue *queue);

/* Before `successor`, or last if that is NULL. */
void queue_insert(struct queue *queue, struct waiter *waiter, struct waiter *successor);
void queue_remove(struct queue *queue, struct waiter *waiter);

/* Records how a spin went. Only for a thread that holds the lock or is still waiting for it. */
void queue_learn(struct queue *queue, const struct spin *spin, bool won);

/* Returns false if the waiter had parked and yet was not asleep. */
bool waiter_resolve(struct waiter *waiter, uint32_t resolution);
/* Sleeps once, unless the waiter is resolved. Call it again on WAIT_OK if it is still not. */
enum wait_result waiter_park(struct waiter *waiter, uint32_t wakeups, const struct wait *wait,
                             uint64_t alarm);
/* For a waiter that another thread has taken off its list: waits for one of these bits. */
uint32_t waiter_settle(struct waiter *waiter, uint32_t bits);

#endif
