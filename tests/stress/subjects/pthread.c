/* The pthread objects, as a program sees them under the preloaded library. */
#include <stdlib.h>

#include "preload/layout.h"
#include "preload/options.h"
#include "tests/stress/harness.h"
#include "tests/stress/leftovers.h"

/* A variant is a mutex type or a rwlock preference, and these. */
enum {
    TYPE_MASK = 0xff,
    SHARED_LOCK = 1 << 8,
    SHARED_CONDVAR = 1 << 9,
    ROBUST = 1 << 10,
    INHERITS = 1 << 11,
    GLIBC_KINDS = SHARED_LOCK | ROBUST | INHERITS,
};

static struct options options;

static struct timespec after(clockid_t clock, uint64_t timeout)
{
    uint64_t at = platform_read_clock(clock) + timeout;
    return (struct timespec){(time_t)(at / SECOND), (long)(at % SECOND)};
}

static clockid_t random_clock(void)
{
    return one_in(2) ? CLOCK_REALTIME : CLOCK_MONOTONIC;
}

/* One for the whole process, since a condvar does not tell which it has. */
static clockid_t condvar_clock(void)
{
    static _Atomic clockid_t chosen = -1;
    clockid_t none = -1;
    atomic_compare_exchange_strong(&chosen, &none, random_clock());
    return chosen;
}

static int sharing(bool shared)
{
    return shared ? PTHREAD_PROCESS_SHARED : PTHREAD_PROCESS_PRIVATE;
}

static int init_mutex(void *mutex, int variant)
{
    pthread_mutexattr_t attributes;
    MUST(pthread_mutexattr_init(&attributes));
    MUST(pthread_mutexattr_settype(&attributes, variant & TYPE_MASK));
    MUST(pthread_mutexattr_setpshared(&attributes, sharing(variant & SHARED_LOCK)));
    if (variant & ROBUST)
        MUST(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST));
    if (variant & INHERITS)
        MUST(pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT));
    return pthread_mutex_init(mutex, &attributes);
}

static int acquire_mutex(void *mutex, struct attempt attempt)
{
    if (attempt.manner != BY_TIMEOUT)
        return attempt.manner == BY_TRYING ? pthread_mutex_trylock(mutex)
                                           : pthread_mutex_lock(mutex);
    /* Before Linux 5.14, priority inheritance has only the one clock. */
    clockid_t clock = mutex_kind(mutex) & KIND_INHERIT ? CLOCK_REALTIME : random_clock();
    struct timespec until = after(clock, attempt.timeout);
    return clock == CLOCK_REALTIME ? pthread_mutex_timedlock(mutex, &until)
                                   : pthread_mutex_clocklock(mutex, clock, &until);
}

static int release_mutex(void *mutex, enum mode mode)
{
    (void)mode;
    return pthread_mutex_unlock(mutex);
}

static int destroy_mutex(void *mutex)
{
    return pthread_mutex_destroy(mutex);
}

static const char *left_in_mutex(void *object)
{
    union posix_mutex *mutex = object;
    if (options.policy == POLICY_NATIVE || !kind_is_plain(mutex_kind(mutex)))
        return mutex->glibc.__data.__lock ? "a holder" : NULL;
    return mutex->owner || mutex->depth ? "an owner" : mutex_left_over(&mutex->mutex);
}

static int init_condvar(void *condvar, void *mutex, int variant)
{
    (void)mutex;
    pthread_condattr_t attributes;
    MUST(pthread_condattr_init(&attributes));
    MUST(pthread_condattr_setclock(&attributes, condvar_clock()));
    MUST(pthread_condattr_setpshared(&attributes, sharing(variant & SHARED_CONDVAR)));
    return pthread_cond_init(condvar, &attributes);
}

static int wait_condvar(void *condvar, void *mutex, struct attempt attempt)
{
    if (attempt.manner != BY_TIMEOUT)
        return pthread_cond_wait(condvar, mutex);
    clockid_t clock = random_clock();
    struct timespec until = after(clock, attempt.timeout);
    return clock == condvar_clock() ? pthread_cond_timedwait(condvar, mutex, &until)
                                    : pthread_cond_clockwait(condvar, mutex, clock, &until);
}

static int signal_condvar(void *condvar, bool all)
{
    return all ? pthread_cond_broadcast(condvar) : pthread_cond_signal(condvar);
}

static int destroy_condvar(void *condvar)
{
    return pthread_cond_destroy(condvar);
}

static int init_rwlock(void *lock, int variant)
{
    pthread_rwlockattr_t attributes;
    MUST(pthread_rwlockattr_init(&attributes));
    MUST(pthread_rwlockattr_setkind_np(&attributes, variant & TYPE_MASK));
    MUST(pthread_rwlockattr_setpshared(&attributes, sharing(variant & SHARED_LOCK)));
    return pthread_rwlock_init(lock, &attributes);
}

