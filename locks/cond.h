/*
 * The condition variable: a queue with no state.
 *
 * One CAS on a waiter's status decides between a signal (CLAIMED) and the waiter's own timeout
 * (LEAVING), so no signal is lost to a waiter that gives up. A claimed waiter never touches the
 * condvar again, which may therefore be destroyed as soon as the signal returns; cond_destroy
 * waits for those that are leaving.
 *
 * A signal does not wake a sleeping waiter. It moves it to the lock's queue, from which the lock's
 * releases wake one thread at a time.
 *
 * A wait is: cond_enqueue, release the lock, cond_await, cond_retake.
 */
#ifndef LOCKS_COND_H
#define LOCKS_COND_H

#include "locks/aqs.h"

struct cond {
    struct queue queue;
    /* What the signals have seen of late, which tells a new waiter what is worth trying. */
    uint8_t spin_score, yield_score; /* guarded by BUSY */
};

struct cond_waiter {
    struct aqs_contender contender; /* for the lock; its waiter is on the condvar's list first */
    struct cond *cond;
    struct wait *wait;
    struct wait lock_wait;
    uint32_t nudges;
    bool will_spin, will_yield;
    _Atomic uint8_t phase;
};

/* With the lock held. `lock` and `request` are NULL for a lock that has no queue of ours. */
void cond_enqueue(struct cond *cond, struct cond_waiter *waiter, struct queue *lock,
                  const struct aqs_request *request, struct wait *wait);
/* WAIT_OK is a signal or, seldom, a spurious wake-up. */
enum wait_result cond_await(struct cond_waiter *waiter);
/* In place of cond_await, or after a cancellation inside it. Passes on a signal that it got. */
void cond_abandon(struct cond_waiter *waiter);
/* Acquires the lock, if it has a queue. Returns false if it has none, or its rule refused. */
bool cond_retake(struct cond_waiter *waiter);

uint32_t cond_signal_slow(struct cond *cond, bool all);

ALWAYS_INLINE bool cond_has_waiters(struct cond *cond)
{
    /* Relaxed: a waiter that a signal must find was queued before the lock's last release. */
    return atomic_load_explicit(&cond->queue.word, memory_order_relaxed) & QUEUE_QUEUED;
}

/* Returns how many waiters it found. */
ALWAYS_INLINE uint32_t cond_signal(struct cond *cond, bool all)
{
    return cond_has_waiters(cond) ? cond_signal_slow(cond, all) : 0;
}

/* Returns once no thread will touch the condvar again. */
void cond_destroy(struct cond *cond);

#endif
