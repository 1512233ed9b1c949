/*
 * Locks and synchronizers in the manner of java.util.concurrent, for C99 and C++11 or later.
 *
 *     cc program.c $(pkg-config --cflags --libs lockstat-sync)
 *
 * An object is ready once it has its _INIT value or has been through its _init function. Its
 * fields are private. It serves the threads of one process, and must not be moved or copied.
 *
 * A function that returns an int gives 0 or an error number, and leaves errno alone. Every call
 * that can block takes a lockstat_wait_t, and so may fail with:
 *
 *     EBUSY      LOCKSTAT_TRY, and the call would have had to wait
 *     ETIMEDOUT  the time ran out
 *     EINTR      the wait is interruptible and the thread was interrupted, before the call or
 *                during it; this takes the interrupt. Signals never end a wait.
 *     EINVAL     the wait is malformed
 *
 * All that a thread did before a release happens before all that follows a later acquisition. A
 * release does not touch the object once it has taken effect, so the thread that acquires next may
 * free it. The _destroy functions return EBUSY for an object that is in use. No call is a
 * cancellation point.
 */
#ifndef LOCKSTAT_SYNC_H
#define LOCKSTAT_SYNC_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* For the `order` of an object. */
enum {
    LOCKSTAT_BARGING = 0, /* a newcomer may pass threads that are waiting: much the faster */
    LOCKSTAT_FAIR = 1     /* first come, first served; a try does not pass a waiter either */
};

/* How often one thread may hold one lock. One more is EOVERFLOW. */
#define LOCKSTAT_HOLDS_MAX 0xffffffU
/* The largest state of a synchronizer, number of permits, and count of a latch. */
#define LOCKSTAT_STATE_MAX UINT64_C(0xffffffffffff)

/* Names that end in an underscore are private. */
#define LOCKSTAT_OBJECT_(bytes) uint64_t setting_, word_, rest_[(bytes) / 8 - 2]
#define LOCKSTAT_WORD_(state) ((state)*UINT64_C(0x10000))

/* ---- How long to wait ---- */

typedef struct lockstat_wait {
    uint64_t how_;
    int64_t time_;
} lockstat_wait_t;

enum {
    LOCKSTAT_WAIT_FOREVER_,
    LOCKSTAT_WAIT_NEVER_,
    LOCKSTAT_WAIT_WITHIN_,
    LOCKSTAT_WAIT_INTERRUPTIBLE_ = 0x100
};

static inline lockstat_wait_t lockstat_wait_(uint64_t how, int64_t nanoseconds)
{
    lockstat_wait_t wait = {how, nanoseconds};
    return wait;
}

#define LOCKSTAT_FOREVER lockstat_wait_(LOCKSTAT_WAIT_FOREVER_, 0)
#define LOCKSTAT_TRY lockstat_wait_(LOCKSTAT_WAIT_NEVER_, 0)
/* For ever, unless the thread is interrupted. */
#define LOCKSTAT_INTERRUPTIBLY lockstat_interruptibly(LOCKSTAT_FOREVER)

/* For at most this long, on the monotonic clock, from when the call begins to wait. */
static inline lockstat_wait_t lockstat_within(int64_t nanoseconds)
{
    return lockstat_wait_(LOCKSTAT_WAIT_WITHIN_, nanoseconds);
}

/* Until a time on CLOCK_MONOTONIC or CLOCK_REALTIME. */
struct timespec;
lockstat_wait_t lockstat_until(int clock, const struct timespec *deadline);

/* The same wait, which lockstat_interrupt ends too. */
static inline lockstat_wait_t lockstat_interruptibly(lockstat_wait_t wait)
{
    wait.how_ |= LOCKSTAT_WAIT_INTERRUPTIBLE_;
    return wait;
}

/* ---- Threads: park, unpark and interrupt ---- */

/* Compare with ==. Never reused, so it is safe to keep after its thread has ended. */
typedef uint64_t lockstat_thread_t;
#define LOCKSTAT_NO_THREAD UINT64_C(0)

lockstat_thread_t lockstat_self(void);

/*
 * Takes the calling thread's one permit, waiting for it if need be. Never returns 0 without it.
 * `blocker` is for lockstat_blocker, and may be NULL.
 */
