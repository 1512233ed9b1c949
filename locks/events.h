/* What the locks tell their caller. */
#ifndef LOCKS_EVENTS_H
#define LOCKS_EVENTS_H

#include <stdbool.h>
#include <stdint.h>

/* What happened during one acquisition or wait. The caller zeroes it; the lock adds to it. */
struct lock_events {
    uint32_t spin_attempts;
    uint32_t spin_wins;
    uint32_t parks;
    uint32_t inflations;    /* this waiter gave the lock its queue */
    uint32_t deflations;    /* this waiter was the queue's last */
    uint32_t bias_grants;   /* the lock became biased to the caller, or to its readers */
    uint32_t revocations;   /* the caller took a bias from another thread, or from the readers */
    uint32_t bulk_rebiases; /* the caller retired all of a thread's biases at once */
    uint32_t bulk_revokes;  /* the caller stopped a call site from granting biases */
    bool biased;            /* acquired without an atomic instruction on the lock */
    uint64_t signalled_at;  /* a condition wait: when the signal came, or 0 */
    /* The caller's, or NULL. `release_is_seen`: the present hold cannot end on a bare path. */
    void (*before_sleep)(struct lock_events *events, bool release_is_seen);
};

/* Who waits for a lock, as its holder can see just before it releases. */
enum lock_waiters {
    WAITERS_NONE,
    WAITERS_SPINNING, /* true of every release of a hot lock, millions a second */
    WAITERS_PARKED,   /* this release will wake a thread */
};

#endif
