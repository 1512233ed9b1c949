/*
 * The exported mutex functions, with their quick paths. A taken branch costs as much as a dozen
 * instructions here, so each common case is a function that runs straight through with no stack
 * frame, and jumps to the next if it does not apply. All else is in mutex.c.
 */
#include <threads.h>

#include "preload/c11.h"
#include "preload/exports.h"
#include "preload/mutex.h"

static NOINLINE int lock_general(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    return posix_mutex_lock(mutex, only_tries ? TRYING(site) : BLOCKING(site));
}

ALWAYS_INLINE bool is_owned_kind(int kind)
{
    return (unsigned)kind - PTHREAD_MUTEX_RECURSIVE <=
           PTHREAD_MUTEX_ERRORCHECK - PTHREAD_MUTEX_RECURSIVE;
}

static NOINLINE int lock_glibc_counted(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    struct stats_ticket ticket;
    int kind = mutex_kind(mutex);
    if (unlikely(kind) &&
        (!kind_is_plain(kind) || (kind_tracks_owner(kind) && glibc_mutex_may_unlock(mutex))))
        return lock_general(mutex, site, only_tries);
    if (unlikely(!stats_quick_begin(&ticket, site, STATS_MUTEX, mutex)))
        return lock_general(mutex, site, only_tries);
    /* With one thread glibc's lock needs no atomic instruction, but its trylock does. */
    if (unlikely(__libc_single_threaded && glibc_mutex_is_free(mutex)
                     ? GLIBC(pthread_mutex_lock)(&mutex->glibc)
                     : GLIBC(pthread_mutex_trylock)(&mutex->glibc)))
        return lock_general(mutex, site, only_tries);
    stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    return 0;
}

/* The recursive and error-checking kinds. */
static NOINLINE int lock_owned(union posix_mutex *mutex, uintptr_t site, bool only_tries,
                               struct thread *self)
{
    struct stats_ticket ticket;
    if (unlikely(!stats_quick_site(&ticket, site, STATS_MUTEX)))
        return lock_general(mutex, site, only_tries);
    if (posix_mutex_is_mine(mutex)) {
        if (unlikely(mutex_kind(mutex) != PTHREAD_MUTEX_RECURSIVE || mutex->depth == UINT32_MAX))
            return lock_general(mutex, site, only_tries);
        mutex->depth++;
        stats_quick_reentered(&ticket);
        return 0;
    }
    enum mutex_quick quick = MUTEX_NOT_TAKEN;
    if (unlikely(!stats_quick_room(&ticket, mutex) ||
                 !(quick = mutex_lock_quick(&mutex->mutex, self))))
        return lock_general(mutex, site, only_tries);
    stats_quick_acquired(&ticket, mutex, &mutex->note, quick == MUTEX_TAKEN_BIASED);
    posix_mutex_set_owner(mutex, thread_kernel_id);
    return 0;
}

static NOINLINE int lock_uncounted(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    if (runtime_route == ROUTE_GLIBC)
        return only_tries ? GLIBC(pthread_mutex_trylock)(&mutex->glibc)
                          : GLIBC(pthread_mutex_lock)(&mutex->glibc);
    if (likely(runtime_route == ROUTE_OURS && mutex_kind(mutex) == PTHREAD_MUTEX_NORMAL &&
               mutex_lock_quick(&mutex->mutex, thread_current)))
        return 0;
    return lock_general(mutex, site, only_tries);
}

static NOINLINE int lock_thin(union posix_mutex *mutex, uintptr_t site, bool only_tries,
                              struct thread *self, uint64_t word)
{
    struct stats_ticket ticket;
    if (unlikely(!stats_quick_begin(&ticket, site, STATS_MUTEX, mutex)))
        return lock_general(mutex, site, only_tries);
    if (unlikely(!mutex_enter_thin(&mutex->mutex, self, word)))
        return lock_general(mutex, site, only_tries);
    stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    return 0;
}