int lockstat_park(const void *blocker, lockstat_wait_t wait);
/* Gives the thread its permit. Permits do not add up. May be ESRCH if the thread has ended. */
int lockstat_unpark(lockstat_thread_t thread);
/* Ends the thread's current or next interruptible call with EINTR. ESRCH if it has ended. */
int lockstat_interrupt(lockstat_thread_t thread);
bool lockstat_is_interrupted(lockstat_thread_t thread);
/* Clears the calling thread's interrupt, and returns whether it had one. */
bool lockstat_take_interrupt(void);
/* The object that the thread is waiting for, or what it gave to lockstat_park; else NULL. */
const void *lockstat_blocker(lockstat_thread_t thread);

/* ---- Reentrant lock ---- */

typedef struct lockstat_lock {
    LOCKSTAT_OBJECT_(64);
} lockstat_lock_t;
/* clang-format off */
#define LOCKSTAT_LOCK_INIT(order) {(order), 0, {0}}
/* clang-format on */

int lockstat_lock_init(lockstat_lock_t *lock, unsigned order);
int lockstat_lock_destroy(lockstat_lock_t *lock);
int lockstat_lock_acquire(lockstat_lock_t *lock, lockstat_wait_t wait);
/* EPERM unless the caller holds it. */
int lockstat_lock_release(lockstat_lock_t *lock);
lockstat_thread_t lockstat_lock_owner(const lockstat_lock_t *lock);
/* How often the caller holds it. */
unsigned lockstat_lock_holds(const lockstat_lock_t *lock);
/* Like every queue length, leaves out threads that are still spinning. */
unsigned lockstat_lock_queue_length(lockstat_lock_t *lock);

/* ---- Condition: any number for one lock ---- */

typedef struct lockstat_condition {
    lockstat_lock_t *lock_;
    uint64_t rest_[7];
} lockstat_condition_t;
/* clang-format off */
#define LOCKSTAT_CONDITION_INIT(lock) {(lock), {0}}
/* clang-format on */

int lockstat_condition_init(lockstat_condition_t *condition, lockstat_lock_t *lock);
int lockstat_condition_destroy(lockstat_condition_t *condition);
/*
 * Releases every hold, waits, and has them all again when it returns, whatever the result. A waiter
 * that fails has used up no signal. This and the two signals are EPERM without the lock.
 */
int lockstat_condition_wait(lockstat_condition_t *condition, lockstat_wait_t wait);
/* Chooses the thread that has waited longest. */
int lockstat_condition_signal(lockstat_condition_t *condition);
int lockstat_condition_signal_all(lockstat_condition_t *condition);
unsigned lockstat_condition_queue_length(lockstat_condition_t *condition);

/* ---- Monitor: a reentrant lock that can be biased to a thread, with one condition ---- */

typedef struct lockstat_monitor {
    LOCKSTAT_OBJECT_(128);
} lockstat_monitor_t;
/* clang-format off */
#define LOCKSTAT_MONITOR_INIT {0, 0, {0}}
/* clang-format on */

typedef enum lockstat_rung {
    LOCKSTAT_RUNG_BIASED,   /* one thread enters and exits with no atomic instruction */
    LOCKSTAT_RUNG_THIN,     /* one compare-and-swap each way, and nobody waits */
    LOCKSTAT_RUNG_SPINNING, /* a contender is awake and watching it */
    LOCKSTAT_RUNG_INFLATED  /* threads sleep on its queue */
} lockstat_rung_t;

int lockstat_monitor_init(lockstat_monitor_t *monitor);
int lockstat_monitor_destroy(lockstat_monitor_t *monitor);
int lockstat_monitor_enter(lockstat_monitor_t *monitor, lockstat_wait_t wait);
/* These four are EPERM outside the monitor. The wait is like a condition's. */
int lockstat_monitor_exit(lockstat_monitor_t *monitor);
int lockstat_monitor_wait(lockstat_monitor_t *monitor, lockstat_wait_t wait);
int lockstat_monitor_notify(lockstat_monitor_t *monitor);
int lockstat_monitor_notify_all(lockstat_monitor_t *monitor);
unsigned lockstat_monitor_holds(const lockstat_monitor_t *monitor);
lockstat_rung_t lockstat_monitor_rung(const lockstat_monitor_t *monitor);

