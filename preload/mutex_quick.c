#include "preload/mutex_quick.h"

#include "preload/exports.h"

NOINLINE int lock_general(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    return posix_mutex_lock(mutex, only_tries ? TRYING(site) : BLOCKING(site));
}

ALWAYS_INLINE bool is_owned_kind(int kind)
{
    return (unsigned)kind - PTHREAD_MUTEX_RECURSIVE <=
           PTHREAD_MUTEX_ERRORCHECK - PTHREAD_MUTEX_RECURSIVE;
}

static NOINLINE int lock_glibc_kind(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    struct stats_ticket ticket;
    int kind = mutex_kind(mutex);
    if (!kind_is_plain(kind) || !stats_quick_site(&ticket, site, STATS_MUTEX))
        return lock_general(mutex, site, only_tries);
    bool own = kind_tracks_owner(kind) && glibc_mutex_may_unlock(mutex);
    if ((!own && !stats_quick_room(&ticket, mutex)) ||
        GLIBC(pthread_mutex_trylock)(&mutex->glibc) != 0)
        return lock_general(mutex, site, only_tries);
    if (own)
        stats_quick_reentered(&ticket);
    else
        stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    return 0;
}

ALWAYS_INLINE int lock_glibc_counted(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    struct stats_ticket ticket;
    if (unlikely(mutex_kind(mutex) != PTHREAD_MUTEX_NORMAL))
        return lock_glibc_kind(mutex, site, only_tries);
    if (unlikely(!stats_quick_begin(&ticket, site, STATS_MUTEX, mutex)) ||
        unlikely(!glibc_mutex_take(mutex)))
        return lock_general(mutex, site, only_tries);
    stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    return 0;
}

/* A thin hold that is neither bare nor free of waiters is listed in the thread's table. */
ALWAYS_INLINE bool take_listed(union posix_mutex *mutex, uintptr_t site, struct thread *self,
                               bool counted)
{
    struct stats_ticket ticket;
    if ((counted && unlikely(!stats_quick_begin(&ticket, site, STATS_MUTEX, mutex))) ||
        unlikely(!mutex_enter_thin(&mutex->mutex, self, mutex_word(&mutex->mutex))))
        return false;
    if (counted)
        stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    return true;
}

ALWAYS_INLINE bool take_plain(union posix_mutex *mutex, uintptr_t site, struct thread *self,
                              uint32_t core, uint64_t ends, bool counted)
{
    struct stats_ticket ticket;
    if ((counted && unlikely(!stats_unlisted_begin(&ticket, site))) ||
        unlikely(!mutex_enter_plain(&mutex->mutex, mutex_token(self), core, ends)))
        return false;
    if (counted)
        stats_unlisted_acquired(&ticket, &mutex->note, false);
    return true;
}

static NOINLINE int lock_listed(union posix_mutex *mutex, uintptr_t site, bool only_tries,
                                struct thread *self)
{
    return likely(take_listed(mutex, site, self, true)) ? 0 : lock_general(mutex, site, only_tries);
}

int lock_unbiased(union posix_mutex *mutex, uintptr_t site, bool only_tries, struct thread *self,
                  uint32_t core)
{
    uint64_t ends = mutex_ends(&mutex->mutex);
    if (unlikely(!mutex_may_enter_plain(core, ends)))
        return lock_listed(mutex, site, only_tries, self);
    return likely(take_plain(mutex, site, self, core, ends, true))
               ? 0
               : lock_general(mutex, site, only_tries);
}

ALWAYS_INLINE bool reenter(union posix_mutex *mutex, uintptr_t site, bool counted)
{
    struct stats_ticket ticket;
    if (unlikely(mutex_kind(mutex) != PTHREAD_MUTEX_RECURSIVE || mutex->depth == UINT32_MAX) ||
        (counted && unlikely(!stats_quick_site(&ticket, site, STATS_MUTEX))))
        return false;
    mutex->depth++;
    if (counted)
        stats_quick_reentered(&ticket);
    return true;
}

ALWAYS_INLINE bool take(union posix_mutex *mutex, uintptr_t site, bool counted)
{
    struct thread *self = runtime_local.thread;
    uint32_t core = mutex_core(&mutex->mutex);
    if (likely(core == mutex_token(self)))
        return take_biased(mutex, site, self, counted);
    uint64_t ends = mutex_ends(&mutex->mutex);
    return mutex_may_enter_plain(core, ends) ? take_plain(mutex, site, self, core, ends, counted)
                                             : take_listed(mutex, site, self, counted);
}

