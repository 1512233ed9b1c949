/*
 * Waiting without sleeping. Each lock keeps a level, from which its budget follows: 0 is the
 * longest, and each level halves it. A loss raises the level, and a win lowers it. At the last
 * level an occasional spin gets the whole budget, so that a lock can recover.
 */
#ifndef LOCKS_SPIN_H
#define LOCKS_SPIN_H

#include "locks/park.h"

enum {
    SPIN_LEVEL_BITS = 3,
    SPIN_LAST_LEVEL = (1 << SPIN_LEVEL_BITS) - 1,
    SPIN_BRIEF_LEVEL = 2,
    SPIN_ADAPTIVE = -1,
};

/* SPIN_ADAPTIVE, or a fixed number of tries. Set before the first lock. */
extern HIDDEN long spin_tries;

/* The first spin would do this, but by then the host may have forbidden itself to open files. */
void spin_read_quota(void);
/* The CPUs that the process can keep busy, under its quota too. At least 1. */
unsigned spin_cpus_allowed(void);

struct spin {
    uint64_t start, now, budget;
    uint64_t gap; /* between looks at the lock; doubles */
    long tries_left;
};

/* Returns false if this thread should not spin at all. Otherwise counts an attempt. */
bool spin_start(struct spin *spin, unsigned level, struct wait *wait);
/* Waits out one gap. Returns false when the budget is spent. */
bool spin_again(struct spin *spin);
/* Waits for about this long, whatever the budget. */
void spin_for(struct spin *spin, uint64_t nanoseconds);
unsigned spin_next_level(const struct spin *spin, unsigned level, bool won);

/*
 * For a thread that has just met another on a lock. If that keeps happening at once, they are in
 * tight loops, and one does more alone: so this stands back, for longer each time.
 */
void spin_stand_back(void);

/* Whether, when this thread last spun, that took no CPU time from the rest of the program. */
bool spin_is_free(void);

/* True about once in `period` calls, which is a power of two. */
bool spin_one_in(uint32_t period);

/*
 * Lets another thread have the CPU, unless that has lately been losing whole time slices to
 * threads that do not give it back. Returns false if it did not yield, or should not again.
 */
bool spin_yield(void);

#endif
