/*
 * Hooks for the stress build, which defines LOCKSTAT_FAULTS and links tests/stress/. In every
 * other build they compile to nothing.
 */
#ifndef LOCKS_FAULT_H
#define LOCKS_FAULT_H

#include <stdbool.h>

#ifdef LOCKSTAT_FAULTS
void fault_race(const char *step);
bool fault_fails(const char *call);
void fault_reached(const char *path);

/* A step between which and the next another thread matters: may be delayed. */
#define RACE(step) fault_race(step)
/* Whether this allocation or system call should fail, or this sleep end for no reason. */
#define FAILS(call) fault_fails(call)
/* A rare path, counted so that a test can assert that it ran. */
#define REACHED(path) fault_reached(path)
#else
#define RACE(step) ((void)0)
#define FAILS(call) false
#define REACHED(path) ((void)0)
#endif

#endif
