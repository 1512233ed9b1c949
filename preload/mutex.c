#include "preload/mutex.h"

#include "preload/exports.h"
#include "preload/release.h"

/* A second failure may be due to a newer hold, which began after the caller's earlier stores. */
static bool try_again(union posix_mutex *mutex, const struct call *call, struct lock_events *events)
{
    return mutex_flush_release(&mutex->mutex) &&
           mutex_try(&mutex->mutex, posix_mutex_policy(), call->site, events);
}

static int try_ours(void *lock, const struct call *call, struct lock_events *events)
{
    union posix_mutex *mutex = lock;
    int kind = mutex_kind(mutex);
    /* Every mutex of ours is adaptive, and the quick path knows only the normal kind. */
    if (kind == PTHREAD_MUTEX_ADAPTIVE_NP)
        atomic_store_explicit(&mutex->kind, PTHREAD_MUTEX_NORMAL, memory_order_relaxed);
    if (kind_tracks_owner(kind) && posix_mutex_is_mine(mutex)) {
        if ((kind & KIND_TYPE) == PTHREAD_MUTEX_ERRORCHECK)
            return call->only_tries ? EBUSY : EDEADLK;
        if (mutex->depth == UINT32_MAX)
            return EAGAIN;
        mutex->depth++;
        return REENTERED;
    }
    if (!mutex_try(&mutex->mutex, posix_mutex_policy(), call->site, events) &&
        !(call->only_tries && try_again(mutex, call, events)))
        return EBUSY;
    if (kind_tracks_owner(kind))
        posix_mutex_set_owner(mutex, thread_kernel_id);
    return 0;
}

static int wait_ours(void *lock, const struct call *call, struct lock_events *events)
{
    union posix_mutex *mutex = lock;
    struct wait wait = wait_for(call, events);
    if (mutex_wait(&mutex->mutex, posix_mutex_policy(), &wait) != WAIT_OK)
        return ETIMEDOUT;
    if (kind_tracks_owner(mutex_kind(mutex)))
        posix_mutex_set_owner(mutex, thread_kernel_id);
    return 0;
}

static int unlock_ours(void *lock)
{
    union posix_mutex *mutex = lock;
    return mutex_unlock(&mutex->mutex, thread_self(), mutex_word(&mutex->mutex));
}

static int wait_glibc(void *lock, const struct call *call, struct lock_events *events)
{
    (void)events;
    if (call->until)
        return GLIBC(pthread_mutex_clocklock)(lock, call->clock, call->until);
    return GLIBC(pthread_mutex_lock)(lock);
}

static int try_glibc(void *lock, const struct call *call, struct lock_events *events)
{
    int result;
    /*
     * A lock call must not be preceded by a trylock where the two differ: in their errors, and
     * in that glibc's trylock leaves an unrecoverable robust mutex locked.
     */
    int kind = mutex_kind(lock);
    bool own = kind_tracks_owner(kind) && glibc_mutex_may_unlock(lock);
    if (call->only_tries || (kind_is_plain(kind) && !own)) {
        result = GLIBC(pthread_mutex_trylock)(lock);
    } else {
        static const struct timespec long_ago = {0, 0};
        result = wait_glibc(lock, TIMED(call->site, CLOCK_REALTIME, &long_ago), events);
        result = result == ETIMEDOUT ? EBUSY : result;
    }
    return result == 0 && glibc_mutex_is_nested(lock) ? REENTERED : result;
}

static int unlock_glibc(void *lock)
{
    return GLIBC(pthread_mutex_unlock)(lock);
}

static const struct lock_calls *calls_for(union posix_mutex *mutex)
{
    static const struct lock_calls ours = {STATS_MUTEX, try_ours, wait_ours};
    static const struct lock_calls glibc = {STATS_MUTEX, try_glibc, wait_glibc};
    return posix_mutex_is_ours(mutex) ? &ours : &glibc;
}

int posix_mutex_init(union posix_mutex *mutex, const pthread_mutexattr_t *attributes,
                     uintptr_t site)
{
    runtime_enter();
    int result = GLIBC(pthread_mutex_init)(&mutex->glibc, attributes);
    if (result != 0)
        return result;
    if (posix_mutex_is_ours(mutex)) {
        int kind = mutex_kind(mutex);
        atomic_init(&mutex->kind, kind_tracks_owner(kind) ? kind & KIND_TYPE : 0);
    }
    if (runtime_options.stats)
        stats_initialised(site, mutex, mutex_note(mutex));
    return 0;
}

int posix_mutex_destroy(union posix_mutex *mutex)
{
    runtime_enter();
    if (!posix_mutex_is_ours(mutex))
        return GLIBC(pthread_mutex_destroy)(&mutex->glibc);
    if (mutex_in_use(&mutex->mutex))
        return EBUSY;
    atomic_store_explicit(&mutex->kind, KIND_DESTROYED, memory_order_relaxed);
    return 0;
}

int posix_mutex_lock(union posix_mutex *mutex, const struct call *call)
{
    runtime_enter();
    if (!clock_is_supported(call->clock))
        return EINVAL;
    return acquire(calls_for(mutex), mutex, mutex_note(mutex), call);
}

int posix_mutex_lock_uncounted(union posix_mutex *mutex)
{
    return acquire_uncounted(calls_for(mutex), mutex, BLOCKING(0));
}

int posix_mutex_check_holder(union posix_mutex *mutex)
{
    if (posix_mutex_is_ours(mutex))
        return !kind_tracks_owner(mutex_kind(mutex)) || posix_mutex_is_mine(mutex) ? 0 : EPERM;
    if (mutex_kind(mutex) == KIND_DESTROYED)
        return EINVAL;
    return glibc_mutex_may_unlock(mutex) ? 0 : EPERM;
}

bool posix_mutex_is_nested(union posix_mutex *mutex)
{
    return posix_mutex_is_ours(mutex) ? mutex->depth > 1 : glibc_mutex_is_nested(mutex);
}

int posix_mutex_release(union posix_mutex *mutex)
{
    runtime_enter();
    return release(unlock_ours, mutex, &mutex->note, mutex_waiters(mutex_word(&mutex->mutex)));
}

int posix_mutex_unlock(union posix_mutex *mutex)
{
    runtime_enter();
    if (!posix_mutex_is_ours(mutex)) {
        if (!glibc_mutex_may_unlock(mutex) || glibc_mutex_is_nested(mutex))
            return unlock_glibc(mutex);
        return release(unlock_glibc, mutex, mutex_note(mutex), glibc_mutex_waiters(mutex));
    }
    if (kind_tracks_owner(mutex_kind(mutex))) {
        if (!posix_mutex_is_mine(mutex))
            return EPERM;
        if (--mutex->depth > 0)
            return 0;
        posix_mutex_set_owner(mutex, 0);
    }
    return posix_mutex_release(mutex);
}
