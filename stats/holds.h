/*
 * The locks that a thread holds. A hold has the slot of its lock's hash or, if that is taken, one
 * of the overflow entries. Another thread writes only to free an entry whose lock it releases.
 */
#ifndef STATS_HOLDS_H
#define STATS_HOLDS_H

#include "stats/thread.h"

static inline const void *held_lock(const struct held *held)
{
    return (const void *)(uintptr_t)(held_word(held) & ~HELD_DETAILED);
}

static inline struct hold_detail *hold_detail(struct stats_thread *thread, const struct held *held)
{
    return &thread->details[held - thread->record->held];
}

/* NULL if the thread is not known to hold it. `thread` may be another's. */
struct held *holds_find(const struct stats_thread *thread, const void *lock);
/* An entry for the caller to fill, and then to give its word. */
struct held *holds_claim(struct stats_thread *thread, const void *lock, bool shared);
void holds_remove(struct stats_thread *thread, struct held *held);
/* For a lock that is being released by a thread other than the one that took it. */
void holds_remove_from_owner(const void *lock, struct stats_note *note);
/* Sends the thread's next acquisition of this lock to the general path. */
void holds_watch_slot(struct stats_thread *thread, const void *lock);

#endif