/* ---- Read-write lock: reentrant in both modes ---- */

typedef struct lockstat_rwlock {
    LOCKSTAT_OBJECT_(96);
} lockstat_rwlock_t;
/* clang-format off */
#define LOCKSTAT_RWLOCK_INIT(order) {(order), 0, {0}}
/* clang-format on */

int lockstat_rwlock_init(lockstat_rwlock_t *lock, unsigned order);
int lockstat_rwlock_destroy(lockstat_rwlock_t *lock);
/* Never waits if the caller holds it in either mode. ENOMEM if the hold cannot be recorded. */
int lockstat_rwlock_acquire_read(lockstat_rwlock_t *lock, lockstat_wait_t wait);
/* EDEADLK if the caller holds it only for reading. */
int lockstat_rwlock_acquire_write(lockstat_rwlock_t *lock, lockstat_wait_t wait);
/* These three are EPERM unless the caller holds it in that mode. */
int lockstat_rwlock_release_read(lockstat_rwlock_t *lock);
int lockstat_rwlock_release_write(lockstat_rwlock_t *lock);
/* Trades one write hold for a read hold, with no other writer in between. */
int lockstat_rwlock_downgrade(lockstat_rwlock_t *lock);
lockstat_thread_t lockstat_rwlock_writer(const lockstat_rwlock_t *lock);
/* The caller's own. */
unsigned lockstat_rwlock_read_holds(const lockstat_rwlock_t *lock);
unsigned lockstat_rwlock_write_holds(const lockstat_rwlock_t *lock);
unsigned lockstat_rwlock_queue_length(lockstat_rwlock_t *lock);

/* ---- Stamped lock: not reentrant; a hold belongs to whoever has its stamp ---- */

typedef struct lockstat_stamped {
    LOCKSTAT_OBJECT_(96);
} lockstat_stamped_t;
/* clang-format off */
#define LOCKSTAT_STAMPED_INIT {0, 0, {0}}
/* clang-format on */

/* 0 is no stamp, and is never valid. */
typedef uint64_t lockstat_stamp_t;

int lockstat_stamped_init(lockstat_stamped_t *lock);
int lockstat_stamped_destroy(lockstat_stamped_t *lock);
/*
 * Begins a read that holds nothing; 0 during a write. Such a read runs beside writers, so both
 * sides must use atomics for its data. memory_order_relaxed is enough. Act on what was read, and
 * follow pointers, only once the stamp is validated.
 */
lockstat_stamp_t lockstat_stamped_optimistic(const lockstat_stamped_t *lock);
/* Whether no write has begun since the stamp was given. */
bool lockstat_stamped_validate(const lockstat_stamped_t *lock, lockstat_stamp_t stamp);
/* Both set *stamp, to 0 if they fail. */
int lockstat_stamped_acquire_read(lockstat_stamped_t *lock, lockstat_stamp_t *stamp,
                                  lockstat_wait_t wait);
int lockstat_stamped_acquire_write(lockstat_stamped_t *lock, lockstat_stamp_t *stamp,
                                   lockstat_wait_t wait);
/* EPERM unless the stamp stands for a hold. */
int lockstat_stamped_release(lockstat_stamped_t *lock, lockstat_stamp_t stamp);
/*
 * Conversions from any mode, which never wait. On success *stamp is replaced, and no other write
 * came between the two. Otherwise it is kept, with its hold: ESTALE if it is no longer valid, and
 * EBUSY if other threads hold the lock.
 */
int lockstat_stamped_to_write(lockstat_stamped_t *lock, lockstat_stamp_t *stamp);
int lockstat_stamped_to_read(lockstat_stamped_t *lock, lockstat_stamp_t *stamp);
int lockstat_stamped_to_optimistic(lockstat_stamped_t *lock, lockstat_stamp_t *stamp);

/* ---- Semaphore ---- */

