/*
 * A thread's area: its private state, and its records in the segment. When the thread has ended,
 * a new one takes the area over. Only the owner touches it, and only while `busy`.
 */
#ifndef STATS_THREAD_H
#define STATS_THREAD_H

#include "stats/crowd.h"
#include "stats/places.h"
#include "stats/segment.h"

/* What a held entry with HELD_DETAILED has no room for. */
struct hold_detail {
    struct hold_sample sample;
    uint32_t predecessor; /* the note's holder before this hold */
    uint32_t serial;      /* of the lock, for the lock order */
};

/* Finds a thread's tallies by type and key. */
struct tally_index {
    uint32_t *slots; /* offsets in the segment; 0: free */
    uint32_t mask, count;
    char *spare, *spare_end; /* what is left of the last piece of segment */
};

/* Keeps a thread's samples, and the stacks of its waits, to a small part of its time. */
struct pace {
    uint64_t interval_ns; /* wanted between two samples of one site */
    uint64_t window_start_ns;
    uint32_t window_samples;
    uint32_t credit; /* samples that need not keep the pace */
    uint32_t solo;   /* samples that keep it as if the thread had a CPU to itself */
    struct crowd_member crowd;
    uint64_t stacks_paid_ns;
    uint64_t random;
};

enum {
    FIRST_SITE_SLOTS = 32,
    FIRST_TALLY_SLOTS = 256,
};

struct stats_thread {
    bool busy;    /* inside the writer: a call now comes from a signal handler */
    uint32_t tag; /* in position for a mark */
    uint32_t epoch;
    uint32_t overflow_end; /* no entry of record->held from here on is in use */
    struct site_table *sites;
    struct stats_door *door;
    struct segment *segment;
    struct thread_record *record;
    struct tally_index tallies;
    struct pace pace;
    _Atomic int owner; /* a thread id */
    uint32_t evictions;
    uint64_t started_ns, named_ns;

    /* The last sampled hold, to see whether its lock is taken again at once. */
    struct {
        const void *lock;
        uint64_t at_ns;
        struct hold_sample sample;
        struct row *stopped_row; /* see stop_next_call */
        int32_t countdown;
    } released;
    /* The last condvar wait, for stats_resumed and to see whether the wake-up was futile. */
    struct {
        struct context context;
        struct hold_sample sample;
        const void *mutex;
        uint64_t at_ns;
        bool signalled;
    } woken;
    /* For record->unsettled. */
    struct {
        const void *lock;
        uint64_t end_ns;
        struct waits_tally *tally;
    } unsettled;

    _Alignas(struct site_table) char first_sites[sizeof(struct site_table) +
                                                 SITE_SLOTS_WITH_TAIL(FIRST_SITE_SLOTS) *
                                                     sizeof(struct site_slot)];
    uint32_t first_tallies[FIRST_TALLY_SLOTS];
    struct hold_detail details[HELD_MOST];
};

/* Makes the segment too, the first time. NULL if there is no segment or no room. */
struct stats_thread *thread_attach(void);
/* NULL if there is none. */
struct segment *current_segment(void);

/* Other threads' areas, of which only `record` may be looked at. Both may return NULL. */
struct stats_thread *thread_with_tag(uint32_t mark);
struct stats_thread *thread_at(uint32_t index);
uint32_t thread_count(void);
/* Still known after the thread has ended. 0 for a thread of a parent process. */
int thread_id_with_tag(uint32_t mark);

/* Records a sign of life, and now and then the thread's name. */
void thread_seen(struct stats_thread *thread, uint64_t now);

ALWAYS_INLINE bool thread_enter(struct stats_thread *thread)
{
    if (unlikely(!thread || thread->busy))
        return false;
    thread->busy = true;
    compiler_barrier();
    return true;
}

ALWAYS_INLINE void thread_leave(struct stats_thread *thread)
{
    compiler_barrier();
    thread->busy = false;
}

#endif
