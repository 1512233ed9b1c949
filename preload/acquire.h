/* The general path of every acquisition: try, wait if need be, and count what happened. */
#ifndef PRELOAD_ACQUIRE_H
#define PRELOAD_ACQUIRE_H

#include <errno.h>
#include <limits.h>

#include "locks/park.h"
#include "preload/runtime.h"
#include "stats/record.h"

/* What the program asked for. */
struct call {
    uintptr_t site;
    bool only_tries;
    clockid_t clock;
    const struct timespec *until; /* or NULL */
};

#define BLOCKING(pc) (&(const struct call){.site = (pc)})
#define TRYING(pc) (&(const struct call){.site = (pc), .only_tries = true})
#define TIMED(pc, clock_id, time)                                                                  \
    (&(const struct call){.site = (pc), .clock = (clock_id), .until = (time)})

/* A result beside 0 and the error numbers: the thread held this recursive lock already. */
#define REENTERED INT_MIN

struct lock_calls {
    enum stats_kind kind;
    /* EBUSY if the caller would have to wait. */
    int (*try)(void *lock, const struct call *call, struct lock_events *events);
    int (*wait)(void *lock, const struct call *call, struct lock_events *events);
};

ALWAYS_INLINE bool clock_is_supported(clockid_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_MONOTONIC;
}

ALWAYS_INLINE bool time_is_valid(const struct call *call)
{
    return !call->until || (uint64_t)call->until->tv_nsec < SECOND;
}

ALWAYS_INLINE struct wait wait_for(const struct call *call, struct lock_events *events)
{
    return (struct wait){
        .deadline = call->until ? deadline_at(call->clock, call->until) : NO_DEADLINE,
        .events = events,
    };
}

ALWAYS_INLINE enum stats_outcome outcome_of(int result)
{
    switch (result) {
    case 0:
    case EOWNERDEAD:
    case PTHREAD_BARRIER_SERIAL_THREAD:
        return STATS_ACQUIRED;
    case REENTERED:
        return STATS_REENTERED;
    case EBUSY:
        return STATS_TRY_FAILED;
    case ETIMEDOUT:
        return STATS_TIMED_OUT;
    default:
        return STATS_ABANDONED;
    }
}

/* These follow runtime_enter. */
int acquire(const struct lock_calls *calls, void *lock, struct stats_note *note,
            const struct call *call);
int acquire_uncounted(const struct lock_calls *calls, void *lock, const struct call *call);

#endif