ALWAYS_INLINE int lock(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    struct thread *self = runtime_quick_thread;
    platform_prefetch_write(mutex);
    if (unlikely(!self))
        return runtime_route == ROUTE_GLIBC_COUNTED ? lock_glibc_counted(mutex, site, only_tries)
                                                    : lock_uncounted(mutex, site, only_tries);
    int kind = mutex_kind(mutex);
    if (unlikely(kind != PTHREAD_MUTEX_NORMAL))
        return is_owned_kind(kind) ? lock_owned(mutex, site, only_tries, self)
                                   : lock_general(mutex, site, only_tries);
    uint64_t word = mutex_word(&mutex->mutex);
    if (unlikely(!mutex_is_biased_to(word, self)))
        return lock_thin(mutex, site, only_tries, self, word);
    struct stats_ticket ticket;
    if (unlikely(!stats_quick_begin(&ticket, site, STATS_MUTEX, mutex)) ||
        unlikely(!mutex_enter_biased(&mutex->mutex, self)))
        return lock_general(mutex, site, only_tries);
    stats_quick_acquired(&ticket, mutex, &mutex->note, true);
    return 0;
}

static NOINLINE int unlock_glibc_counted(union posix_mutex *mutex)
{
    int kind = mutex_kind(mutex);
    if (unlikely(kind) &&
        (!kind_is_plain(kind) || !glibc_mutex_may_unlock(mutex) || glibc_mutex_is_nested(mutex)))
        return posix_mutex_unlock(mutex);
    if (unlikely(!stats_quick_release(mutex, glibc_mutex_waiters(mutex))))
        return posix_mutex_unlock(mutex);
    return GLIBC(pthread_mutex_unlock)(&mutex->glibc);
}

static NOINLINE int unlock_owned(union posix_mutex *mutex, struct thread *self)
{
    if (unlikely(!posix_mutex_is_mine(mutex)))
        return EPERM;
    if (mutex->depth > 1) {
        mutex->depth--;
        return 0;
    }
    uint64_t word = mutex_word(&mutex->mutex);
    if (unlikely(!stats_quick_release(mutex, mutex_waiters(word))))
        return posix_mutex_unlock(mutex);
    posix_mutex_set_owner(mutex, 0);
    return mutex_unlock(&mutex->mutex, self, word);
}

static NOINLINE int unlock_uncounted(union posix_mutex *mutex)
{
    if (runtime_route == ROUTE_GLIBC)
        return GLIBC(pthread_mutex_unlock)(&mutex->glibc);
    if (likely(runtime_route == ROUTE_OURS && mutex_kind(mutex) == PTHREAD_MUTEX_NORMAL))
        return mutex_unlock(&mutex->mutex, thread_current, mutex_word(&mutex->mutex));
    return posix_mutex_unlock(mutex);
}

static NOINLINE int unlock_thin(union posix_mutex *mutex, uint64_t word)
{
    if (unlikely(!stats_quick_release(mutex, mutex_waiters(word))))
        return posix_mutex_unlock(mutex);
    return mutex_exit_thin(&mutex->mutex, word);
}

ALWAYS_INLINE int unlock(union posix_mutex *mutex)
{
    struct thread *self = runtime_quick_thread;
    if (unlikely(!self))
        return runtime_route == ROUTE_GLIBC_COUNTED ? unlock_glibc_counted(mutex)
                                                    : unlock_uncounted(mutex);
    int kind = mutex_kind(mutex);
    if (unlikely(kind != PTHREAD_MUTEX_NORMAL))
        return is_owned_kind(kind) ? unlock_owned(mutex, self) : posix_mutex_unlock(mutex);
    uint64_t word = mutex_word(&mutex->mutex);
    if (unlikely(!mutex_is_biased_to(word, self)))
        return unlock_thin(mutex, word);
    if (unlikely(!stats_quick_release(mutex, WAITERS_NONE)))
        return posix_mutex_unlock(mutex);
    return mutex_exit_biased(&mutex->mutex, self);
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
