/* The general path of every public call: check the wait, try, wait if need be, and count. */
#ifndef SYNC_CALL_H
#define SYNC_CALL_H

#include <limits.h>

#include "locks/aqs.h"
#include "sync/thread.h"

/* The kinds of wait that only lockstat_until makes. */
enum {
    WAIT_UNTIL_MONOTONIC = LOCKSTAT_WAIT_WITHIN_ + 1,
    WAIT_UNTIL_REALTIME,
    WAIT_MALFORMED,
};

/* A result beside 0 and the error numbers: the caller held the lock already. */
#define SYNC_REENTERED INT_MIN

#define SYNC_SITE ((uintptr_t)__builtin_return_address(0))

/* Follows the private layout of a public type. */
#define SYNC_FITS(private, public)                                                                 \
    _Static_assert(sizeof(private) <= sizeof(public) && _Alignof(private) <= _Alignof(public),     \
                   "a public object never grows")

/* The threads inside a wait on an object, under the fork generation that counted them. */
typedef _Atomic uint64_t sync_guests;

struct sync_call {
    uintptr_t site;
    void *object;
    uint64_t *note;
    lockstat_wait_t wait;
    void *context;       /* the steps' own */
    sync_guests *guests; /* to be counted in while waiting, or NULL */
    struct lock_events events;
};

#define SYNC_CALL_AT(pc, the_object, the_note, the_wait, ...)                                      \
    (&(struct sync_call){.site = (pc),                                                             \
                         .object = (the_object),                                                   \
                         .note = (the_note),                                                       \
                         .wait = (the_wait),                                                       \
                         __VA_ARGS__})
#define SYNC_CALL(...) SYNC_CALL_AT(SYNC_SITE, __VA_ARGS__)

struct sync_steps {
    enum probe_kind kind;
    int (*try)(struct sync_call *call); /* EBUSY if the caller would have to wait */
    int (*wait)(struct sync_call *call, struct wait *wait);
    /* Or NULL. Lets go of a lock, which must not be held while the profiler takes a stack. */
    void (*prepare)(struct sync_call *call, struct wait *wait);
};

int sync_acquire(const struct sync_steps *steps, struct sync_call *call);
/* Calls `unlock`, after which the object may be gone, and counts the end of the hold. */
int sync_release(int (*unlock)(void *context), void *context, const void *object, uint64_t *note,
                 enum lock_waiters waiters);
void sync_initialised(uintptr_t site, const void *object, uint64_t *note);

/* Whether a call that succeeds at once has nothing to check. */
ALWAYS_INLINE bool sync_wait_is_plain(lockstat_wait_t wait)
{
    return wait.how_ < WAIT_MALFORMED;
}

ALWAYS_INLINE bool sync_only_tries(lockstat_wait_t wait)
{
    return (wait.how_ & ~(uint64_t)LOCKSTAT_WAIT_INTERRUPTIBLE_) == LOCKSTAT_WAIT_NEVER_;
}

/* EINVAL, EINTR or 0, as a call begins. */
int sync_wait_check(lockstat_wait_t wait);
/* Starts the clock of a relative wait, for a call that may wait more than once. */
lockstat_wait_t sync_wait_start(lockstat_wait_t wait);
/* A refusal is EOVERFLOW. Takes the interrupt that it reports. */
int sync_error(enum wait_result result);

ALWAYS_INLINE bool sync_order_is_valid(unsigned order)
{
    return order == LOCKSTAT_BARGING || order == LOCKSTAT_FAIR;
}

/* For a lock's queue. */
unsigned sync_queue_length(struct queue *queue);

void sync_guest_enters(sync_guests *guests);
/* The thread's last access to the object. */
void sync_guest_leaves(sync_guests *guests);
/* Returns 0 once all have left, or EBUSY if some are asleep on the queue with no wake-up due. */
int sync_see_guests_out(sync_guests *guests, struct queue *queue);

#endif
