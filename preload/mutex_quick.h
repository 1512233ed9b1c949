/*
 * The mutex's quick paths. Their cost is their number of instructions and taken branches, so each
 * common case is a function that runs straight through with no stack frame, and jumps to the next
 * if it does not apply. The first, for the normal kind under our policies with counting on, is
 * inlined from here into the exported functions.
 */
#ifndef PRELOAD_MUTEX_QUICK_H
#define PRELOAD_MUTEX_QUICK_H

#include "preload/mutex.h"

int lock_general(union posix_mutex *mutex, uintptr_t site, bool only_tries);
/* The normal kind, when it is not biased to the caller. */
int lock_unbiased(union posix_mutex *mutex, uintptr_t site, bool only_tries, struct thread *self,
                  uint32_t core);
/* Any other kind or route. */
int lock_other(union posix_mutex *mutex, uintptr_t site, bool only_tries);
int unlock_unbiased(union posix_mutex *mutex, struct thread *self, uint32_t core);
int unlock_other(union posix_mutex *mutex);

ALWAYS_INLINE bool take_biased(union posix_mutex *mutex, uintptr_t site, struct thread *self,
                               bool counted)
{
    struct stats_ticket ticket;
    if ((counted && unlikely(!stats_unlisted_begin(&ticket, site))) ||
        unlikely(!mutex_enter_biased(&mutex->mutex, self)))
        return false;
    if (counted)
        stats_unlisted_acquired(&ticket, &mutex->note, true);
    return true;
}

ALWAYS_INLINE int quick_lock(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    platform_prefetch_write(mutex);
    if (unlikely(!platform_equals(&mutex->kind, (uint32_t)runtime_local.bare_kind)))
        return lock_other(mutex, site, only_tries);
    struct thread *self = runtime_local.thread;
    uint32_t core = mutex_core(&mutex->mutex);
    if (unlikely(core != mutex_token(self)))
        return lock_unbiased(mutex, site, only_tries, self, core);
    return likely(take_biased(mutex, site, self, true)) ? 0 : lock_general(mutex, site, only_tries);
}

ALWAYS_INLINE int quick_unlock(union posix_mutex *mutex)
{
    if (unlikely(!platform_equals(&mutex->kind, (uint32_t)runtime_local.bare_kind)))
        return unlock_other(mutex);
    struct thread *self = runtime_local.thread;
    uint32_t core = mutex_core(&mutex->mutex);
    if (unlikely(core != mutex_token(self)))
        return unlock_unbiased(mutex, self, core);
    struct slot *slot = slot_for(self, mutex);
    return likely(mutex_holds_biased(&mutex->mutex, slot)) ? slot_clear(slot)
                                                           : posix_mutex_unlock(mutex);
}

#endif
