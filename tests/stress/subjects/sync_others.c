/*
 * The parts of lockstat/sync.h that are not locks. Each passes plain data through the part, for
 * ThreadSanitizer to judge, while a director interrupts the workers at random.
 */
#include <stdlib.h>

#include "tests/stress/subjects/sync.h"

enum {
    STEPS = 8,
    QUEUE_CAPACITY = 2,
    READ_LOCKS = 30,
    FEWEST_IN_CROWD = 4,
};

static struct heat {
    const struct round *round;
    lockstat_latch_t *latch;
    lockstat_barrier_t *barrier;
    lockstat_queue_t queue;
    unsigned parties;
    _Atomic unsigned done, passed, actions, left;
    unsigned data[MOST_THREADS];
    _Atomic lockstat_thread_t handles[MOST_THREADS];
    _Atomic uint64_t sum;
} heat;

static lockstat_wait_t random_wait(void)
{
    return sync_wait_of(random_attempt(heat.round->subject, EXCLUSIVE));
}

/* Fails on any other error. */
static bool gave_up(int result)
{
    bool gave = result == EBUSY || result == ETIMEDOUT || result == EINTR;
    if (!gave)
        MUST(result);
    return gave;
}

static void *allocate(size_t size)
{
    void *memory = malloc(size);
    REQUIRE(memory, "out of memory");
    return memory;
}

static void start_heat(void *round)
{
    heat = (struct heat){.round = round, .parties = ((const struct round *)round)->threads};
}

static void interrupt_some(void *round)
{
    for (unsigned left = random_below(STEPS); left; left--) {
        dawdle();
        interrupt_a_worker(round);
    }
}

static void all_are_done(void *round)
{
    (void)round;
    REQUIRE(heat.done == heat.parties, "%u of %u are done", heat.done, heat.parties);
}

static void check_data(void)
{
    for (unsigned i = 0; i < heat.parties; i++)
        REQUIRE(heat.data[i] == 1, "passed before worker %u had arrived", i);
}

static void run(const struct round *round, void (*prepare)(void *round),
                void (*work)(void *round, unsigned worker), void (*finish)(void *round))
{
    run_heats(round, &(struct heats){prepare, work, interrupt_some, finish}, (void *)round);
}

static void prepare_latch(void *round)
{
    start_heat(round);
    heat.latch = allocate(sizeof *heat.latch);
    MUST(lockstat_latch_init(heat.latch, heat.parties / 2));
}

/* Odd workers count down. Worker 0 waits, and frees the latch under the last of them. */
static void use_latch(void *round, unsigned worker)
{
    (void)round;
    dawdle();
    if (worker % 2) {
        heat.data[worker] = 1;
        MUST(lockstat_latch_count_down(heat.latch, 1));
    } else {
        while (gave_up(lockstat_latch_wait(heat.latch, random_wait())))
            dawdle();
        for (unsigned i = 1; i < heat.parties; i += 2)
            REQUIRE(heat.data[i] == 1, "the latch opened early");
        heat.passed++;
    }
    if (worker == 0) {
        AWAIT(heat.passed == (heat.parties + 1) / 2);
        MUST(lockstat_latch_destroy(heat.latch));
        free(heat.latch);
    }
    heat.done++;
}

static void exercise_latch(const struct round *round)
{
    run(round, prepare_latch, use_latch, all_are_done);
}

static void count_action(void *unused)
{
    (void)unused;
    RELAXED_ADD(&heat.actions, 1);
    nap(random_below(POLL_INTERVAL));
}

static void prepare_barrier(void *round)
{
    start_heat(round);
    heat.barrier = allocate(sizeof *heat.barrier);
    MUST(lockstat_barrier_init(heat.barrier, heat.parties, one_in(2) ? count_action : NULL, NULL));
}

/* One round, which a few parties may leave. If it passes, the first through frees the barrier. */
static void meet_once(void *round, unsigned worker)
{
    (void)round;
    heat.data[worker] = 1;
    dawdle();
    int result;
    do
        result = lockstat_barrier_wait(
            heat.barrier, NULL, random_below(heat.parties) < 2 ? random_wait() : LOCKSTAT_FOREVER);
    while (result == EBUSY && one_in(2));
    if (result == EBUSY)
        result = lockstat_barrier_wait(heat.barrier, NULL, LOCKSTAT_FOREVER);
    if (result == 0) {
        check_data();
        if (RELAXED_ADD(&heat.passed, 1) == 0) {
            MUST(lockstat_barrier_destroy(heat.barrier));
            free(heat.barrier);
        }
    } else if (result != ECANCELED) {
        heat.left += gave_up(result);
    }
}

