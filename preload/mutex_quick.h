/*
 * The mutex's quick paths. Their cost is their number of instructions and taken branches, so each
 * common case is a function that runs straight through with no stack frame, and jumps to the next
 * if it does not apply. The first, for the normal kind under our policies with counting on, is
 * inlined from here into the exported functions.
 */
#ifndef PRELOAD_MUTEX_QUICK_H
#define PRELOAD_MUTEX_QUICK_H

#include "locks/plain.h"
#include "preload/mutex.h"

int lock_general(union posix_mutex *mutex, uintptr_t site, bool only_tries);
/* The normal kind under our policies, counted. */
int lock_normal(union posix_mutex *mutex, uintptr_t site, bool only_tries);
/* Any kind, on any route. */
int lock_other(union posix_mutex *mutex, uintptr_t site, bool only_tries);
int unlock_other(union posix_mutex *mutex);

/* To be asked first: a load of the core would stall behind glibc's stores to a mutex of its own. */
ALWAYS_INLINE bool is_quickest_kind(union posix_mutex *mutex)
{
    return platform_equals(&mutex->kind, (uint32_t)runtime_local.quickest_kind);
}

ALWAYS_INLINE int quick_lock_biased(union posix_mutex *mutex, uintptr_t site, bool only_tries,
                                    uint32_t core)
{
    struct stats_ticket ticket;
    struct thread *self = runtime_local.thread;
    if (unlikely(!mutex_is_token(self, core)) ||
        unlikely(!stats_unlisted_begin_quickest(&ticket, site)))
        return lock_normal(mutex, site, only_tries);
    if (unlikely(!mutex_enter_biased(&mutex->mutex, self)))
        return lock_general(mutex, site, only_tries);
    stats_unlisted_acquired(&ticket, &mutex->note, true);
    return 0;
}

ALWAYS_INLINE int quick_lock_plain(union posix_mutex *mutex, uintptr_t site, bool only_tries,
                                   uint32_t core)
{
    struct stats_ticket ticket;
    if (unlikely(!plain_may_enter(&mutex->mutex, core, runtime_local.plain_limit)) ||
        unlikely(!stats_unlisted_begin_quickest(&ticket, site)))
        return lock_normal(mutex, site, only_tries);
    if (unlikely(!plain_enter(&mutex->mutex, core, runtime_local.taker)))
        return lock_general(mutex, site, only_tries);
    stats_unlisted_acquired(&ticket, &mutex->note, false);
    tempo_count_hold(runtime_local.thread);
    return 0;
}

ALWAYS_INLINE int quick_lock(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    platform_prefetch_write(mutex);
    if (unlikely(!is_quickest_kind(mutex)))
        return lock_other(mutex, site, only_tries);
    uint32_t core = mutex_core(&mutex->mutex);
    return mostly(core & MUTEX_BIASED) ? quick_lock_biased(mutex, site, only_tries, core)
                                       : quick_lock_plain(mutex, site, only_tries, core);
}

ALWAYS_INLINE int unlock_plain(union posix_mutex *mutex)
{
    return likely(plain_exit(&mutex->mutex)) ? 0 : posix_mutex_release(mutex);
}

ALWAYS_INLINE int quick_unlock(union posix_mutex *mutex)
{
    if (unlikely(!is_quickest_kind(mutex)))
        return unlock_other(mutex);
    uint32_t core = mutex_core(&mutex->mutex);
    if (!mostly(core & MUTEX_BIASED))
        return likely(plain_is_held(core)) ? unlock_plain(mutex) : unlock_other(mutex);
    struct thread *self = runtime_local.thread;
    struct slot *slot = slot_for(self, mutex);
    return likely(mutex_is_token(self, core)) && likely(mutex_holds_biased(&mutex->mutex, slot))
               ? slot_clear(slot)
               : unlock_other(mutex);
}

#endif
