/* Who may release a lock, in what order, and who may pass whom. */
#include "tests/scenarios/support/locking.h"
#include "tests/support/scheduling.h"

enum {
    DOZENS = 96,
    COPRIME_STRIDE = 37,
    SUCCESSORS = 8,
    DEPTH = 70000, /* more than 16 bits */
    HANDOVERS = 300,
};

static pthread_mutex_t mutex;
static pthread_rwlock_t rwlock;

SCENARIO(mutex_unlocked_by_another_thread)
{
    for (int round = 0; round < 3; round++) {
        warm_mutex(&mutex);
        OK(lock(&mutex));
        OK(elsewhere(unlock, &mutex));
        OK(probe_mutex(&mutex));
    }
    warm_mutex(&mutex);
    expect_working_mutex(&mutex);
}

SCENARIO(mutex_unlocked_by_another_thread_wakes_its_owner)
{
    struct actor *owner = new_actor();
    OK(perform(owner, warm_mutex, &mutex));
    OK(perform(owner, lock, &mutex));
    begin(owner, pass_mutex, &mutex);
    CHECK(!settle(owner));
    OK(unlock(&mutex));
    OK(finish_and_retire(owner));
    expect_working_mutex(&mutex);
}

static pthread_mutex_t turns[2];

static int take_turns(void *mine)
{
    pthread_mutex_t *theirs = mine == &turns[0] ? &turns[1] : &turns[0];
    static int moves;
    for (int i = 0; i < HANDOVERS; i++) {
        OK(lock(mine));
        EXPECT(moves++ % 2, (pthread_mutex_t *)mine - turns);
        OK(unlock(theirs));
    }
    return 0;
}

SCENARIO(mutexes_as_binary_semaphores)
{
    warm_mutex(&turns[0]);
    warm_mutex(&turns[1]);
    OK(lock(&turns[1]));
    struct actor *partner = started_in(take_turns, &turns[1]);
    take_turns(&turns[0]);
    OK(finish_and_retire(partner));
}

SCENARIO(read_lock_released_by_another_thread)
{
    for (int round = 0; round < 3; round++) {
        warm_rwlock(&rwlock);
        OK(read_lock(&rwlock));
        OK(elsewhere(rw_unlock, &rwlock));
        OK(elsewhere(probe_write, &rwlock));
    }
    warm_rwlock(&rwlock);
    expect_working_rwlock(&rwlock);
}

SCENARIO(read_lock_released_by_another_thread_wakes_a_writer)
{
    warm_rwlock(&rwlock);
    OK(read_lock(&rwlock));
    OK(read_lock(&rwlock));
    struct actor *writer = blocked_in(pass_write, &rwlock);
    OK(elsewhere(rw_unlock, &rwlock));
    CHECK(!settle(writer));
    OK(elsewhere(rw_unlock, &rwlock));
    OK(finish_and_retire(writer));
    expect_working_rwlock(&rwlock);
}

SCENARIO(checked_kinds_refuse_another_thread)
{
    static const int types[] = {PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_RECURSIVE};
    for (int i = 0; i < COUNT_OF(types); i++) {
        init_mutex(&mutex, types[i]);
        warm_mutex(&mutex);
        EXPECT(unlock(&mutex), EPERM);
        OK(lock(&mutex));
        EXPECT(elsewhere(unlock, &mutex), EPERM);
        EXPECT(elsewhere(try_lock, &mutex), EBUSY);
        OK(unlock(&mutex));
        expect_working_mutex(&mutex);
    }
}

static void exit_holding(operation *warm, operation *acquire, void *object)
{
    struct actor *owner = new_actor();
    OK(perform(owner, warm, object));
    OK(perform(owner, acquire, object));
    retire(owner);
}

/* Each successor may inherit the dead thread's stack, descriptor and any record of it. */
SCENARIO(a_lock_stays_held_after_its_owner_exits)
{
    FOR_EACH_MODE (mode) {
        if (mode->acquire == write_lock)
            continue; /* glibc lets only the writer itself release */
        union any_lock object = {.rwlock = PTHREAD_RWLOCK_INITIALIZER};
        exit_holding(mode->warm, mode->acquire, &object);
        for (int i = 0; i < SUCCESSORS; i++) {
            OK(elsewhere(warm_mutex, &mutex));
            EXPECT(elsewhere(mode->try_alone, &object), EBUSY);
        }
        struct actor *waiter = blocked_in(mode->acquire_alone, &object);
        OK(mode->release(&object));
        OK(finish(waiter));
        OK(perform(waiter, mode->release, &object));
    }
}

