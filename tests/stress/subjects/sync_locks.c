/* The parts of lockstat/sync.h that can act as a lock, for the shared workloads. */
#include <stdlib.h>

#include "sync/gate.h"
#include "sync/lock.h"
#include "sync/rw.h"
#include "tests/stress/leftovers.h"
#include "tests/stress/subjects/sync.h"

enum {
    PERMITS = 3, /* an exclusive hold takes them all */
    WRITTEN = 1 << 20,
    MOST_HOLDS = 16,
};

lockstat_wait_t sync_wait_of(struct attempt attempt)
{
    if (attempt.manner == BY_TIMEOUT)
        return lockstat_interruptibly(lockstat_within((int64_t)attempt.timeout));
    if (attempt.manner == BY_TRYING)
        return LOCKSTAT_TRY;
    return attempt.manner == BY_WAITING ? LOCKSTAT_FOREVER : LOCKSTAT_INTERRUPTIBLY;
}

static void *current_thread(void)
{
    return (void *)lockstat_self();
}

static void interrupt_thread(void *thread)
{
    MUST(lockstat_interrupt((lockstat_thread_t)thread));
}

void sync_subject_add(struct subject subject)
{
    subject.traits |= INTERRUPTIBLE;
    subject.current_thread = current_thread;
    subject.interrupt = interrupt_thread;
    subject_add(&subject);
}

/* Defines the four calls of a subject, each from one expression. */
#define LOCK_CALLS(part, initialise, acquire, release, destroy)                                    \
    static int init_##part(void *lock, int order)                                                  \
    {                                                                                              \
        (void)order;                                                                               \
        return initialise;                                                                         \
    }                                                                                              \
    static int acquire_##part(void *lock, struct attempt attempt)                                  \
    {                                                                                              \
        lockstat_wait_t wait = sync_wait_of(attempt);                                              \
        __attribute__((unused)) bool shared = attempt.mode == SHARED;                              \
        return acquire;                                                                            \
    }                                                                                              \
    static int release_##part(void *lock, enum mode mode)                                          \
    {                                                                                              \
        __attribute__((unused)) bool shared = mode == SHARED;                                      \
        return release;                                                                            \
    }                                                                                              \
    static int destroy_##part(void *lock)                                                          \
    {                                                                                              \
        return destroy;                                                                            \
    }
#define CALLS_OF(part)                                                                             \
    .init = init_##part, .acquire = acquire_##part, .release = release_##part,                     \
    .destroy = destroy_##part

static const char *left_in_lock(void *object)
{
    struct lock *lock = object;
    return lock->owner ? "an owner" : mutex_left_over(&lock->mutex);
}

static const char *left_in_rw(void *rw)
{
    return rwlock_left_over(&((struct rw *)rw)->lock);
}

static const char *left_in_gate(struct gate *gate, uint64_t idle_state)
{
    if (gate_state(gate) != idle_state)
        return "a hold";
    return (uint32_t)gate->guests ? "a guest" : queue_left_over(&gate->queue);
}

LOCK_CALLS(lock, lockstat_lock_init(lock, order), lockstat_lock_acquire(lock, wait),
           lockstat_lock_release(lock), lockstat_lock_destroy(lock))

static int init_condition(void *condition, void *lock, int order)
{
    (void)order;
    return lockstat_condition_init(condition, lock);
}

static int wait_condition(void *condition, void *lock, struct attempt attempt)
{
    (void)lock;
    return lockstat_condition_wait(condition, sync_wait_of(attempt));
}

static int signal_condition(void *condition, bool all)
{
    return all ? lockstat_condition_signal_all(condition) : lockstat_condition_signal(condition);
}

static int destroy_condition(void *condition)
{
    return lockstat_condition_destroy(condition);
}

LOCK_CALLS(monitor, lockstat_monitor_init(lock), lockstat_monitor_enter(lock, wait),
           lockstat_monitor_exit(lock), lockstat_monitor_destroy(lock))

static int point_to_monitor(void *condition, void *monitor, int order)
{
    (void)order;
    *(void **)condition = monitor;
    return 0;
}

static int wait_monitor(void *condition, void *monitor, struct attempt attempt)
{
    (void)condition;
    return lockstat_monitor_wait(monitor, sync_wait_of(attempt));
}

