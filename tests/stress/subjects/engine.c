/*
 * locks/ called directly: all that ThreadSanitizer can follow, since it replaces the pthread
 * functions itself. It also has what pthreads never ask for, interruption and a fair rwlock.
 */
#include <errno.h>

#include "locks/barrier.h"
#include "locks/cond.h"
#include "tests/stress/harness.h"
#include "tests/stress/leftovers.h"

struct engine_mutex {
    struct mutex mutex;
    enum mutex_policy policy;
};

struct engine_rwlock {
    struct rwlock rwlock;
    struct rwlock_options options;
};

enum rwlock_variant {
    RWLOCK_POLITE,
    RWLOCK_STRICT,
    RWLOCK_FAIR,
};

static struct wait wait_of(struct attempt attempt, struct lock_events *events)
{
    struct wait wait = {
        .deadline = NO_DEADLINE, .events = events, .interruptible = attempt.manner != BY_WAITING};
    if (attempt.manner == BY_TIMEOUT)
        wait.deadline.at = platform_now() + attempt.timeout;
    return wait;
}

static int error_of(enum wait_result result)
{
    if (result == WAIT_INTERRUPTED) {
        thread_self()->interrupted = false;
        return EINTR;
    }
    return result == WAIT_OK ? 0 : result == WAIT_TIMED_OUT ? ETIMEDOUT : EAGAIN;
}

static void *current_thread(void)
{
    return thread_self();
}

static void interrupt_thread(void *thread)
{
    interrupt(thread);
}

static int init_mutex(void *object, int variant)
{
    *(struct engine_mutex *)object = (struct engine_mutex){.policy = variant};
    return 0;
}

static int acquire_mutex(void *object, struct attempt attempt)
{
    struct engine_mutex *lock = object;
    struct lock_events events = {0};
    if (mutex_try(&lock->mutex, lock->policy, (uintptr_t)acquire_mutex, &events))
        return 0;
    if (attempt.manner == BY_TRYING)
        return EBUSY;
    struct wait wait = wait_of(attempt, &events);
    return error_of(mutex_wait(&lock->mutex, lock->policy, &wait));
}

static int release_mutex(void *mutex, enum mode mode)
{
    (void)mode;
    return mutex_unlock(mutex, thread_self(), mutex_word(mutex));
}

static const char *left_in_mutex(void *mutex)
{
    return mutex_left_over(mutex);
}

static int init_cond(void *cond, void *lock, int variant)
{
    (void)lock;
    (void)variant;
    *(struct cond *)cond = (struct cond){0};
    return 0;
}

static int wait_cond(void *cond, void *object, struct attempt attempt)
{
    struct engine_mutex *lock = object;
    struct lock_events events = {0};
    struct wait wait = wait_of(attempt, &events);
    struct aqs_request request = mutex_request(lock->policy);
    struct cond_waiter waiter;
    mutex_add_sleeper(&lock->mutex);
    cond_enqueue(cond, &waiter, &lock->mutex.queue, &request, &wait);
    release_mutex(lock, EXCLUSIVE);
    enum wait_result result = cond_await(&waiter);
    REQUIRE(cond_retake(&waiter), "a mutex with a sleeper was biased");
    mutex_remove_sleeper(&lock->mutex);
    return error_of(result);
}

static int signal_cond(void *cond, bool all)
{
    cond_signal(cond, all);
    return 0;
}

static int destroy_cond(void *cond)
{
    cond_destroy(cond);
    return 0;
}

static int init_rwlock(void *object, int variant)
{
    *(struct engine_rwlock *)object =
        (struct engine_rwlock){.options = {.order = variant == RWLOCK_FAIR ? AQS_FAIR : AQS_BOUNDED,
                                           .strict = variant == RWLOCK_STRICT,
                                           .slots = true}};
    return 0;
}

static int acquire_rwlock(void *object, struct attempt attempt)
{
    struct engine_rwlock *lock = object;
    struct lock_events events = {0};
    bool reads = attempt.mode == SHARED;
    bool polite = attempt.manner != BY_TRYING;
    if (reads ? rwlock_try_read(&lock->rwlock, lock->options, polite, &events) == AQS_TAKE
              : rwlock_try_write(&lock->rwlock, lock->options, &events))
        return 0;
    if (attempt.manner == BY_TRYING)
        return EBUSY;
    struct wait wait = wait_of(attempt, &events);
    return error_of(
        (reads ? rwlock_wait_read : rwlock_wait_write)(&lock->rwlock, lock->options, &wait));
}

static int release_rwlock(void *lock, enum mode mode)
{
    (void)mode;
    rwlock_unlock(lock, thread_self(), rwlock_word(lock));
    return 0;
}

static bool convert_rwlock(void *lock, enum mode to)
{
    if (to == EXCLUSIVE)
        return rwlock_try_upgrade(lock);
    rwlock_downgrade(lock);
    return true;
}

static const char *left_in_rwlock(void *lock)
{
    return rwlock_left_over(lock);
}

static void add_mutex(const char *name, enum mutex_policy policy, unsigned traits)
{
    subject_add(&(struct subject){.name = name,
                                  .traits = traits | HAS_EXCLUSIVE | HAS_CONDITION | INTERRUPTIBLE |
                                            ANYONE_RELEASES_EXCLUSIVE | WAKES_NO_HERD,
                                  .variant = policy,
                                  .init = init_mutex,
                                  .acquire = acquire_mutex,
                                  .release = release_mutex,
                                  .left_over = left_in_mutex,
                                  .condition_init = init_cond,
                                  .wait = wait_cond,
                                  .signal = signal_cond,
                                  .condition_destroy = destroy_cond,
                                  .current_thread = current_thread,
                                  .interrupt = interrupt_thread});
}

static void add_rwlock(const char *name, enum rwlock_variant variant, unsigned traits)
{
    subject_add(
        &(struct subject){.name = name,
                          .traits = traits | HAS_EXCLUSIVE | HAS_SHARED | INTERRUPTIBLE | CONVERTS,
                          .variant = variant,
                          .init = init_rwlock,
                          .acquire = acquire_rwlock,
                          .release = release_rwlock,
                          .left_over = left_in_rwlock,
                          .convert = convert_rwlock,
                          .current_thread = current_thread,
                          .interrupt = interrupt_thread});
}

__attribute__((constructor)) static void add_engine_subjects(void)
{
    thread_setup();
    barrier_enable(NULL);
    add_mutex("engine/biased", MUTEX_POLICY_BIASED, 0);
    add_mutex("engine/aqs", MUTEX_POLICY_AQS, 0);
    add_mutex("engine/aqs-fair", MUTEX_POLICY_AQS_FAIR, FAIR);
    add_rwlock("engine/rwlock", RWLOCK_POLITE, REENTERS_SHARED | ANYONE_RELEASES_SHARED);
    add_rwlock("engine/rwlock-strict", RWLOCK_STRICT, ANYONE_RELEASES_SHARED);
    add_rwlock("engine/rwlock-fair", RWLOCK_FAIR, REENTERS_SHARED | FAIR);
}