SCENARIO(a_dead_owner_has_no_heir)
{
    static const int types[] = {PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_RECURSIVE};
    for (int i = 0; i < COUNT_OF(types); i++) {
        init_mutex(&mutex, types[i]);
        exit_holding(warm_mutex, lock, &mutex);
        EXPECT(elsewhere(try_lock, &mutex), EBUSY);
        EXPECT(elsewhere(lock_briefly, &mutex), ETIMEDOUT);
        EXPECT(elsewhere(unlock, &mutex), EPERM);
    }
    exit_holding(warm_rwlock, write_lock, &rwlock);
    EXPECT(elsewhere(read_briefly, &rwlock), ETIMEDOUT);
}

SCENARIO(a_lock_is_free_after_its_only_user_exits)
{
    OK(elsewhere(warm_mutex, &mutex));
    OK(elsewhere(warm_rwlock, &rwlock));
    expect_working_mutex(&mutex);
    expect_working_rwlock(&rwlock);
}

static void hold_dozens(const struct lock_mode *mode)
{
    union any_lock *objects = map_pages(DOZENS * sizeof *objects);
    struct actor *other = new_actor();
    for (int i = 0; i < DOZENS; i++)
        mode->warm(&objects[i]);
    for (int i = 0; i < DOZENS; i++)
        OK(mode->acquire(&objects[i]));
    for (int i = 0; i < DOZENS; i++) {
        void *object = &objects[i * COPRIME_STRIDE % DOZENS];
        if (i % 2)
            EXPECT(perform(other, mode->try_alone, object), EBUSY);
        OK(mode->release(object));
        OK(perform(other, mode->try_alone, object));
        OK(perform(other, mode->release, object));
    }
}

SCENARIO(dozens_held_and_released_out_of_order)
{
    FOR_EACH_MODE (mode)
        hold_dozens(mode);
}

SCENARIO(hand_over_hand)
{
    static pthread_mutex_t chain[DOZENS];
    for (int i = 0; i < DOZENS; i++)
        warm_mutex(&chain[i]);
    OK(lock(&chain[0]));
    for (int i = 1; i < DOZENS; i++) {
        OK(lock(&chain[i]));
        OK(unlock(&chain[i - 1]));
    }
    EXPECT(elsewhere(try_lock, &chain[DOZENS - 1]), EBUSY);
    OK(elsewhere(probe_mutex, &chain[DOZENS - 2]));
    OK(elsewhere(probe_mutex, &chain[0]));
}

static void nest_deeply(operation *acquire, operation *release, operation *probe, void *object)
{
    for (int i = 0; i < DEPTH; i++)
        OK(acquire(object));
    for (int i = 1; i < DEPTH; i++)
        OK(release(object));
    EXPECT(elsewhere(probe, object), EBUSY);
    OK(release(object));
    OK(elsewhere(probe, object));
}

SCENARIO(deep_recursion)
{
    init_mutex(&mutex, PTHREAD_MUTEX_RECURSIVE);
    warm_mutex(&mutex);
    nest_deeply(lock, unlock, probe_mutex, &mutex);
    warm_rwlock(&rwlock);
    nest_deeply(read_lock, rw_unlock, probe_write, &rwlock);
}

static struct actor *read_with_a_writer_waiting(int kind)
{
    pthread_rwlockattr_t attributes;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setkind_np(&attributes, kind));
    OK(pthread_rwlock_init(&rwlock, &attributes));
    warm_rwlock(&rwlock);
    OK(read_lock(&rwlock));
    struct actor *writer = blocked_in(pass_write, &rwlock);
    sleep_microseconds(LONG_WAIT);
    return writer;
}

/* glibc treats PREFER_WRITER as PREFER_READER, because of this very case. */
static const int recursive_kinds[] = {PTHREAD_RWLOCK_PREFER_READER_NP,
                                      PTHREAD_RWLOCK_PREFER_WRITER_NP};

SCENARIO(read_again_while_a_writer_waits)
{
    for (int i = 0; i < COUNT_OF(recursive_kinds); i++) {
        struct actor *writer = read_with_a_writer_waiting(recursive_kinds[i]);
        OK(pass_read(&rwlock));
        OK(probe_read(&rwlock));
        OK(read_briefly(&rwlock));
        OK(rw_unlock(&rwlock));
        CHECK(!has_finished(writer));
        OK(rw_unlock(&rwlock));
        OK(finish_and_retire(writer));
    }
}

