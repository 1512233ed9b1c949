/* A thread's own records of figures, found by key. */
#ifndef STATS_TALLY_H
#define STATS_TALLY_H

#include "stats/thread.h"

void tallies_start(struct stats_thread *thread);

/* Makes it if need be. NULL if there is no room. */
void *tally_find(struct stats_thread *thread, enum record_type type, const struct tally_key *key);
/* The same, and a failure is reported as a detail left out. */
void *tally_of(struct stats_thread *thread, enum record_type type, const struct tally_key *key);

void tally_add_to_bins(struct stats_thread *thread, enum record_type type,
                       const struct context *context, uint64_t nanoseconds, uint64_t weight);

/* Readies the rows for the area's next thread, and returns their acquisitions so far. */
uint64_t rows_hand_over(struct stats_thread *thread);

struct row *row_find_slow(struct stats_thread *thread, uintptr_t pc, unsigned use);

/* NULL if there is no room. */
ALWAYS_INLINE struct row *row_find(struct stats_thread *thread, uintptr_t pc, unsigned use)
{
    struct site_table *sites = atomic_load_explicit(&thread->door->sites, memory_order_relaxed);
    if (likely(sites)) {
        const struct site_slot *slot = site_slot(sites, site_key(pc, use));
        if (likely(slot->key))
            return slot->row;
    }
    return row_find_slow(thread, pc, use);
}

#endif