static int acquire_rwlock(void *lock, struct attempt attempt)
{
    bool reads = attempt.mode == SHARED;
    if (attempt.manner == BY_WAITING)
        return reads ? pthread_rwlock_rdlock(lock) : pthread_rwlock_wrlock(lock);
    if (attempt.manner == BY_TRYING)
        return reads ? pthread_rwlock_tryrdlock(lock) : pthread_rwlock_trywrlock(lock);
    clockid_t clock = random_clock();
    struct timespec until = after(clock, attempt.timeout);
    if (clock == CLOCK_REALTIME)
        return (reads ? pthread_rwlock_timedrdlock : pthread_rwlock_timedwrlock)(lock, &until);
    return (reads ? pthread_rwlock_clockrdlock : pthread_rwlock_clockwrlock)(lock, clock, &until);
}

static int release_rwlock(void *lock, enum mode mode)
{
    (void)mode;
    return pthread_rwlock_unlock(lock);
}

static int destroy_rwlock(void *lock)
{
    return pthread_rwlock_destroy(lock);
}

static const char *left_in_rwlock(void *object)
{
    union posix_rwlock *lock = object;
    if (lock->writer)
        return "a writer's id";
    return options.policy == POLICY_NATIVE || lock->shared ? NULL : rwlock_left_over(&lock->rwlock);
}

static bool is_ours(int variant)
{
    return options.policy != POLICY_NATIVE && !(variant & GLIBC_KINDS);
}

static unsigned common_traits(int variant)
{
    return HAS_EXCLUSIVE | (options.stats ? COUNTED : 0) | (is_ours(variant) ? SURVIVES_CANCEL : 0);
}

static void add_mutex(const char *name, int variant, unsigned traits)
{
    traits |= common_traits(variant) | HAS_CONDITION | WAIT_IS_CANCELLABLE;
    if (is_ours(variant) && options.policy == POLICY_AQS_FAIR)
        traits |= FAIR;
    if (is_ours(variant) && !(variant & SHARED_CONDVAR))
        traits |= WAKES_NO_HERD;
    subject_add(&(struct subject){.name = name,
                                  .traits = traits,
                                  .variant = variant,
                                  .init = init_mutex,
                                  .acquire = acquire_mutex,
                                  .release = release_mutex,
                                  .destroy = destroy_mutex,
                                  .left_over = left_in_mutex,
                                  .condition_init = init_condvar,
                                  .wait = wait_condvar,
                                  .signal = signal_condvar,
                                  .condition_destroy = destroy_condvar});
}

static void add_rwlock(const char *name, int variant, unsigned traits)
{
    traits |= common_traits(variant) | HAS_SHARED | ANYONE_RELEASES_SHARED;
    if (is_ours(variant))
        traits |= SURVIVES_FORK;
    subject_add(&(struct subject){.name = name,
                                  .traits = traits,
                                  .variant = variant,
                                  .init = init_rwlock,
                                  .acquire = acquire_rwlock,
                                  .release = release_rwlock,
                                  .destroy = destroy_rwlock,
                                  .left_over = left_in_rwlock});
}

static void refuse(const char *message)
{
    fail("%s", message);
}

__attribute__((constructor)) static void add_pthread_subjects(void)
{
    extern char **environ;
    const unsigned ownerless = ANYONE_RELEASES_EXCLUSIVE | SURVIVES_FORK;
    options_parse(&options, environ, refuse);
    add_mutex("mutex/normal", PTHREAD_MUTEX_NORMAL, ownerless);
    add_mutex("mutex/adaptive", PTHREAD_MUTEX_ADAPTIVE_NP, ownerless);
    add_mutex("mutex/recursive", PTHREAD_MUTEX_RECURSIVE, REENTERS_EXCLUSIVE);
    add_mutex("mutex/errorcheck", PTHREAD_MUTEX_ERRORCHECK, 0);
    add_mutex("mutex/shared-condvar", SHARED_CONDVAR, ownerless);
    add_rwlock("rwlock/readers", PTHREAD_RWLOCK_PREFER_READER_NP, REENTERS_SHARED);
    add_rwlock("rwlock/writers", PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP, 0);
    add_mutex("glibc/shared", SHARED_LOCK, ownerless);
    add_mutex("glibc/robust", ROBUST | PTHREAD_MUTEX_RECURSIVE, REENTERS_EXCLUSIVE);
    add_mutex("glibc/inherit", INHERITS, 0);
    add_rwlock("glibc/rwlock", SHARED_LOCK, REENTERS_SHARED);
}