static void all_or_none_passed(void *round)
{
    (void)round;
    REQUIRE(heat.passed == (heat.left ? 0 : heat.parties), "%u passed and %u left", heat.passed,
            heat.left);
    if (heat.passed)
        return;
    REQUIRE(!heat.actions && lockstat_barrier_is_broken(heat.barrier), "it did not break");
    MUST(lockstat_barrier_destroy(heat.barrier));
    free(heat.barrier);
}

static void exercise_barrier(const struct round *round)
{
    run(round, prepare_barrier, meet_once, all_or_none_passed);
}

static void prepare_pairs(void *round)
{
    start_heat(round);
    heat.barrier = allocate(sizeof *heat.barrier);
    MUST(lockstat_barrier_init(heat.barrier, 2, count_action, NULL));
}

/* More threads than parties, with resets. Every wait is timed, since one may find no partner. */
static void meet_in_pairs(void *round, unsigned worker)
{
    (void)round, (void)worker;
    for (int i = 0; i < STEPS; i++) {
        lockstat_wait_t wait = lockstat_interruptibly(lockstat_within(random_below(MILLISECOND)));
        int result = lockstat_barrier_wait(heat.barrier, NULL, wait);
        if (result == ECANCELED || gave_up(result))
            MUST(lockstat_barrier_reset(heat.barrier));
        else
            heat.passed++;
    }
}

static void pairs_add_up(void *round)
{
    (void)round;
    REQUIRE(heat.passed == 2 * heat.actions, "%u passed in %u rounds", heat.passed, heat.actions);
    REQUIRE(!lockstat_barrier_waiting(heat.barrier), "a party is left over");
    MUST(lockstat_barrier_destroy(heat.barrier));
    free(heat.barrier);
}

static void exercise_pairs(const struct round *round)
{
    struct round crowd = *round;
    crowd.threads = round->threads < FEWEST_IN_CROWD ? FEWEST_IN_CROWD : round->threads;
    run(&crowd, prepare_pairs, meet_in_pairs, pairs_add_up);
}

struct item {
    unsigned producer, number;
    unsigned *data;
};

static void prepare_queue(void *round)
{
    start_heat(round);
    heat.queue = (lockstat_queue_t)LOCKSTAT_QUEUE_INIT(QUEUE_CAPACITY, sizeof(struct item));
}

static void produce(unsigned worker)
{
    heat.data[worker] = 1;
    for (struct item item = {worker, 1, &heat.data[worker]}; item.number <= STEPS;) {
        int result = lockstat_queue_put(&heat.queue, &item, random_wait());
        item.number += result != ENOMEM && !gave_up(result);
    }
    if (++heat.done == heat.parties / 2)
        MUST(lockstat_queue_close(&heat.queue));
}

static void consume(void)
{
    unsigned last[MOST_THREADS] = {0};
    struct item item;
    for (int result; (result = lockstat_queue_take(&heat.queue, &item, random_wait())) != EPIPE;) {
        if (gave_up(result))
            continue;
        REQUIRE(*item.data == 1 && item.number > last[item.producer], "an item out of order");
        last[item.producer] = item.number;
        RELAXED_ADD(&heat.sum, item.number);
    }
}

static void use_queue(void *round, unsigned worker)
{
    (void)round;
    if (worker % 2)
        produce(worker);
    else
        consume();
}

static void every_item_came_once(void *round)
{
    (void)round;
    REQUIRE(heat.sum == (uint64_t)(heat.parties / 2) * STEPS * (STEPS + 1) / 2,
            "items were lost or doubled");
    MUST(lockstat_queue_destroy(&heat.queue));
}

static void exercise_queue(const struct round *round)
{
    run(round, prepare_queue, use_queue, every_item_came_once);
}

