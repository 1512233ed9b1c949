/* The kinds that stay with glibc, alone and paired with ours. */
#include "tests/scenarios/support/locking.h"

#include <sched.h>

enum {
    TICKETS = 300,
    WAITERS = 3,
};

enum mutex_kind {
    ORDINARY,
    SHARED,
    ROBUST,
    INHERITING,
    SHARED_AND_ROBUST,
    MUTEX_KIND_COUNT,
};

static void init_mutex_of_kind(pthread_mutex_t *mutex, enum mutex_kind kind, int type)
{
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_settype(&attributes, type));
    if (kind == SHARED || kind == SHARED_AND_ROBUST)
        OK(pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    if (kind == ROBUST || kind == SHARED_AND_ROBUST)
        OK(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST));
    if (kind == INHERITING)
        OK(pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT));
    OK(pthread_mutex_init(mutex, &attributes));
}

static struct gate *new_gate(enum mutex_kind kind, int type, int cond_sharing)
{
    struct gate *gate = map_shared_pages(PAGE);
    init_mutex_of_kind(&gate->mutex, kind, type);
    pthread_condattr_t attributes;
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setpshared(&attributes, cond_sharing));
    OK(pthread_cond_init(&gate->cond, &attributes));
    warm_mutex(&gate->mutex);
    return gate;
}

static void for_each_pairing(void (*check)(struct gate *gate))
{
    for (enum mutex_kind kind = ORDINARY; kind < MUTEX_KIND_COUNT; kind++) {
        check(new_gate(kind, PTHREAD_MUTEX_ERRORCHECK, PTHREAD_PROCESS_PRIVATE));
        check(new_gate(kind, PTHREAD_MUTEX_ERRORCHECK, PTHREAD_PROCESS_SHARED));
    }
}

static int take_many(void *gate)
{
    for (int i = 0; i < TICKETS; i++)
        OK(i % 2 ? take_ticket(gate) : take_ticket_timed(gate));
    return 0;
}

static void give_many(struct gate *gate)
{
    for (int i = 0; i < TICKETS; i++) {
        OK(give_ticket(gate));
        AWAIT(i % 16 || gate->arrived > i);
    }
}

static void signal_and_broadcast(struct gate *gate)
{
    struct actor *taker = started_in(take_many, gate);
    give_many(gate);
    OK(finish_and_retire(taker));

    struct actor *waiters[WAITERS];
    for (int i = 0; i < WAITERS; i++)
        waiters[i] = waiting_at(gate, take_ticket);
    OK(lock(&gate->mutex));
    gate->tickets = WAITERS;
    OK(pthread_cond_broadcast(&gate->cond));
    OK(pthread_cond_destroy(&gate->cond));
    memset(&gate->cond, -1, sizeof gate->cond);
    OK(unlock(&gate->mutex));
    for (int i = 0; i < WAITERS; i++)
        OK(finish_and_retire(waiters[i]));
    expect_working_mutex(&gate->mutex);
}

SCENARIO(every_pairing_wakes_its_waiters)
{
    for_each_pairing(signal_and_broadcast);
    signal_and_broadcast(new_gate(ORDINARY, PTHREAD_MUTEX_NORMAL, PTHREAD_PROCESS_SHARED));
    signal_and_broadcast(new_gate(SHARED, PTHREAD_MUTEX_NORMAL, PTHREAD_PROCESS_PRIVATE));
}

static void time_out(struct gate *gate)
{
    struct timespec deadline = microseconds_from_now(CLOCK_MONOTONIC, BRIEFLY);
    EXPECT(pthread_cond_wait(&gate->cond, &gate->mutex), EPERM);
    OK(lock(&gate->mutex));
    EXPECT(pthread_cond_clockwait(&gate->cond, &gate->mutex, CLOCK_MONOTONIC, &deadline),
           ETIMEDOUT);
    CHECK(has_passed(CLOCK_MONOTONIC, deadline));
    EXPECT(elsewhere(try_lock, &gate->mutex), EBUSY);
    OK(unlock(&gate->mutex));
    expect_working_gate(gate);
}

SCENARIO(every_pairing_times_out_holding_the_mutex)
{
    for_each_pairing(time_out);
}

static void time_out_by(clockid_t clock, int sharing)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t cond;
    pthread_condattr_t attributes;
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setpshared(&attributes, sharing));
    OK(pthread_condattr_setclock(&attributes, clock));
    OK(pthread_cond_init(&cond, &attributes));
    OK(lock(&mutex));
    /* More than once, since glibc's waits change the words around the one that names the clock. */
    for (int i = 0; i < WAITERS; i++) {
        struct timespec deadline = microseconds_from_now(clock, BRIEFLY);
        EXPECT(pthread_cond_timedwait(&cond, &mutex, &deadline), ETIMEDOUT);
        CHECK(has_passed(clock, deadline));
    }
    OK(unlock(&mutex));
}

SCENARIO(a_condvar_keeps_its_clock)
{
    time_out_by(CLOCK_MONOTONIC, PTHREAD_PROCESS_PRIVATE);
    time_out_by(CLOCK_MONOTONIC, PTHREAD_PROCESS_SHARED);
    time_out_by(CLOCK_REALTIME, PTHREAD_PROCESS_PRIVATE);
    time_out_by(CLOCK_REALTIME, PTHREAD_PROCESS_SHARED);
}

