#include "preload/mutex_quick.h"

#include "preload/exports.h"

NOINLINE int lock_general(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    /* A process with one thread has its own way in, without a locked instruction. */
    bool open = runtime_is_ours_counted() && plain_holds_pay && !__libc_single_threaded;
    runtime_local.plain_limit = open ? PLAIN_LIMIT : 0;
    return posix_mutex_lock(mutex, only_tries ? TRYING(site) : BLOCKING(site));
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

/* A hold that is not plain is listed in the thread's table. */
ALWAYS_INLINE bool take_thin(union posix_mutex *mutex, uintptr_t site, struct thread *self,
                             bool counted)
{
    struct stats_ticket ticket;
    uint64_t word = mutex_word(&mutex->mutex);
    if (plain_suits(word)) {
        if ((counted && unlikely(!stats_unlisted_begin(&ticket, site))) ||
            unlikely(!mutex_enter_thin(&mutex->mutex, self, word, MUTEX_PLAIN)))
            return false;
        if (counted)
            stats_unlisted_acquired(&ticket, &mutex->note, false);
        return true;
    }
    if ((counted && unlikely(!stats_quick_begin(&ticket, site, STATS_MUTEX, mutex))) ||
        unlikely(!mutex_enter_thin(&mutex->mutex, self, word, 0)))
        return false;
    if (counted)
        stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    return true;
}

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
    return take_thin(mutex, site, self, counted);
}

NOINLINE int lock_normal(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    return likely(take(mutex, site, true)) ? 0 : lock_general(mutex, site, only_tries);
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
        if (kind_is_ours_with_owner(kind))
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
    if (runtime_is_ours_counted() && kind_is_ours_with_owner(mutex_kind(mutex)))
        return lock_owned_counted(mutex, site, only_tries);
    return lock_uncounted(mutex, site, only_tries);
}

static NOINLINE int unlock_ours(union posix_mutex *mutex, int kind)
{
    if (kind != PTHREAD_MUTEX_NORMAL) {
        if (unlikely(!kind_is_ours_with_owner(kind) || !posix_mutex_is_mine(mutex)))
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
    if (plain_is_held(core))
        return unlock_plain(mutex);
    uint64_t word = mutex_word(&mutex->mutex);
    if (unlikely(!stats_quick_release(mutex, mutex_waiters(word))))
        return posix_mutex_release(mutex);
    return mutex_unlock(&mutex->mutex, self, word);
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