ALWAYS_INLINE int lock_owned(union posix_mutex *mutex, uintptr_t site, bool only_tries,
                             bool counted)
{
    if (unlikely(posix_mutex_is_mine(mutex)))
        return likely(reenter(mutex, site, counted)) ? 0 : lock_general(mutex, site, only_tries);
    if (unlikely(!take(mutex, site, counted)))
        return lock_general(mutex, site, only_tries);
    posix_mutex_set_owner(mutex, thread_kernel_id);
    return 0;
}

static NOINLINE int lock_owned_counted(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    return lock_owned(mutex, site, only_tries, true);
}

static NOINLINE int lock_uncounted(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    int kind = mutex_kind(mutex);
    if (likely(runtime_local.route == ROUTE_OURS)) {
        if (likely(kind == PTHREAD_MUTEX_NORMAL && take(mutex, site, false)))
            return 0;
        if (is_owned_kind(kind))
            return lock_owned(mutex, site, only_tries, false);
    } else if (runtime_local.route == ROUTE_GLIBC) {
        return only_tries ? GLIBC(pthread_mutex_trylock)(&mutex->glibc)
                          : GLIBC(pthread_mutex_lock)(&mutex->glibc);
    }
    return lock_general(mutex, site, only_tries);
}

int lock_other(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    if (likely(runtime_local.route == ROUTE_GLIBC_COUNTED))
        return lock_glibc_counted(mutex, site, only_tries);
    if (runtime_is_ours_counted() && is_owned_kind(mutex_kind(mutex)))
        return lock_owned_counted(mutex, site, only_tries);
    return lock_uncounted(mutex, site, only_tries);
}

static NOINLINE int unlock_listed(union posix_mutex *mutex, struct thread *self)
{
    uint64_t word = mutex_word(&mutex->mutex);
    if (unlikely(!stats_quick_release(mutex, mutex_waiters(word))))
        return posix_mutex_unlock(mutex);
    return mutex_unlock(&mutex->mutex, self, word);
}

int unlock_unbiased(union posix_mutex *mutex, struct thread *self, uint32_t core)
{
    if (unlikely(!mutex_holds_plain(&mutex->mutex, mutex_token(self), core)))
        return unlock_listed(mutex, self);
    return mutex_exit_plain(&mutex->mutex, self, core);
}

static NOINLINE int unlock_ours(union posix_mutex *mutex, int kind)
{
    if (kind != PTHREAD_MUTEX_NORMAL) {
        if (unlikely(!is_owned_kind(kind) || !posix_mutex_is_mine(mutex)))
            return posix_mutex_unlock(mutex);
        if (unlikely(--mutex->depth > 0))
            return 0;
        posix_mutex_set_owner(mutex, 0);
    }
    struct thread *self = runtime_local.thread;
    uint32_t core = mutex_core(&mutex->mutex);
    struct slot *slot = slot_for(self, mutex);
    if (likely(core == mutex_token(self) && mutex_holds_biased(&mutex->mutex, slot)))
        return slot_clear(slot);
    if (mutex_holds_plain(&mutex->mutex, mutex_token(self), core))
        return mutex_exit_plain(&mutex->mutex, self, core);
    return posix_mutex_release(mutex);
}

static NOINLINE int unlock_glibc_kind(union posix_mutex *mutex)
{
    if (!kind_is_plain(mutex_kind(mutex)) || !glibc_mutex_may_unlock(mutex) ||
        (!glibc_mutex_is_nested(mutex) && !stats_quick_release(mutex, glibc_mutex_waiters(mutex))))
        return posix_mutex_unlock(mutex);
    return GLIBC(pthread_mutex_unlock)(&mutex->glibc);
}

int unlock_other(union posix_mutex *mutex)
{
    int kind = mutex_kind(mutex);
    if (likely(runtime_local.route == ROUTE_GLIBC_COUNTED)) {
        if (unlikely(kind != PTHREAD_MUTEX_NORMAL))
            return unlock_glibc_kind(mutex);
        if (unlikely(!stats_quick_release(mutex, glibc_word_waiters(mutex, GLIBC_CONTENDED))))
            return posix_mutex_unlock(mutex);
    } else if (runtime_local.route != ROUTE_GLIBC) {
        return runtime_local.route == ROUTE_GENERAL ? posix_mutex_unlock(mutex)
                                                    : unlock_ours(mutex, kind);
    }
    return GLIBC(pthread_mutex_unlock)(&mutex->glibc);
}