/* One permit goes round a ring of the workers, so each park must get exactly its own turn. */
static void pass_permit(void *round, unsigned worker)
{
    (void)round;
    _Atomic lockstat_thread_t *next = &heat.handles[(worker + 1) % heat.parties];
    heat.handles[worker] = lockstat_self();
    if (worker == 0)
        MUST(lockstat_unpark(lockstat_self()));
    AWAIT(*next);
    for (unsigned lap = 0; lap < STEPS; lap++) {
        while (gave_up(lockstat_park(&heat, random_wait())))
            ;
        REQUIRE(heat.data[0]++ == lap * heat.parties + worker, "a permit out of turn");
        dawdle();
        if (heat.data[0] < STEPS * heat.parties)
            MUST(lockstat_unpark(*next));
    }
    REQUIRE(lockstat_park(NULL, LOCKSTAT_TRY) == EBUSY, "a permit is left over");
    heat.done++;
}

static void exercise_park(const struct round *round)
{
    run(round, start_heat, pass_permit, all_are_done);
}

static void live_briefly(void *handle)
{
    lockstat_self();
    dawdle();
    REQUIRE(lockstat_park(NULL, lockstat_interruptibly(LOCKSTAT_TRY)) == EBUSY,
            "got what was meant for a thread that has ended");
    *(lockstat_thread_t *)handle = lockstat_self();
}

/* Pesters threads that have ended, while new ones inherit their records. */
static void outlive_threads(void *round, unsigned worker)
{
    (void)round, (void)worker;
    lockstat_thread_t ended[STEPS];
    for (int i = 0; i < STEPS; i++) {
        struct actor actor;
        actor_start(&actor, live_briefly, &ended[i]);
        for (int older = 0; older < i; older++) {
            lockstat_unpark(ended[older]);
            lockstat_interrupt(ended[older]);
        }
        actor_join(&actor);
    }
    heat.done++;
}

static void exercise_handles(const struct round *round)
{
    run(round, start_heat, outlive_threads, all_are_done);
}

static void read_optimistically(void *round, unsigned worker)
{
    static lockstat_stamped_t lock;
    static _Atomic uint64_t pair[2];
    (void)round;
    for (int i = 0; i < STEPS; i++) {
        lockstat_stamp_t stamp = lockstat_stamped_optimistic(&lock);
        uint64_t first = RELAXED_LOAD(&pair[0]);
        dawdle();
        bool whole = first == RELAXED_LOAD(&pair[1]);
        REQUIRE(whole || !lockstat_stamped_validate(&lock, stamp), "a torn read was validated");
        if (worker % 2 || lockstat_stamped_to_write(&lock, &stamp) != 0)
            continue;
        REQUIRE(RELAXED_ADD(&pair[0], 1) == first, "a stale stamp became a write");
        dawdle();
        RELAXED_ADD(&pair[1], 1);
        MUST(lockstat_stamped_release(&lock, stamp));
    }
    heat.done++;
}

static void exercise_optimism(const struct round *round)
{
    run(round, start_heat, read_optimistically, all_are_done);
}

/* A read that cannot be recorded must leave the lock, and the earlier holds, as they were. */
static void exercise_read_holds(const struct round *round)
{
    lockstat_rwlock_t locks[READ_LOCKS] = {0};
    do {
        int results[READ_LOCKS];
        for (int i = 0; i < READ_LOCKS; i++)
            results[i] = lockstat_rwlock_acquire_read(&locks[i], LOCKSTAT_FOREVER);
        for (int i = 0; i < READ_LOCKS; i++) {
            REQUIRE(lockstat_rwlock_release_read(&locks[i]) == (results[i] == ENOMEM ? EPERM : 0),
                    "a read hold was lost or invented");
            MUST(lockstat_rwlock_destroy(&locks[i]));
        }
    } while (platform_now() < round->until);
}

__attribute__((constructor)) static void add_sync_others(void)
{
    sync_subject_add((struct subject){.name = "sync/latch", .exercise = exercise_latch});
    sync_subject_add((struct subject){.name = "sync/barrier", .exercise = exercise_barrier});
    sync_subject_add((struct subject){.name = "sync/barrier-pairs", .exercise = exercise_pairs});
    sync_subject_add((struct subject){.name = "sync/queue", .exercise = exercise_queue});
    sync_subject_add((struct subject){.name = "sync/park", .exercise = exercise_park});
    sync_subject_add((struct subject){.name = "sync/handles", .exercise = exercise_handles});
    sync_subject_add((struct subject){.name = "sync/optimistic", .exercise = exercise_optimism});
    sync_subject_add((struct subject){.name = "sync/read-holds", .exercise = exercise_read_holds});
}
