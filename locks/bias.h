/* Granting and revoking a mutex's bias. The biased fast path is in mutex.h. */
#ifndef LOCKS_BIAS_H
#define LOCKS_BIAS_H

#include "locks/mutex.h"

/* No bias is granted before this time on platform_now(). Set before the first lock. */
extern HIDDEN uint64_t bias_not_before;

/* The caller has just taken the mutex thin. Makes that a biased hold if it has earned one. */
void bias_consider(struct mutex *mutex, struct thread *self, uintptr_t site,
                   struct lock_events *events);
/* Takes a mutex that is biased to the caller under an earlier epoch, and keeps it biased. */
bool bias_renew(struct mutex *mutex, struct thread *self);

/*
 * Returns WAIT_OK when the bias that the mutex had is gone; the caller must still acquire. With no
 * `wait`, returns WAIT_REFUSED if the owner is inside.
 */
enum wait_result bias_revoke(struct mutex *mutex, struct lock_events *events, struct wait *wait);

/* The rest are for a thread that holds the mutex, or acts for the one that does. */
void bias_unlock(struct mutex *mutex);
/* Turns a biased hold into a thin one. */
void bias_give_up(struct mutex *mutex);
bool bias_is_held(struct mutex *mutex, uint64_t state);

#endif
