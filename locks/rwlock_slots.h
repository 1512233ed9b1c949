/* Opening a rwlock's slot path to readers, and closing it again. */
#ifndef LOCKS_RWLOCK_SLOTS_H
#define LOCKS_RWLOCK_SLOTS_H

#include "locks/rwlock.h"

/* Counts a read that the caller now holds by the count, and opens the slots if they are earned. */
void rwlock_slots_consider(struct rwlock *lock, bool allowed, struct lock_events *events);

/*
 * These are for a thread that is counted among the waiting writers, which keeps the slots from
 * opening again. With no `wait`, the first returns WAIT_REFUSED if a reader is inside.
 */
enum wait_result rwlock_slots_drain(struct rwlock *lock, struct lock_events *events,
                                    struct wait *wait);
/* Closes the slots, and returns one that holds the lock, or NULL. */
struct slot *rwlock_slots_find(struct rwlock *lock);

#endif