static int notify_monitor(void *condition, bool all)
{
    lockstat_monitor_t *monitor = *(void **)condition;
    return all ? lockstat_monitor_notify_all(monitor) : lockstat_monitor_notify(monitor);
}

LOCK_CALLS(rwlock, lockstat_rwlock_init(lock, order),
           (shared ? lockstat_rwlock_acquire_read : lockstat_rwlock_acquire_write)(lock, wait),
           (shared ? lockstat_rwlock_release_read : lockstat_rwlock_release_write)(lock),
           lockstat_rwlock_destroy(lock))

static bool convert_rwlock(void *lock, enum mode to)
{
    if (to == SHARED)
        return lockstat_rwlock_downgrade(lock) == 0;
    REQUIRE(lockstat_rwlock_acquire_write(lock, LOCKSTAT_FOREVER) == EDEADLK, "an upgrade");
    return false;
}

/* Where this thread keeps its stamp, or its keys, for a lock that it holds. 0 frees the place. */
static uint64_t *token_for(const void *lock)
{
    static __thread struct token {
        const void *lock;
        uint64_t value;
    } tokens[MOST_HOLDS];
    struct token *vacant = NULL;
    for (struct token *token = tokens; token < tokens + MOST_HOLDS; token++) {
        if (!token->value)
            vacant = token;
        else if (token->lock == lock)
            return &token->value;
    }
    REQUIRE(vacant, "more than %d holds", MOST_HOLDS);
    vacant->lock = lock;
    return &vacant->value;
}

static uint64_t spend_token(const void *lock)
{
    uint64_t *token = token_for(lock);
    uint64_t value = *token;
    *token = 0;
    return value;
}

/* Sometimes by way of an optimistic read. */
static int take_stamp(lockstat_stamped_t *lock, bool shared, lockstat_wait_t wait)
{
    lockstat_stamp_t *stamp = token_for(lock);
    *stamp = lockstat_stamped_optimistic(lock);
    if (one_in(2) &&
        (shared ? lockstat_stamped_to_read : lockstat_stamped_to_write)(lock, stamp) == 0)
        return 0;
    return (shared ? lockstat_stamped_acquire_read : lockstat_stamped_acquire_write)(lock, stamp,
                                                                                     wait);
}

static int give_stamp(lockstat_stamped_t *lock)
{
    lockstat_stamp_t stamp = spend_token(lock);
    return one_in(2) ? lockstat_stamped_release(lock, stamp)
                     : lockstat_stamped_to_optimistic(lock, &stamp);
}

LOCK_CALLS(stamped, lockstat_stamped_init(lock), take_stamp(lock, shared, wait), give_stamp(lock),
           lockstat_stamped_destroy(lock))

static bool convert_stamped(void *lock, enum mode to)
{
    return (to == SHARED ? lockstat_stamped_to_read
                         : lockstat_stamped_to_write)(lock, token_for(lock)) == 0;
}

LOCK_CALLS(semaphore, lockstat_semaphore_init(lock, PERMITS, order),
           lockstat_semaphore_acquire(lock, shared ? 1 : PERMITS, wait),
           lockstat_semaphore_release(lock, shared ? 1 : PERMITS), lockstat_semaphore_destroy(lock))

static const char *left_in_semaphore(void *gate)
{
    return left_in_gate(gate, PERMITS);
}

/* A read-write lock: each reader adds 1 to the state, and a writer WRITTEN. */
static int add_hold(uint64_t *state, uint64_t hold)
{
    if (*state >= WRITTEN || (*state && hold == WRITTEN))
        return EBUSY;
    *state += hold;
    return 0;
}

static int remove_hold(uint64_t *state, uint64_t hold)
{
    *state -= hold;
    return 0;
}

static const lockstat_rules_t rules = {add_hold, remove_hold, add_hold, remove_hold};

LOCK_CALLS(synchronizer, lockstat_synchronizer_init(lock, &rules, 0, order),
           shared ? lockstat_synchronizer_acquire_shared(lock, 1, wait)
                  : lockstat_synchronizer_acquire(lock, WRITTEN, wait),
           shared ? lockstat_synchronizer_release_shared(lock, 1)
                  : lockstat_synchronizer_release(lock, WRITTEN),
           lockstat_synchronizer_destroy(lock))

static const char *left_in_synchronizer(void *gate)
{
    return left_in_gate(gate, 0);
}

