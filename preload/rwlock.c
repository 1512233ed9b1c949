/* The exported rwlock functions, and POSIX's rules for them. */
#include "preload/acquire.h"
#include "preload/exports.h"
#include "preload/layout.h"
#include "preload/release.h"

static bool is_ours(union posix_rwlock *lock)
{
    return !runtime_is_native() && !lock->shared;
}

static struct stats_note *note_of(union posix_rwlock *lock)
{
    return lock->shared ? NULL : &lock->note;
}

/* Never fair: a program may count on a reader getting in past a waiting writer. */
static struct rwlock_options options_of(union posix_rwlock *lock)
{
    return (struct rwlock_options){
        .order = AQS_BOUNDED,
        .strict = lock->preference == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP,
        .slots = true,
    };
}

/* Relaxed: only this thread ever stores its own id. */
static bool would_deadlock(union posix_rwlock *lock, const struct call *call)
{
    return !call->only_tries &&
           atomic_load_explicit(&lock->writer, memory_order_relaxed) == thread_kernel_id;
}

ALWAYS_INLINE int set_writer(union posix_rwlock *lock, int kernel_id)
{
    atomic_store_explicit(&lock->writer, kernel_id, memory_order_relaxed);
    return 0;
}

static int try_read(void *object, const struct call *call, struct lock_events *events)
{
    union posix_rwlock *lock = object;
    if (would_deadlock(lock, call))
        return EDEADLK;
    if (!is_ours(lock))
        return GLIBC(pthread_rwlock_tryrdlock)(&lock->glibc);
    /* A call with a deadline must not spend it on a courtesy. */
    bool polite = !call->only_tries && !call->until;
    enum aqs_verdict verdict = rwlock_try_read(&lock->rwlock, options_of(lock), polite, events);
    return verdict == AQS_TAKE ? 0 : verdict == AQS_WAIT ? EBUSY : EAGAIN;
}

static int wait_read(void *object, const struct call *call, struct lock_events *events)
{
    union posix_rwlock *lock = object;
    if (!is_ours(lock))
        return call->until ? GLIBC(pthread_rwlock_clockrdlock)(object, call->clock, call->until)
                           : GLIBC(pthread_rwlock_rdlock)(object);
    struct wait wait = wait_for(call, events);
    enum wait_result result = rwlock_wait_read(&lock->rwlock, options_of(lock), &wait);
    if (result != WAIT_TIMED_OUT)
        return result == WAIT_OK ? 0 : EAGAIN;
    return try_read(lock, call, events) == 0 ? 0 : ETIMEDOUT;
}

static int try_write(void *object, const struct call *call, struct lock_events *events)
{
    union posix_rwlock *lock = object;
    if (would_deadlock(lock, call))
        return EDEADLK;
    if (!is_ours(lock))
        return GLIBC(pthread_rwlock_trywrlock)(&lock->glibc);
    if (!rwlock_try_write(&lock->rwlock, options_of(lock), events))
        return EBUSY;
    return set_writer(lock, thread_kernel_id);
}

static int wait_write(void *object, const struct call *call, struct lock_events *events)
{
    union posix_rwlock *lock = object;
    if (!is_ours(lock))
        return call->until ? GLIBC(pthread_rwlock_clockwrlock)(object, call->clock, call->until)
                           : GLIBC(pthread_rwlock_wrlock)(object);
    struct wait wait = wait_for(call, events);
    if (rwlock_wait_write(&lock->rwlock, options_of(lock), &wait) != WAIT_OK)
        return ETIMEDOUT;
    return set_writer(lock, thread_kernel_id);
}

static const struct lock_calls reading = {STATS_READ, try_read, wait_read};
static const struct lock_calls writing = {STATS_WRITE, try_write, wait_write};

static int lock_general(const struct lock_calls *calls, union posix_rwlock *lock,
                        const struct call *call)
{
    runtime_enter();
    /* Unlike with a mutex, glibc checks the time even when it need not wait. */
    if (call->until && (!clock_is_supported(call->clock) || !time_is_valid(call)))
        return EINVAL;
    return acquire(calls, lock, note_of(lock), call);
}

ALWAYS_INLINE int lock_untimed(union posix_rwlock *lock, uintptr_t site, bool only_tries,
                               const struct lock_calls *calls)
{
    const struct call *call = only_tries ? TRYING(site) : BLOCKING(site);
    struct stats_ticket ticket;
    if (runtime_local.route == ROUTE_GLIBC_COUNTED &&
        stats_quick_begin(&ticket, site, calls->kind, lock) && calls->try(lock, call, NULL) == 0) {
        stats_quick_acquired(&ticket, lock, calls == &writing ? note_of(lock) : NULL, false);
        return 0;
    }
    if (runtime_local.route == ROUTE_OURS && !lock->shared) {
        if (calls == &reading && rwlock_read_quick(&lock->rwlock, runtime_local.thread))
            return 0;
        if (calls == &writing && rwlock_write_quick(&lock->rwlock))
            return set_writer(lock, thread_kernel_id);
    }
    return lock_general(calls, lock, call);
}

static NOINLINE int read_other(union posix_rwlock *lock, uintptr_t site, bool only_tries)
{
    return lock_untimed(lock, site, only_tries, &reading);
}

static NOINLINE int write_other(union posix_rwlock *lock, uintptr_t site, bool only_tries)
{
    return lock_untimed(lock, site, only_tries, &writing);
}

