/* What the hooks of locks/fault.h do. The preloaded library finds them in the harness. */
#ifndef TESTS_STRESS_FAULTS_H
#define TESTS_STRESS_FAULTS_H

#include <stdbool.h>
#include <stdint.h>

/* Each thread has its own sequence. */
void random_seed(uint64_t seed);
uint64_t random_next(void);
unsigned random_below(unsigned limit);
bool one_in(unsigned period);

/* Neither is a cancellation point. */
void nap(uint64_t nanoseconds);
/* A spin, a yield or a sleep, of a random length. */
void dawdle(void);

/* Chooses which calls fail, before any thread starts. Returns false if there is no such plan. */
bool faults_choose(const char *plan);
/* Whether the plan leaves the profile whole. */
bool faults_spare_counts(void);

/* Keeps *asleep up to date for the calling thread. */
void faults_watch_sleep(_Atomic bool *asleep);
/* While set, the calling thread is cancelled as it enters or leaves a sleep. */
void faults_cancel_in_sleep(bool cancel);
/* How many waiters have been woken so far, in the whole process. */
uint64_t faults_wakeups(void);

/* Prints, as it stands in the source, each hook that has run; a FAILS only if it has failed. */
void faults_print_hooks(void);

#endif