/* It is larger than a page, which holds a pointer to it. Any two of these sets share a key. */
static const uint64_t key_sets[][2] = {{1, 2}, {3, 2}, {3, 1}};

static int create_striped(lockstat_striped_t **striped)
{
    *striped = malloc(sizeof **striped);
    return *striped ? lockstat_striped_init(*striped) : ENOMEM;
}

static int take_stripes(lockstat_striped_t **striped, lockstat_wait_t wait)
{
    const uint64_t *keys = key_sets[random_below(sizeof key_sets / sizeof *key_sets)];
    int error = lockstat_striped_acquire(*striped, keys, 2, wait);
    if (!error)
        *token_for(striped) = (uintptr_t)keys;
    return error;
}

/* The last holder may be done while the one before it still has another stripe to release. */
static int free_striped(lockstat_striped_t **striped)
{
    MUST(lockstat_striped_acquire(*striped, NULL, 0, LOCKSTAT_FOREVER));
    MUST(lockstat_striped_release(*striped, NULL, 0));
    int error = lockstat_striped_destroy(*striped);
    free(*striped);
    return error;
}

LOCK_CALLS(striped, create_striped(lock), take_stripes(lock, wait),
           lockstat_striped_release(*(void **)lock, (uint64_t *)spend_token(lock), 2),
           free_striped(lock))

static const char *left_in_striped(void *striped)
{
    const char *left = NULL;
    for (uint64_t key = 1; key <= 3 && !left; key++)
        left = left_in_lock(lockstat_striped_lock(*(void **)striped, key));
    return left;
}

static void add_in_both_orders(struct subject subject, const char *fair_name)
{
    sync_subject_add(subject);
    subject.name = fair_name;
    subject.variant = LOCKSTAT_FAIR;
    subject.traits |= FAIR;
    sync_subject_add(subject);
}

__attribute__((constructor)) static void add_sync_locks(void)
{
    const unsigned both = HAS_EXCLUSIVE | HAS_SHARED;
    const unsigned anyone = ANYONE_RELEASES_EXCLUSIVE | ANYONE_RELEASES_SHARED;
    const unsigned monitor = HAS_EXCLUSIVE | REENTERS_EXCLUSIVE | HAS_CONDITION;
    add_in_both_orders((struct subject){.name = "sync/lock",
                                        .traits = monitor | WAKES_NO_HERD,
                                        CALLS_OF(lock),
                                        .left_over = left_in_lock,
                                        .condition_init = init_condition,
                                        .wait = wait_condition,
                                        .signal = signal_condition,
                                        .condition_destroy = destroy_condition,
                                        .signals_need_lock = true},
                       "sync/lock-fair");
    sync_subject_add((struct subject){.name = "sync/monitor",
                                      .traits = monitor,
                                      CALLS_OF(monitor),
                                      .left_over = left_in_lock,
                                      .condition_init = point_to_monitor,
                                      .wait = wait_monitor,
                                      .signal = notify_monitor,
                                      .signals_need_lock = true});
    add_in_both_orders(
        (struct subject){.name = "sync/rwlock",
                         .traits = both | REENTERS_EXCLUSIVE | REENTERS_SHARED | CONVERTS,
                         CALLS_OF(rwlock),
                         .left_over = left_in_rw,
                         .convert = convert_rwlock},
        "sync/rwlock-fair");
    sync_subject_add((struct subject){.name = "sync/stamped",
                                      .traits = both | CONVERTS,
                                      CALLS_OF(stamped),
                                      .left_over = left_in_rw,
                                      .convert = convert_stamped});
    add_in_both_orders((struct subject){.name = "sync/semaphore",
                                        .traits = both | anyone,
                                        .capacity = PERMITS,
                                        CALLS_OF(semaphore),
                                        .left_over = left_in_semaphore},
                       "sync/semaphore-fair");
    add_in_both_orders((struct subject){.name = "sync/synchronizer",
                                        .traits = both | anyone,
                                        CALLS_OF(synchronizer),
                                        .left_over = left_in_synchronizer},
                       "sync/synchronizer-fair");
    sync_subject_add((struct subject){.name = "sync/striped",
                                      .traits = HAS_EXCLUSIVE,
                                      CALLS_OF(striped),
                                      .left_over = left_in_striped});
}