SCENARIO(a_reader_depends_on_a_second_while_a_writer_waits)
{
    for (int i = 0; i < COUNT_OF(recursive_kinds); i++) {
        struct actor *writer = read_with_a_writer_waiting(recursive_kinds[i]);
        OK(elsewhere(pass_read, &rwlock));
        OK(elsewhere(probe_read, &rwlock));
        OK(elsewhere(read_briefly, &rwlock));
        OK(rw_unlock(&rwlock));
        CHECK(!has_finished(writer));
        OK(rw_unlock(&rwlock));
        OK(finish_and_retire(writer));
    }
}

SCENARIO(nonrecursive_kind_holds_readers_behind_a_writer)
{
    struct actor *writer = read_with_a_writer_waiting(PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    EXPECT(elsewhere(try_read, &rwlock), EBUSY);
    EXPECT(elsewhere(read_briefly, &rwlock), ETIMEDOUT);
    struct actor *reader = blocked_in(read_lock, &rwlock);
    OK(rw_unlock(&rwlock));
    OK(finish_and_retire(writer));
    OK(finish(reader));
    OK(perform(reader, rw_unlock, &rwlock));
}

static int write_for_a_long_wait(void *object)
{
    struct timespec deadline = microseconds_from_now(CLOCK_MONOTONIC, LONG_WAIT);
    return pthread_rwlock_clockwrlock(object, CLOCK_MONOTONIC, &deadline);
}

SCENARIO(a_writer_that_gives_up_lets_readers_in)
{
    rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    warm_rwlock(&rwlock);
    OK(read_lock(&rwlock));
    struct actor *writer = started_in(write_for_a_long_wait, &rwlock);
    settle(writer);
    OK(elsewhere(pass_read, &rwlock));
    EXPECT(finish_and_retire(writer), ETIMEDOUT);
    EXPECT(elsewhere(try_write, &rwlock), EBUSY);
    OK(rw_unlock(&rwlock));
    expect_working_rwlock(&rwlock);
}

SCENARIO(all_waiting_readers_enter_together)
{
    warm_rwlock(&rwlock);
    OK(write_lock(&rwlock));
    struct actor *first = blocked_in(read_lock, &rwlock);
    struct actor *writer = blocked_in(pass_write, &rwlock);
    struct actor *second = blocked_in(read_lock, &rwlock);
    OK(rw_unlock(&rwlock));
    OK(finish(first));
    OK(finish(second));
    OK(perform(first, rw_unlock, &rwlock));
    OK(perform(second, rw_unlock, &rwlock));
    OK(finish_and_retire(writer));
}

enum {
    RECHECK_LOCKS = 2000,
    RECHECK_JITTER = 1000,
};

static struct {
    _Alignas(128) pthread_mutex_t mutex;
    _Alignas(128) atomic_bool pending;
} combiners[RECHECK_LOCKS];
static _Alignas(128) atomic_int combiner_held = -1;
static _Alignas(128) atomic_int combiner_tried = -1;
static _Alignas(128) atomic_bool try_succeeded;

static void await_round(atomic_int *counter, int round)
{
    for (int looks = 1; *counter != round; looks++)
        if (looks % 200000 == 0)
            usleep(1);
}

static int leave_work_or_do_it(void *unused)
{
    (void)unused;
    keep_to_one_cpu(false);
    for (int round = 0; round < RECHECK_LOCKS; round++) {
        await_round(&combiner_held, round);
        /* Sharing the line makes the holder's release slow to leave its store buffer. */
        (void)*(volatile char *)&combiners[round].mutex;
        combiners[round].pending = true;
        try_succeeded = probe_mutex(&combiners[round].mutex) == 0;
        combiner_tried = round;
    }
    return 0;
}

/* Either the try succeeds or the holder, once it has unlocked, sees the work that was left. */
SCENARIO(work_left_by_a_failed_try_is_seen_after_the_unlock)
{
    struct actor *other = new_actor();
    begin(other, leave_work_or_do_it, NULL);
    keep_to_one_cpu(true);
    for (int round = 0; round < RECHECK_LOCKS; round++) {
        OK(lock(&combiners[round].mutex));
        (void)combiners[round].pending;
        combiner_held = round;
        for (volatile int delay = 0; delay < round % RECHECK_JITTER; delay++)
            ;
        OK(unlock(&combiners[round].mutex));
        bool seen = combiners[round].pending;
        await_round(&combiner_tried, round);
        CHECK(seen || try_succeeded);
    }
    OK(finish_and_retire(other));
}
