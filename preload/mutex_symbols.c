/*
 * The exported mutex functions, with their quick paths. The normal kind under our own policies
 * with counting on comes first and needs no stack frame. The other quick cases are one jump away,
 * and all else is in mutex.c.
 */
#include <threads.h>

#include "preload/c11.h"
#include "preload/exports.h"
#include "preload/mutex.h"

static NOINLINE int lock_general(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    return posix_mutex_lock(mutex, only_tries ? TRYING(site) : BLOCKING(site));
}

ALWAYS_INLINE bool take_counted(union posix_mutex *mutex, struct thread *self, uintptr_t site)
{
    struct stats_ticket ticket;
    if (unlikely(!stats_quick_begin(&ticket, site, STATS_MUTEX, mutex)))
        return false;
    enum mutex_quick quick = mutex_lock_quick(&mutex->mutex, self);
    if (unlikely(quick == MUTEX_NOT_TAKEN))
        return false;
    stats_quick_acquired(&ticket, mutex, &mutex->note, quick == MUTEX_TAKEN_BIASED);
    return true;
}

static NOINLINE int lock_glibc_counted(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    struct stats_ticket ticket;
    /* A recursive mutex that this thread holds is in its table of holds, and misses here. */
    if (!kind_is_plain(mutex_kind(mutex)) ||
        !stats_quick_begin(&ticket, site, STATS_MUTEX, mutex) ||
        (kind_tracks_owner(mutex_kind(mutex)) && glibc_mutex_may_unlock(mutex)) ||
        GLIBC(pthread_mutex_trylock)(&mutex->glibc) != 0)
        return lock_general(mutex, site, only_tries);
    stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    return 0;
}

static NOINLINE int lock_other(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    int kind = mutex_kind(mutex);
    bool owned = kind == PTHREAD_MUTEX_RECURSIVE || kind == PTHREAD_MUTEX_ERRORCHECK;
    switch (runtime_route) {
    case ROUTE_OURS_COUNTED:
        if (!owned || !take_counted(mutex, thread_current, site))
            break;
        posix_mutex_set_owner(mutex, thread_kernel_id);
        return 0;
    case ROUTE_OURS:
        if ((kind && !owned) || !mutex_lock_quick(&mutex->mutex, thread_current))
            break;
        if (owned)
            posix_mutex_set_owner(mutex, thread_kernel_id);
        return 0;
    case ROUTE_GLIBC_COUNTED:
        return lock_glibc_counted(mutex, site, only_tries);
    case ROUTE_GLIBC:
        return only_tries ? GLIBC(pthread_mutex_trylock)(&mutex->glibc)
                          : GLIBC(pthread_mutex_lock)(&mutex->glibc);
    case ROUTE_GENERAL:
        break;
    }
    return lock_general(mutex, site, only_tries);
}

ALWAYS_INLINE int lock(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    struct thread *self = runtime_quick_thread;
    platform_prefetch_write(mutex);
    if (unlikely(!self || mutex_kind(mutex) != PTHREAD_MUTEX_NORMAL))
        return lock_other(mutex, site, only_tries);
    if (likely(take_counted(mutex, self, site)))
        return 0;
    return lock_general(mutex, site, only_tries);
}

static NOINLINE int unlock_other(union posix_mutex *mutex)
{
    int kind = mutex_kind(mutex);
    if (runtime_route == ROUTE_GLIBC ||
        (runtime_route == ROUTE_GLIBC_COUNTED && kind_is_plain(kind) && !kind_tracks_owner(kind) &&
         stats_quick_release(mutex, glibc_mutex_waiters(mutex))))
        return GLIBC(pthread_mutex_unlock)(&mutex->glibc);
    if (runtime_route == ROUTE_OURS && kind == PTHREAD_MUTEX_NORMAL) {
        mutex_unlock(&mutex->mutex, thread_current, mutex_word(&mutex->mutex));
        return 0;
    }
    return posix_mutex_unlock(mutex);
}

ALWAYS_INLINE int unlock(union posix_mutex *mutex)
{
    struct thread *self = runtime_quick_thread;
    if (unlikely(!self || mutex_kind(mutex) != PTHREAD_MUTEX_NORMAL))
        return unlock_other(mutex);
    uint64_t word = mutex_word(&mutex->mutex);
    if (unlikely(!stats_quick_release(mutex, mutex_waiters(word))))
        return posix_mutex_unlock(mutex);
    mutex_unlock(&mutex->mutex, self, word);
    return 0;
}