typedef struct lockstat_semaphore {
    LOCKSTAT_OBJECT_(64);
} lockstat_semaphore_t;
/* clang-format off */
#define LOCKSTAT_SEMAPHORE_INIT(permits, order) {(order), LOCKSTAT_WORD_(permits), {0}}
/* clang-format on */

int lockstat_semaphore_init(lockstat_semaphore_t *semaphore, uint64_t permits, unsigned order);
/* Like the destroy of a latch, barrier or synchronizer, waits for woken threads to get out. */
int lockstat_semaphore_destroy(lockstat_semaphore_t *semaphore);
/* All of the permits at once, or none. */
int lockstat_semaphore_acquire(lockstat_semaphore_t *semaphore, uint64_t permits,
                               lockstat_wait_t wait);
/* From any thread, or a signal handler. EOVERFLOW past LOCKSTAT_STATE_MAX. */
int lockstat_semaphore_release(lockstat_semaphore_t *semaphore, uint64_t permits);
/* Takes every free permit, and returns how many. */
uint64_t lockstat_semaphore_drain(lockstat_semaphore_t *semaphore);
uint64_t lockstat_semaphore_permits(const lockstat_semaphore_t *semaphore);
unsigned lockstat_semaphore_queue_length(lockstat_semaphore_t *semaphore);

/* ---- Count-down latch ---- */

typedef struct lockstat_latch {
    LOCKSTAT_OBJECT_(64);
} lockstat_latch_t;
/* clang-format off */
#define LOCKSTAT_LATCH_INIT(count) {0, LOCKSTAT_WORD_(count), {0}}
/* clang-format on */

int lockstat_latch_init(lockstat_latch_t *latch, uint64_t count);
int lockstat_latch_destroy(lockstat_latch_t *latch);
/* Stops at zero, where it stays. From any thread, or a signal handler. */
int lockstat_latch_count_down(lockstat_latch_t *latch, uint64_t amount);
/* Waits for zero. */
int lockstat_latch_wait(lockstat_latch_t *latch, lockstat_wait_t wait);
uint64_t lockstat_latch_count(const lockstat_latch_t *latch);

/* ---- Cyclic barrier ---- */

typedef struct lockstat_barrier {
    LOCKSTAT_OBJECT_(96);
} lockstat_barrier_t;
#define LOCKSTAT_PARTIES_MAX 0x3ffffU
/* clang-format off */
#define LOCKSTAT_BARRIER_INIT(parties) {(parties), 0, {0}}
/* clang-format on */

/*
 * The last thread to arrive runs `action`, if there is one, before any party passes. The action
 * must return, and must not wait on this barrier.
 */
int lockstat_barrier_init(lockstat_barrier_t *barrier, unsigned parties,
                          void (*action)(void *context), void *context);
/* The first party to pass may call this, and then free the barrier. */
int lockstat_barrier_destroy(lockstat_barrier_t *barrier);
/*
 * Either every party of a round passes or none does. One that times out or is interrupted breaks
 * the barrier: the others, and all who come until a reset, get ECANCELED. LOCKSTAT_TRY arrives only
 * as the last party. `to_come` may be NULL; it gets how many had yet to arrive, so 0 for the last.
 */
int lockstat_barrier_wait(lockstat_barrier_t *barrier, unsigned *to_come, lockstat_wait_t wait);
/* Sends the present waiters away with ECANCELED, and makes the barrier whole. */
int lockstat_barrier_reset(lockstat_barrier_t *barrier);
bool lockstat_barrier_is_broken(const lockstat_barrier_t *barrier);
unsigned lockstat_barrier_waiting(const lockstat_barrier_t *barrier);

/* ---- Queued synchronizer: the template for your own ---- */

/*
 * A rule is given a copy of the state. It returns 0 to go ahead with the state as it has left it,
 * EBUSY to wait, or another error number to fail the call. The engine installs the new state
 * atomically; one above LOCKSTAT_STATE_MAX is EOVERFLOW.
 *
 * A rule must be a pure function of its arguments: it is run any number of times, and by other
 * threads. That is how a release wakes just the waiters that can proceed. Only a release wakes
 * anybody, so an acquisition must not be what lets another thread in. Waiters are woken in order,
 * up to the first whose rule says EBUSY.
 */
