/* Semaphores, barriers and spinlocks: glibc does the work, and we count the waits. */
#include <semaphore.h>

#include "preload/acquire.h"
#include "preload/exports.h"
#include "preload/release.h"

/* Turns a result of the errno kind into an error number, and puts errno back. */
static int error_of(int result, int old_errno)
{
    int error = result == 0 ? 0 : errno;
    errno = old_errno;
    return error;
}

static int try_semaphore(void *semaphore, const struct call *call, struct lock_events *events)
{
    (void)call, (void)events;
    int old_errno = errno;
    return error_of(NEXT(sem_trywait)(semaphore), old_errno) ? EBUSY : 0;
}

static int wait_semaphore(void *semaphore, const struct call *call, struct lock_events *events)
{
    (void)events;
    int old_errno = errno;
    if (!call->until)
        return error_of(NEXT(sem_wait)(semaphore), old_errno);
    if (call->clock == CLOCK_REALTIME)
        return error_of(NEXT(sem_timedwait)(semaphore, call->until), old_errno);
    return error_of(NEXT(sem_clockwait)(semaphore, call->clock, call->until), old_errno);
}

static int take_semaphore(sem_t *semaphore, const struct call *call, bool checks_cancellation)
{
    static const struct lock_calls calls = {STATS_SEMAPHORE, try_semaphore, wait_semaphore};
    runtime_enter();
    int error = EINVAL;
    if (clock_is_supported(call->clock) && time_is_valid(call)) {
        if (checks_cancellation)
            pthread_testcancel();
        error = acquire(&calls, semaphore, NULL, call);
    }
    if (error)
        errno = error;
    return error ? -1 : 0;
}

INTERPOSE(int, sem_wait, sem_t *semaphore)
{
    return take_semaphore(semaphore, BLOCKING(CALL_SITE), true);
}
SYMBOL_MOVED(sem_wait, "2.2.5");

INTERPOSE(int, sem_timedwait, sem_t *semaphore, const struct timespec *until)
{
    return take_semaphore(semaphore, TIMED(CALL_SITE, CLOCK_REALTIME, until), true);
}
SYMBOL_MOVED(sem_timedwait, "2.2.5");

INTERPOSE(int, sem_clockwait, sem_t *semaphore, clockid_t clock, const struct timespec *until)
{
    return take_semaphore(semaphore, TIMED(CALL_SITE, clock, until), false);
}
SYMBOL_MOVED(sem_clockwait, "2.30");

/* A barrier cannot be tried, so every arrival counts as a wait. */
static int try_barrier(void *barrier, const struct call *call, struct lock_events *events)
{
    (void)barrier, (void)call, (void)events;
    return EBUSY;
}

static int wait_barrier(void *barrier, const struct call *call, struct lock_events *events)
{
    (void)call, (void)events;
    return NEXT(pthread_barrier_wait)(barrier);
}

INTERPOSE(int, pthread_barrier_wait, pthread_barrier_t *barrier)
{
    static const struct lock_calls calls = {STATS_BARRIER, try_barrier, wait_barrier};
    runtime_enter();
    return acquire(&calls, barrier, NULL, BLOCKING(CALL_SITE));
}
SYMBOL_MOVED(pthread_barrier_wait, "2.2.5");

static int try_spinlock(void *lock, const struct call *call, struct lock_events *events)
{
    (void)call, (void)events;
    return NEXT(pthread_spin_trylock)(lock);
}

static int wait_spinlock(void *lock, const struct call *call, struct lock_events *events)
{
    (void)call, (void)events;
    return NEXT(pthread_spin_lock)(lock);
}

static int unlock_spinlock(void *lock)
{
    return NEXT(pthread_spin_unlock)(lock);
}

ALWAYS_INLINE int take_spinlock(void *lock, const struct call *call)
{
    static const struct lock_calls calls = {STATS_SPINLOCK, try_spinlock, wait_spinlock};
    struct stats_ticket ticket;
    runtime_enter();
    if (runtime_options.stats && stats_quick_begin(&ticket, call->site, STATS_SPINLOCK, lock) &&
        try_spinlock(lock, call, NULL) == 0) {
        stats_quick_acquired(&ticket, lock, NULL, false);
        return 0;
    }
    return acquire(&calls, lock, NULL, call);
}

INTERPOSE(int, pthread_spin_lock, void *lock)
{
    return take_spinlock(lock, BLOCKING(CALL_SITE));
}
SYMBOL_MOVED(pthread_spin_lock, "2.2.5");

INTERPOSE(int, pthread_spin_trylock, void *lock)
{
    return take_spinlock(lock, TRYING(CALL_SITE));
}
SYMBOL_MOVED(pthread_spin_trylock, "2.2.5");

INTERPOSE(int, pthread_spin_unlock, void *lock)
{
    runtime_enter();
    /* A spinlock does not show its waiters, so there may always be some. */
    return release(unlock_spinlock, lock, NULL, WAITERS_SPINNING);
}
SYMBOL_MOVED(pthread_spin_unlock, "2.2.5");
