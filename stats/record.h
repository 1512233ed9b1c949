/*
 * The writer's interface: how preload/ says what a call did.
 *
 * Every function may be called before constructors, inside the host's malloc, from a signal
 * handler and after exit has begun. None changes errno or is a cancellation point. A `pc` is the
 * return address into the program. A `lock` is only ever a name: it is never dereferenced.
 */
#ifndef STATS_RECORD_H
#define STATS_RECORD_H

#include "locks/events.h"
#include "locks/platform.h"
#include "stats/quick.h"

enum stats_outcome {
    STATS_ACQUIRED,  /* for a condvar, semaphore, barrier or latch: passed, and nothing is held */
    STATS_REENTERED, /* a recursive lock, again: counts as acquired, and has no release */
    STATS_TRY_FAILED,
    STATS_TIMED_OUT,
    STATS_ABANDONED, /* an error, a cancellation or an interruption */
};

struct stats_config {
    const char *folder; /* where segments go */
    const char *run;    /* the tag of the `lockstat run` that this process belongs to, or "" */
    const char *policy;
    bool record_order;
    void (*warn)(const char *message);
};

/* Once, before any other call. Makes no system call: the first count creates the segment. */
void stats_configure(const struct stats_config *config);
/* In the child of a fork, on its only thread. Safe to call twice. */
void stats_forked(void);
/* After a library was unloaded: its addresses may soon mean other code. */
void stats_module_unloaded(void);
void stats_initialised(uintptr_t pc, const void *lock, struct stats_note *note);

/*
 * The hot path, inline in stats/quick.h: no call, no clock, no atomic instruction.
 *
 *     if (stats_quick_begin(&ticket, pc, kind, lock) && the lock is taken at the first try)
 *         stats_quick_acquired(&ticket, lock, note, biased);
 *     else
 *         the general path, from its start
 *
 *     if (!stats_quick_release(lock, waiters))
 *         the general path, from its start
 */

/*
 * The general path: stats_begin, the first try, stats_waiting if that failed and the call will
 * wait, then always stats_end. A call is contended if it got as far as stats_waiting.
 */
struct stats_call {
    struct lock_events events; /* zeroed by stats_begin, filled by the lock */
    bool only_tries;           /* the caller sets these two, which stats_begin clears */
    bool has_deadline;

    /* The rest is the writer's. */
    bool waited;
    bool guessed_stack;
    bool futile; /* a condvar wait straight after the last */
    enum stats_kind kind;
    uint32_t weight; /* how many calls this sample stands for; 0 if it is none */
    struct context context;
    uintptr_t pc;
    const void *lock;
    struct stats_note *note;
    struct stats_thread *thread; /* NULL if it has none */
    struct row *row;             /* NULL if the call counts as "other" */
    struct waits_tally *waits;
    struct samples_tally *samples;
    uint64_t wait_start_ns;
    uint64_t spacing_ns; /* a sample: the mean time between calls at this site */
    uint64_t switches;   /* a sample: see sample_switches */
};
void stats_begin(struct stats_call *call, uintptr_t pc, enum stats_kind kind, const void *lock,
                 struct stats_note *note);
void stats_waiting(struct stats_call *call);
void stats_end(struct stats_call *call, enum stats_outcome outcome);

struct hold_sample {
    struct samples_tally *tally; /* NULL if the hold is not a sample */
    struct row *row;
    uint64_t spacing_ns;
    uint64_t switches;
    uint32_t weight;
};

/* Before and after a release. The note may be gone by the second. */
struct stats_release {
    const void *lock;
    struct stats_thread *thread; /* NULL if there is nothing to do afterwards */
    uint64_t hold_ns;
    struct hold_sample sample;
};
void stats_releasing(struct stats_release *release, const void *lock, struct stats_note *note,
                     enum lock_waiters waiters);
void stats_released(struct stats_release *release);

/*
 * A condvar wait is stats_begin (STATS_COND), the mutex's release, stats_waiting, stats_end and
 * then this, which makes the thread the mutex's holder again, at the wait's line. It is not an
 * acquisition.
 */
void stats_resumed(uintptr_t pc, const void *mutex, struct stats_note *note);
/* `woken` is how many waiters the call found. */
void stats_signalled(uintptr_t pc, const void *cond, struct stats_note *note, bool broadcast,
                     uint32_t woken);

#endif
