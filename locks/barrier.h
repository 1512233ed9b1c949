/*
 * The heavy half of an asymmetric fence. A thread that stores and then loads with only a compiler
 * barrier between is ordered against one that stores, calls barrier_run() and loads: at least one
 * of them sees the other's store.
 */
#ifndef LOCKS_BARRIER_H
#define LOCKS_BARRIER_H

#include "locks/platform.h"

/* Until this has succeeded, nothing relies on the barrier. `warn` may be NULL. */
bool barrier_enable(void (*warn)(const char *message));
bool barrier_works(void);
void barrier_run(void);

/* Whether to take on more that a barrier would have to undo. False while they come too often. */
bool barrier_affordable(uint64_t now);

#endif
