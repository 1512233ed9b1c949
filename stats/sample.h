/*
 * Which calls are sampled, and what a sample records.
 *
 * Each call at a site is sampled with probability 1 / period, and then stands for `period` calls.
 * That keeps the estimates unbiased however the period changes.
 */
#ifndef STATS_SAMPLE_H
#define STATS_SAMPLE_H

#include "stats/thread.h"

void sample_calibrate(void);
void pace_start(struct pace *pace, uint64_t seed);
/* Whether the thread can afford a stack that is not a sample's. */
bool pace_allows_stack(struct pace *pace, uint64_t now);

static inline void sample_next_call(struct row *row)
{
    row->countdown = 0;
    row->period = row->drawn = 1;
}

/* Takes the call's stack, and draws the next sample. For a call whose row's countdown is over. */
void sample_draw(struct stats_call *call);
/* The same, and all else that comes before the lock is tried. */
void sample_begin(struct stats_call *call);
void sample_end(struct stats_call *call, enum stats_outcome outcome);

/* The hold that a sampled call is about to start. */
struct hold_sample sample_hold(const struct stats_call *call);
void sample_hold_ended(struct stats_thread *thread, const struct stats_release *release);
/* Gives thread->released.stopped_row its countdown back. */
void sample_resume_row(struct stats_thread *thread);
/* For a call on the lock that thread->released names. */
void sample_retake(struct stats_thread *thread);

#endif