INTERPOSE(int, pthread_mutex_lock, union posix_mutex *mutex)
{
    return lock(mutex, CALL_SITE, false);
}
SYMBOL_SINCE(pthread_mutex_lock, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_lock);

INTERPOSE(int, pthread_mutex_trylock, union posix_mutex *mutex)
{
    return lock(mutex, CALL_SITE, true);
}
SYMBOL_MOVED(pthread_mutex_trylock, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_trylock);

INTERPOSE(int, pthread_mutex_unlock, union posix_mutex *mutex)
{
    return unlock(mutex);
}
SYMBOL_SINCE(pthread_mutex_unlock, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_unlock);

INTERPOSE(int, pthread_mutex_timedlock, union posix_mutex *mutex, const struct timespec *until)
{
    return posix_mutex_lock(mutex, TIMED(CALL_SITE, CLOCK_REALTIME, until));
}
SYMBOL_MOVED(pthread_mutex_timedlock, "2.2.5");

INTERPOSE(int, pthread_mutex_clocklock, union posix_mutex *mutex, clockid_t clock,
          const struct timespec *until)
{
    return posix_mutex_lock(mutex, TIMED(CALL_SITE, clock, until));
}
SYMBOL_MOVED(pthread_mutex_clocklock, "2.30");

INTERPOSE(int, pthread_mutex_init, union posix_mutex *mutex, const pthread_mutexattr_t *attributes)
{
    return posix_mutex_init(mutex, attributes, CALL_SITE);
}
SYMBOL_SINCE(pthread_mutex_init, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_init);

INTERPOSE(int, pthread_mutex_destroy, union posix_mutex *mutex)
{
    return posix_mutex_destroy(mutex);
}
SYMBOL_SINCE(pthread_mutex_destroy, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_destroy);

/* The next three only apply to kinds that stay with glibc, which refuses ours by their kind. */
INTERPOSE(int, pthread_mutex_consistent, pthread_mutex_t *mutex)
{
    return GLIBC(pthread_mutex_consistent)(mutex);
}
SYMBOL_MOVED(pthread_mutex_consistent, "2.12");
SYMBOL(pthread_mutex_consistent, "pthread_mutex_consistent_np@GLIBC_2.4");

INTERPOSE(int, pthread_mutex_getprioceiling, const pthread_mutex_t *mutex, int *ceiling)
{
    return GLIBC(pthread_mutex_getprioceiling)(mutex, ceiling);
}
SYMBOL_MOVED(pthread_mutex_getprioceiling, "2.4");

INTERPOSE(int, pthread_mutex_setprioceiling, pthread_mutex_t *mutex, int ceiling, int *old)
{
    return GLIBC(pthread_mutex_setprioceiling)(mutex, ceiling, old);
}
SYMBOL_MOVED(pthread_mutex_setprioceiling, "2.4");

INTERPOSE(int, mtx_lock, union posix_mutex *mutex)
{
    return c11_result(lock(mutex, CALL_SITE, false));
}
SYMBOL_MOVED(mtx_lock, "2.28");

INTERPOSE(int, mtx_trylock, union posix_mutex *mutex)
{
    return c11_result(lock(mutex, CALL_SITE, true));
}
SYMBOL_MOVED(mtx_trylock, "2.28");

INTERPOSE(int, mtx_unlock, union posix_mutex *mutex)
{
    return c11_result(unlock(mutex));
}
SYMBOL_MOVED(mtx_unlock, "2.28");

INTERPOSE(int, mtx_timedlock, union posix_mutex *mutex, const struct timespec *until)
{
    return c11_result(posix_mutex_lock(mutex, TIMED(CALL_SITE, CLOCK_REALTIME, until)));
}
SYMBOL_MOVED(mtx_timedlock, "2.28");

INTERPOSE(int, mtx_init, union posix_mutex *mutex, int type)
{
    bool recursive = type == (mtx_plain | mtx_recursive) || type == (mtx_timed | mtx_recursive);
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes,
                              recursive ? PTHREAD_MUTEX_RECURSIVE : PTHREAD_MUTEX_NORMAL);
    return c11_result(posix_mutex_init(mutex, &attributes, CALL_SITE));
}
SYMBOL_MOVED(mtx_init, "2.28");

INTERPOSE(void, mtx_destroy, union posix_mutex *mutex)
{
    posix_mutex_destroy(mutex);
}
SYMBOL_MOVED(mtx_destroy, "2.28");
