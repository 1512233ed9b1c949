/* Turns run-time addresses into names that stay true when libraries come and go. Lock-free. */
#ifndef STATS_PLACES_H
#define STATS_PLACES_H

#include "locks/platform.h"
#include "stats/layout.h"

/* Changes whenever an address may have come to mean other code. */
extern HIDDEN _Atomic uint32_t places_epoch;

uint64_t place_of(uintptr_t address);

/* These return an id in the catalog, or 0. */
uint32_t site_at(uintptr_t pc, enum stats_kind kind);
/* The calling thread's stack from `pc` outwards. */
uint32_t stack_from(uintptr_t pc, size_t most_frames);
/* The place of `site`, then the calling thread's stack from where it entered this library. */
uint32_t stack_at_release(uint32_t site);

#endif
