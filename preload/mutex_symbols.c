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

static NOINLINE int lock_glibc_counted(union posix_mutex *mutex, uintptr_t site, bool only_tries)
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

ALWAYS_INLINE bool reenter(union posix_mutex *mutex)
{
    if (unlikely(mutex_kind(mutex) != PTHREAD_MUTEX_RECURSIVE || mutex->depth == UINT32_MAX))
        return false;
    mutex->depth++;
    return true;
}

/* The recursive and error-checking kinds. */
static NOINLINE int lock_owned(union posix_mutex *mutex, uintptr_t site, bool only_tries,
                               struct thread *self)
{
    struct stats_ticket ticket;
    if (unlikely(!stats_quick_site(&ticket, site, STATS_MUTEX)))
        return lock_general(mutex, site, only_tries);
    if (posix_mutex_is_mine(mutex)) {
        if (unlikely(!reenter(mutex)))
            return lock_general(mutex, site, only_tries);
        stats_quick_reentered(&ticket);
        return 0;
    }
    if (unlikely(!stats_quick_room(&ticket, mutex)) ||
        unlikely(!mutex_enter_thin(&mutex->mutex, self, mutex_word(&mutex->mutex))))
        return lock_general(mutex, site, only_tries);
    stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    posix_mutex_set_owner(mutex, thread_kernel_id);
    return 0;
}

static NOINLINE int lock_uncounted(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    if (runtime_route == ROUTE_GLIBC)
        return only_tries ? GLIBC(pthread_mutex_trylock)(&mutex->glibc)
                          : GLIBC(pthread_mutex_lock)(&mutex->glibc);
    int kind = mutex_kind(mutex);
    bool owned = is_owned_kind(kind);
    if (unlikely(runtime_route != ROUTE_OURS || (kind && !owned)))
        return lock_general(mutex, site, only_tries);
    if (owned && posix_mutex_is_mine(mutex) && reenter(mutex))
        return 0;
    if (unlikely(!mutex_lock_quick(&mutex->mutex, thread_current)))
        return lock_general(mutex, site, only_tries);
    if (owned)
        posix_mutex_set_owner(mutex, thread_kernel_id);
    return 0;
}

static NOINLINE int lock_unbiased(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    struct thread *self = runtime_quick_thread;
    if (unlikely(!self))
        return runtime_route == ROUTE_GLIBC_COUNTED ? lock_glibc_counted(mutex, site, only_tries)
                                                    : lock_uncounted(mutex, site, only_tries);
    int kind = mutex_kind(mutex);
    if (unlikely(kind != PTHREAD_MUTEX_NORMAL))
        return is_owned_kind(kind) ? lock_owned(mutex, site, only_tries, self)
                                   : lock_general(mutex, site, only_tries);
    struct stats_ticket ticket;
    if (unlikely(!stats_quick_begin(&ticket, site, STATS_MUTEX, mutex)) ||
        unlikely(!mutex_enter_thin(&mutex->mutex, self, mutex_word(&mutex->mutex))))
        return lock_general(mutex, site, only_tries);
    stats_quick_acquired(&ticket, mutex, &mutex->note, false);
    return 0;
}

ALWAYS_INLINE bool take_biased(union posix_mutex *mutex, uintptr_t site, struct thread *self)
{
    struct stats_ticket ticket;
    if (unlikely(!stats_unlisted_begin(&ticket, site)) ||
        unlikely(!mutex_enter_biased(&mutex->mutex, self, 0)))
        return false;
    stats_unlisted_acquired(&ticket, &mutex->note);
    return true;
}

/* The kind may be one of glibc's, whose word only happens to look like this thread's token. */
static NOINLINE int lock_biased_kind(union posix_mutex *mutex, uintptr_t site, bool only_tries,
                                     struct thread *self)
{
    if (unlikely(!runtime_quick_thread || !is_owned_kind(mutex_kind(mutex))))
        return lock_general(mutex, site, only_tries);
    if (unlikely(posix_mutex_is_mine(mutex)))
        return lock_owned(mutex, site, only_tries, self);
    if (unlikely(!take_biased(mutex, site, self)))
        return lock_general(mutex, site, only_tries);
    posix_mutex_set_owner(mutex, thread_kernel_id);
    return 0;
}

ALWAYS_INLINE int lock(union posix_mutex *mutex, uintptr_t site, bool only_tries)
{
    struct thread *self = runtime_bias_thread;
    platform_prefetch_write(mutex);
    if (unlikely(!mutex_has_bias(&mutex->mutex, self)))
        return lock_unbiased(mutex, site, only_tries);
    if (unlikely(!platform_equals(&mutex->kind, PTHREAD_MUTEX_NORMAL)))
        return lock_biased_kind(mutex, site, only_tries, self);
    return likely(take_biased(mutex, site, self)) ? 0 : lock_general(mutex, site, only_tries);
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
    if (unlikely(mutex->depth > 1)) {
        mutex->depth--;
        return 0;
    }
    uint64_t word = mutex_word(&mutex->mutex);
    struct slot *slot = slot_for(self, mutex);
    if (likely(mutex_is_biased_to(word, self) && mutex_holds_unmarked(&mutex->mutex, slot))) {
        posix_mutex_set_owner(mutex, 0);
        return slot_clear(slot);
    }
    if (unlikely(runtime_quick_thread && !stats_quick_release(mutex, mutex_waiters(word))))
        return posix_mutex_unlock(mutex);
    posix_mutex_set_owner(mutex, 0);
    return mutex_unlock(&mutex->mutex, self, word);
}

static NOINLINE int unlock_uncounted(union posix_mutex *mutex)
{
    if (runtime_route == ROUTE_GLIBC)
        return GLIBC(pthread_mutex_unlock)(&mutex->glibc);
    int kind = mutex_kind(mutex);
    if (unlikely(runtime_route != ROUTE_OURS || (kind && !is_owned_kind(kind))))
        return posix_mutex_unlock(mutex);
    return kind ? unlock_owned(mutex, thread_current)
                : mutex_unlock(&mutex->mutex, thread_current, mutex_word(&mutex->mutex));
}

static NOINLINE int unlock_other(union posix_mutex *mutex)
{
    struct thread *self = runtime_quick_thread;
    if (unlikely(!self))
        return runtime_route == ROUTE_GLIBC_COUNTED ? unlock_glibc_counted(mutex)
                                                    : unlock_uncounted(mutex);
    int kind = mutex_kind(mutex);
    if (unlikely(kind != PTHREAD_MUTEX_NORMAL))
        return is_owned_kind(kind) ? unlock_owned(mutex, self) : posix_mutex_unlock(mutex);
    uint64_t word = mutex_word(&mutex->mutex);
    if (unlikely(!stats_quick_release(mutex, mutex_waiters(word))))
        return posix_mutex_unlock(mutex);
    return mutex_exit_thin(&mutex->mutex, self, word);
}

ALWAYS_INLINE int unlock(union posix_mutex *mutex)
{
    struct thread *self = runtime_bias_thread;
    if (unlikely(!mutex_has_bias(&mutex->mutex, self)) ||
        unlikely(!platform_equals(&mutex->kind, PTHREAD_MUTEX_NORMAL)))
        return unlock_other(mutex);
    struct slot *slot = slot_for(self, mutex);
    if (unlikely(!mutex_holds_unmarked(&mutex->mutex, slot)))
        return posix_mutex_unlock(mutex);
    return slot_clear(slot);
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