static void unlock_as_owner(void *mutex)
{
    OK(unlock(mutex));
}

static int take_until_cancelled(void *argument)
{
    struct gate *gate = argument;
    pthread_cleanup_push(unlock_as_owner, &gate->mutex);
    take_ticket(gate);
    pthread_cleanup_pop(false);
    return 0;
}

static void cancel_a_waiter(struct gate *gate)
{
    struct actor *waiter = waiting_at(gate, take_until_cancelled);
    OK(pthread_cancel(waiter->thread));
    retire_cancelled(waiter);
    expect_working_gate(gate);
    OK(pthread_cond_destroy(&gate->cond));
}

SCENARIO(every_pairing_survives_cancellation)
{
    for_each_pairing(cancel_a_waiter);
}

SCENARIO(a_shared_mutex_and_condvar_work_across_processes)
{
    struct gate *gate = new_gate(SHARED, PTHREAD_MUTEX_NORMAL, PTHREAD_PROCESS_SHARED);
    pid_t child = fork_child();
    if (child == 0)
        _exit(take_many(gate));
    give_many(gate);
    expect_clean_exit(child);
    EXPECT(gate->tickets, 0);
}

SCENARIO(a_shared_rwlock_works_across_processes)
{
    pthread_rwlock_t *rwlock = map_shared_pages(PAGE);
    pthread_rwlockattr_t attributes;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    OK(pthread_rwlock_init(rwlock, &attributes));
    atomic_bool *refused = (atomic_bool *)(rwlock + 1);
    warm_rwlock(rwlock);
    OK(read_lock(rwlock));
    pid_t child = fork_child();
    if (child == 0) {
        EXPECT(write_briefly(rwlock), ETIMEDOUT);
        *refused = true;
        _exit(pass_write(rwlock));
    }
    AWAIT(*refused);
    sleep_microseconds(BRIEFLY);
    OK(rw_unlock(rwlock));
    expect_clean_exit(child);
}

SCENARIO(a_robust_mutex_reports_a_dead_thread)
{
    pthread_mutex_t *mutex = &new_gate(ROBUST, PTHREAD_MUTEX_NORMAL, 0)->mutex;
    OK(elsewhere(lock, mutex));
    EXPECT(lock(mutex), EOWNERDEAD);
    OK(pthread_mutex_consistent(mutex));
    OK(unlock(mutex));
    expect_working_mutex(mutex);
    OK(elsewhere(lock, mutex));
    EXPECT(try_lock(mutex), EOWNERDEAD);
    OK(unlock(mutex));
    EXPECT(lock(mutex), ENOTRECOVERABLE);
}

SCENARIO(a_robust_mutex_reports_a_dead_process)
{
    pthread_mutex_t *mutex = &new_gate(SHARED_AND_ROBUST, PTHREAD_MUTEX_NORMAL, 0)->mutex;
    pid_t child = fork_child();
    if (child == 0)
        _exit(lock(mutex));
    expect_clean_exit(child);
    EXPECT(lock_briefly(mutex), EOWNERDEAD);
}

static int wait_once(void *argument)
{
    struct gate *gate = argument;
    OK(lock(&gate->mutex));
    gate->arrived++;
    return pthread_cond_wait(&gate->cond, &gate->mutex);
}

SCENARIO(a_condvar_wait_reports_a_dead_owner)
{
    struct gate *gate = new_gate(ROBUST, PTHREAD_MUTEX_NORMAL, PTHREAD_PROCESS_PRIVATE);
    struct actor *waiter = waiting_at(gate, wait_once);
    OK(elsewhere(lock, &gate->mutex));
    OK(pthread_cond_signal(&gate->cond));
    EXPECT(finish(waiter), EOWNERDEAD);
}

SCENARIO_WITH(a_priority_ceiling_is_kept, COLD_ONLY)
{
    int ceiling = sched_get_priority_min(SCHED_FIFO), found;
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_PROTECT));
    OK(pthread_mutexattr_setprioceiling(&attributes, ceiling));
    pthread_mutex_t protected, ordinary = PTHREAD_MUTEX_INITIALIZER;
    OK(pthread_mutex_init(&protected, &attributes));
    OK(pthread_mutex_setprioceiling(&protected, ceiling + 1, &found));
    EXPECT(found, ceiling);
    OK(pthread_mutex_getprioceiling(&protected, &found));
    EXPECT(found, ceiling + 1);
    EXPECT(lock(&protected), EINVAL); /* a time-shared thread cannot be raised to the ceiling */

    EXPECT(pthread_mutex_getprioceiling(&ordinary, &found), EINVAL);
    EXPECT(pthread_mutex_setprioceiling(&ordinary, ceiling, &found), EINVAL);
    EXPECT(pthread_mutex_consistent(&ordinary), EINVAL);
    expect_working_mutex(&ordinary);
}

SCENARIO(an_object_changes_sides_when_initialised_again)
{
    pthread_mutex_t mutex;
    for (enum mutex_kind kind = SHARED; kind < MUTEX_KIND_COUNT; kind++) {
        for (int turn = 0; turn < 2; turn++) {
            init_mutex_of_kind(&mutex, turn ? ORDINARY : kind, PTHREAD_MUTEX_NORMAL);
            warm_mutex(&mutex);
            expect_working_mutex(&mutex);
        }
    }
}
