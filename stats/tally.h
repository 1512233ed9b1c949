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

/* Sends the thread's calls to the general path, which forgets their addresses. For any thread. */
void door_shut(struct stats_door *door);

struct row *row_find_slow(struct stats_thread *thread, uintptr_t pc, unsigned use);

/* NULL if there is no room. */
ALWAYS_INLINE struct row *row_find(struct stats_thread *thread, uintptr_t pc, unsigned use)
{
    struct row *row = row_by_shortcut(thread->door, pc);
    return likely(row->site_key == site_key(pc, use)) ? row : row_find_slow(thread, pc, use);
}

#endif