ALWAYS_INLINE int lock_read(union posix_rwlock *lock, uintptr_t site, bool only_tries)
{
    struct stats_ticket ticket;
    if (likely(runtime_is_ours_counted() && !lock->shared &&
               stats_quick_begin(&ticket, site, STATS_READ, lock))) {
        enum rwlock_quick quick = rwlock_read_quick(&lock->rwlock, runtime_local.thread);
        if (likely(quick != RWLOCK_NOT_TAKEN)) {
            stats_quick_acquired(&ticket, lock, NULL, quick == RWLOCK_TAKEN_IN_SLOT);
            return 0;
        }
    }
    return read_other(lock, site, only_tries);
}

ALWAYS_INLINE int lock_write(union posix_rwlock *lock, uintptr_t site, bool only_tries)
{
    struct stats_ticket ticket;
    platform_prefetch_write(lock);
    if (likely(runtime_is_ours_counted() && !lock->shared &&
               stats_quick_begin(&ticket, site, STATS_WRITE, lock) &&
               rwlock_write_quick(&lock->rwlock))) {
        stats_quick_acquired(&ticket, lock, &lock->note, false);
        return set_writer(lock, thread_kernel_id);
    }
    return write_other(lock, site, only_tries);
}

ALWAYS_INLINE int unlock_with(union posix_rwlock *lock, struct thread *self, uint64_t word)
{
    if (word & IN_WORD(RWLOCK_WRITER))
        set_writer(lock, 0);
    return rwlock_unlock(&lock->rwlock, self, word);
}

static int unlock_ours(void *object)
{
    union posix_rwlock *lock = object;
    return unlock_with(lock, thread_self(), rwlock_word(&lock->rwlock));
}

static int unlock_glibc(void *lock)
{
    return GLIBC(pthread_rwlock_unlock)(lock);
}

static NOINLINE int unlock_general(union posix_rwlock *lock)
{
    runtime_enter();
    if (!is_ours(lock))
        return release(unlock_glibc, lock, note_of(lock), glibc_rwlock_waiters(lock));
    return release(unlock_ours, lock, &lock->note, rwlock_waiters(rwlock_word(&lock->rwlock)));
}

#define SYMBOL_RWLOCK(name)                                                                        \
    SYMBOL_MOVED(name, "2.2.5");                                                                   \
    SYMBOL_UNDERSCORED(name)

INTERPOSE(int, pthread_rwlock_unlock, union posix_rwlock *lock)
{
    uint64_t word = rwlock_word(&lock->rwlock);
    if (likely(runtime_is_ours_counted() && !lock->shared &&
               stats_quick_release(lock, rwlock_waiters(word))))
        return unlock_with(lock, runtime_local.thread, word);
    return unlock_general(lock);
}
SYMBOL_RWLOCK(pthread_rwlock_unlock);

INTERPOSE(int, pthread_rwlock_rdlock, union posix_rwlock *lock)
{
    return lock_read(lock, CALL_SITE, false);
}
SYMBOL_RWLOCK(pthread_rwlock_rdlock);

INTERPOSE(int, pthread_rwlock_tryrdlock, union posix_rwlock *lock)
{
    return lock_read(lock, CALL_SITE, true);
}
SYMBOL_RWLOCK(pthread_rwlock_tryrdlock);

INTERPOSE(int, pthread_rwlock_wrlock, union posix_rwlock *lock)
{
    return lock_write(lock, CALL_SITE, false);
}
SYMBOL_RWLOCK(pthread_rwlock_wrlock);

INTERPOSE(int, pthread_rwlock_trywrlock, union posix_rwlock *lock)
{
    return lock_write(lock, CALL_SITE, true);
}
SYMBOL_RWLOCK(pthread_rwlock_trywrlock);

INTERPOSE(int, pthread_rwlock_timedrdlock, union posix_rwlock *lock, const struct timespec *until)
{
    return lock_general(&reading, lock, TIMED(CALL_SITE, CLOCK_REALTIME, until));
}
SYMBOL_MOVED(pthread_rwlock_timedrdlock, "2.2.5");

INTERPOSE(int, pthread_rwlock_timedwrlock, union posix_rwlock *lock, const struct timespec *until)
{
    return lock_general(&writing, lock, TIMED(CALL_SITE, CLOCK_REALTIME, until));
}
SYMBOL_MOVED(pthread_rwlock_timedwrlock, "2.2.5");

INTERPOSE(int, pthread_rwlock_clockrdlock, union posix_rwlock *lock, clockid_t clock,
          const struct timespec *until)
{
    return lock_general(&reading, lock, TIMED(CALL_SITE, clock, until));
}
SYMBOL_MOVED(pthread_rwlock_clockrdlock, "2.30");

INTERPOSE(int, pthread_rwlock_clockwrlock, union posix_rwlock *lock, clockid_t clock,
          const struct timespec *until)
{
    return lock_general(&writing, lock, TIMED(CALL_SITE, clock, until));
}
SYMBOL_MOVED(pthread_rwlock_clockwrlock, "2.30");

INTERPOSE(int, pthread_rwlock_init, union posix_rwlock *lock,
          const pthread_rwlockattr_t *attributes)
{
    runtime_enter();
    int result = GLIBC(pthread_rwlock_init)(&lock->glibc, attributes);
    if (result == 0 && runtime_options.stats)
        stats_initialised(CALL_SITE, lock, note_of(lock));
    return result;
}
SYMBOL_RWLOCK(pthread_rwlock_init);

/* Neither ours nor glibc's has anything to give back, and glibc reports no misuse. */
INTERPOSE(int, pthread_rwlock_destroy, union posix_rwlock *lock)
{
    runtime_enter();
    return is_ours(lock) ? 0 : GLIBC(pthread_rwlock_destroy)(&lock->glibc);
}
SYMBOL_RWLOCK(pthread_rwlock_destroy);
