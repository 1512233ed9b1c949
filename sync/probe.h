/*
 * How liblockstat-sync has its calls counted by a preloaded liblockstat.so. The two may come from
 * different releases, so nothing here can ever change: a new need gets a lockstat_probe_v2.
 *
 * The calls follow those of stats/record.h. What they keep between two calls goes in a scratch
 * area on the caller's stack, and a note is 8 bytes in the object, zero at first. Both are opaque.
 */
#ifndef SYNC_PROBE_H
#define SYNC_PROBE_H

#include <stdbool.h>
#include <stdint.h>

enum probe_kind {
    PROBE_MUTEX,
    PROBE_READ,
    PROBE_WRITE,
    PROBE_COND,
    PROBE_SEMAPHORE,
    PROBE_BARRIER,
    PROBE_LATCH,
};

enum probe_patience {
    PROBE_BLOCKS,
    PROBE_ONLY_TRIES,
    PROBE_HAS_DEADLINE,
};

enum probe_outcome {
    PROBE_ACQUIRED,
    PROBE_REENTERED,
    PROBE_TRY_FAILED,
    PROBE_TIMED_OUT,
    PROBE_ABANDONED,
};

enum probe_waiters {
    PROBE_NO_WAITERS,
    PROBE_WAITERS_SPIN,
    PROBE_WAITERS_SLEEP,
};

/* As in locks/events.h, which is free to change. */
struct probe_events {
    uint32_t spin_attempts, spin_wins, parks, inflations, deflations;
    uint32_t bias_grants, revocations, bulk_rebiases, bulk_revokes;
    uint32_t biased;
    uint64_t signalled_at;
};

#define PROBE_COPY_EVENTS(from)                                                                    \
    {                                                                                              \
        .spin_attempts = (from)->spin_attempts, .spin_wins = (from)->spin_wins,                    \
        .parks = (from)->parks, .inflations = (from)->inflations,                                  \
        .deflations = (from)->deflations, .bias_grants = (from)->bias_grants,                      \
        .revocations = (from)->revocations, .bulk_rebiases = (from)->bulk_rebiases,                \
        .bulk_revokes = (from)->bulk_revokes, .biased = (from)->biased,                            \
        .signalled_at = (from)->signalled_at                                                       \
    }

struct probe_scratch {
    _Alignas(16) unsigned char bytes[512];
};

struct probe {
    void (*initialised)(uintptr_t site, const void *object, uint64_t *note);
    void (*begin)(struct probe_scratch *scratch, uintptr_t site, enum probe_kind kind,
                  enum probe_patience patience, const void *object, uint64_t *note);
    void (*waiting)(struct probe_scratch *scratch);
    void (*end)(struct probe_scratch *scratch, enum probe_outcome outcome,
                const struct probe_events *events);
    /* Returns whether `released` must follow the release. */
    bool (*releasing)(struct probe_scratch *scratch, const void *object, uint64_t *note,
                      enum probe_waiters waiters);
    void (*released)(struct probe_scratch *scratch);
    void (*resumed)(uintptr_t site, const void *lock, uint64_t *note);
    void (*signalled)(uintptr_t site, const void *cond, uint64_t *note, bool all, uint32_t woken);
};

/* NULL when counting is off. */
__attribute__((visibility("default"))) const struct probe *lockstat_probe_v1(void);

#endif
