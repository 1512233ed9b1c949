/*
 * With more threads than CPUs, a fair lock falls into a convoy: each thread gets it, comes back at
 * once and sleeps behind the rest, so every acquisition costs a wake-up. A thread that finds itself
 * in one does that sleeping after its unlock instead. The queue drains, the threads that are awake
 * pass the lock between them by spinning, and the order of arrival is still the order of service.
 */
#ifndef LOCKS_CONVOY_H
#define LOCKS_CONVOY_H

#include "locks/park.h"

/* After a wait for a fair lock. */
void convoy_waited(const struct wait *wait);
/* After an unlock that gave it to a waiter. Others depend on the caller if they await a signal. */
void convoy_handed_over(bool others_depend);

#endif