typedef int lockstat_rule_t(uint64_t *state, uint64_t argument);

/* A mode whose rule is NULL is ENOTSUP. */
typedef struct lockstat_rules {
    /* Exclusive: between these two, no other thread can be admitted in either mode. */
    lockstat_rule_t *try_acquire, *try_release;
    /* Shared: any number may be. */
    lockstat_rule_t *try_acquire_shared, *try_release_shared;
} lockstat_rules_t;

typedef struct lockstat_synchronizer {
    uint64_t setting_, word_, rest_[3];
    const lockstat_rules_t *rules_;
    uint64_t spare_[2];
} lockstat_synchronizer_t;
/* clang-format off */
#define LOCKSTAT_SYNCHRONIZER_INIT(rules, state, order) \
    {(order), LOCKSTAT_WORD_(state), {0}, (rules), {0}}
/* clang-format on */

/* The rules are not copied. */
int lockstat_synchronizer_init(lockstat_synchronizer_t *synchronizer, const lockstat_rules_t *rules,
                               uint64_t state, unsigned order);
int lockstat_synchronizer_destroy(lockstat_synchronizer_t *synchronizer);
int lockstat_synchronizer_acquire(lockstat_synchronizer_t *synchronizer, uint64_t argument,
                                  lockstat_wait_t wait);
int lockstat_synchronizer_acquire_shared(lockstat_synchronizer_t *synchronizer, uint64_t argument,
                                         lockstat_wait_t wait);
/* These never wait, and return what the rule does. */
int lockstat_synchronizer_release(lockstat_synchronizer_t *synchronizer, uint64_t argument);
int lockstat_synchronizer_release_shared(lockstat_synchronizer_t *synchronizer, uint64_t argument);
uint64_t lockstat_synchronizer_state(const lockstat_synchronizer_t *synchronizer);
unsigned lockstat_synchronizer_queue_length(lockstat_synchronizer_t *synchronizer);

/* ---- Striped lock: barging reentrant locks, each on a cache line of its own ---- */

#define LOCKSTAT_STRIPES 64
typedef struct lockstat_striped {
    LOCKSTAT_OBJECT_((LOCKSTAT_STRIPES + 2) * 64);
} lockstat_striped_t;
/* clang-format off */
#define LOCKSTAT_STRIPED_INIT {0, 0, {0}}
/* clang-format on */

int lockstat_striped_init(lockstat_striped_t *striped);
int lockstat_striped_destroy(lockstat_striped_t *striped);
/* The lock for a key, which may be a hash, an index or an address. */
lockstat_lock_t *lockstat_striped_lock(lockstat_striped_t *striped, uint64_t key);
/*
 * The locks for several keys, or every lock if `keys` is NULL: all or none, and in one fixed order,
 * so that two such calls cannot deadlock. The release is EPERM unless the caller holds them all.
 */
int lockstat_striped_acquire(lockstat_striped_t *striped, const uint64_t *keys, size_t count,
                             lockstat_wait_t wait);
int lockstat_striped_release(lockstat_striped_t *striped, const uint64_t *keys, size_t count);

/* ---- Bounded blocking queue: first in, first out; items are copied ---- */

typedef struct lockstat_queue {
    LOCKSTAT_OBJECT_(256);
} lockstat_queue_t;
/* Such a queue allocates its items' room at the first put, which may therefore be ENOMEM. */
/* clang-format off */
#define LOCKSTAT_QUEUE_INIT(capacity, item_size) {(capacity), (item_size), {0}}
/* clang-format on */

int lockstat_queue_init(lockstat_queue_t *queue, size_t capacity, size_t item_size);
/* Frees that room. */
int lockstat_queue_destroy(lockstat_queue_t *queue);
/* Waits while it is full. EPIPE once it is closed. */
int lockstat_queue_put(lockstat_queue_t *queue, const void *item, lockstat_wait_t wait);
/* Waits while it is empty. EPIPE once it is closed and empty. */
int lockstat_queue_take(lockstat_queue_t *queue, void *item, lockstat_wait_t wait);
int lockstat_queue_close(lockstat_queue_t *queue);
size_t lockstat_queue_size(const lockstat_queue_t *queue);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
