/*
 * Litmus tests: two threads meet, run a few accesses each, and a forbidden outcome must never be
 * seen. They show what this processor and compiler do; the stress harness under ThreadSanitizer
 * checks the same edges against the C11 model.
 */
#include <sched.h>

#include "tests/sync/support.h"

enum {
    MOST_ROUNDS = 20000,
    FEWEST_ROUNDS = 20,
    MICROSECONDS_EACH = 60000,
    SPINS_BEFORE_SLEEP = 4000,
    READS_THAT_EARN_A_BIAS = 300,
    TORN_READS_WANTED = 5,
};

#define LOAD(object) atomic_load_explicit(object, memory_order_relaxed)
#define STORE(object, value) atomic_store_explicit(object, value, memory_order_relaxed)

static lockstat_lock_t lock;
static lockstat_condition_t condition = LOCKSTAT_CONDITION_INIT(&lock);
static lockstat_monitor_t monitor;
static lockstat_rwlock_t rwlock;
static lockstat_stamped_t stamped;
static lockstat_striped_t striped;
static lockstat_semaphore_t semaphore;
static lockstat_latch_t latch;
static lockstat_barrier_t barrier = LOCKSTAT_BARRIER_INIT(2);
static lockstat_synchronizer_t event;
static lockstat_queue_t queue = LOCKSTAT_QUEUE_INIT(1, 1);
static _Atomic lockstat_thread_t sides[2];

static struct {
    _Alignas(64) _Atomic int value;
    int seen;
} cells[2];
static bool posted;

static struct litmus {
    void (*prepare)(void);
    void (*run)(int side);
    void (*check)(void);
} current;
static _Atomic unsigned arrivals[2];
static _Atomic bool finished;

static void meet(int side)
{
    unsigned count = ++arrivals[side];
    for (int spins = 0; arrivals[!side] < count; spins++)
        if (spins > SPINS_BEFORE_SLEEP)
            sleep_microseconds(1);
}

static int follow(lockstat_wait_t wait)
{
    (void)wait;
    sides[1] = lockstat_self();
    for (meet(1); !finished; meet(1)) {
        current.run(1);
        meet(1);
    }
    return 0;
}

static void run_litmus(struct litmus litmus)
{
    struct task task;
    struct timespec end = microseconds_from_now(CLOCK_MONOTONIC, MICROSECONDS_EACH);
    current = litmus;
    finished = false;
    sides[0] = lockstat_self();
    task_start(&task, follow, LOCKSTAT_FOREVER);
    for (int round = 0;
         round < FEWEST_ROUNDS || (round < MOST_ROUNDS && !has_passed(CLOCK_MONOTONIC, end));
         round++) {
        cells[0].value = cells[1].value = posted = false;
        if (litmus.prepare)
            litmus.prepare();
        meet(0);
        litmus.run(0);
        meet(0);
        litmus.check();
    }
    finished = true;
    meet(0);
    OK(task_result(&task));
}

/*
 * Store buffering: each side stores to its own cell and loads the other's. x86 lets both load 0,
 * unless the two sections really are ordered. In order, exactly one sees the other's store.
 */
static void store_and_load(int side)
{
    STORE(&cells[side].value, 1);
    cells[side].seen = LOAD(&cells[!side].value);
}

static void one_came_first(void)
{
    EXPECT(cells[0].seen + cells[1].seen, 1);
}

static void under_lock(int side)
{
    OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
    store_and_load(side);
    OK(lockstat_lock_release(&lock));
}

static void under_stripe(int side)
{
    OK(lockstat_striped_acquire(&striped, (uint64_t[]){1, 2 + side}, 2, LOCKSTAT_FOREVER));
    store_and_load(side);
    OK(lockstat_striped_release(&striped, (uint64_t[]){1, 2 + side}, 2));
}

static void under_monitor(int side)
{
    OK(lockstat_monitor_enter(&monitor, LOCKSTAT_FOREVER));
    store_and_load(side);
    OK(lockstat_monitor_exit(&monitor));
}

static void under_rwlock(int side)
{
    OK((side ? lockstat_rwlock_acquire_write : lockstat_rwlock_acquire_read)(&rwlock,
                                                                             LOCKSTAT_FOREVER));
    store_and_load(side);
    OK((side ? lockstat_rwlock_release_write : lockstat_rwlock_release_read)(&rwlock));
}

static void under_stamp(int side)
{
    lockstat_stamp_t stamp;
    OK((side ? lockstat_stamped_acquire_write : lockstat_stamped_acquire_read)(&stamped, &stamp,
                                                                               LOCKSTAT_FOREVER));
    store_and_load(side);
    OK(lockstat_stamped_release(&stamped, stamp));
}

/* Side 0 then enters with no fence of its own, and only the other's membarrier orders it. */
static void bias_both(void)
{
    OK(lockstat_monitor_init(&monitor) || lockstat_rwlock_init(&rwlock, LOCKSTAT_BARGING));
    for (int i = 0; i < READS_THAT_EARN_A_BIAS; i++) {
        OK(lockstat_monitor_enter(&monitor, LOCKSTAT_FOREVER) || lockstat_monitor_exit(&monitor));
        OK(lockstat_rwlock_acquire_read(&rwlock, LOCKSTAT_FOREVER) ||
           lockstat_rwlock_release_read(&rwlock));
    }
}

SYNC_SCENARIO(litmus_sections_are_ordered)
{
    run_litmus((struct litmus){bias_both, under_monitor, one_came_first});
    run_litmus((struct litmus){bias_both, under_rwlock, one_came_first});
    run_litmus((struct litmus){NULL, under_stamp, one_came_first});
    run_litmus((struct litmus){NULL, under_stripe, one_came_first});
    FOR_EACH_ORDER (order) {
        OK(lockstat_lock_init(&lock, order) || lockstat_rwlock_init(&rwlock, order));
        run_litmus((struct litmus){NULL, under_lock, one_came_first});
        run_litmus((struct litmus){NULL, under_rwlock, one_came_first});
    }
}

/* Message passing: side 0 stores and then sends; side 1 receives, and must see the store. */
static int (*exchange)(int side);

static void pass_message(int side)
{
    if (side == 0)
        STORE(&cells[0].value, 1);
    OK(exchange(side));
    cells[side].seen = LOAD(&cells[0].value);
}

static void message_arrived(void)
{
    EXPECT(cells[1].seen, 1);
}

static int by_permit(int side)
{
    return side ? lockstat_park(NULL, LOCKSTAT_FOREVER) : lockstat_unpark(sides[1]);
}

static int by_interrupt(int side)
{
    return side ? lockstat_park(NULL, LOCKSTAT_INTERRUPTIBLY) != EINTR
                : lockstat_interrupt(sides[1]);
}

static int by_semaphore(int side)
{
    return side ? lockstat_semaphore_acquire(&semaphore, 2, LOCKSTAT_FOREVER)
                : lockstat_semaphore_release(&semaphore, 2);
}

static int by_latch(int side)
{
    return side ? lockstat_latch_wait(&latch, LOCKSTAT_FOREVER)
                : lockstat_latch_count_down(&latch, 1);
}

static int by_queue(int side)
{
    char item = 0;
    return side ? lockstat_queue_take(&queue, &item, LOCKSTAT_FOREVER)
                : lockstat_queue_put(&queue, &item, LOCKSTAT_FOREVER);
}

static int by_synchronizer(int side)
{
    return side ? lockstat_synchronizer_acquire_shared(&event, 0, LOCKSTAT_FOREVER)
                : lockstat_synchronizer_release_shared(&event, 0);
}

static int by_condition(int side)
{
    OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
    posted |= side == 0;
    OK(posted ? lockstat_condition_signal(&condition)
              : lockstat_condition_wait(&condition, LOCKSTAT_FOREVER));
    return lockstat_lock_release(&lock);
}

static int is_set(uint64_t *state, uint64_t unused)
{
    (void)unused;
    return *state ? 0 : EBUSY;
}

static int set(uint64_t *state, uint64_t unused)
{
    (void)unused;
    *state = 1;
    return 0;
}

static void shut_both(void)
{
    static const lockstat_rules_t rules = {NULL, NULL, is_set, set};
    OK(lockstat_latch_init(&latch, 1) ||
       lockstat_synchronizer_init(&event, &rules, 0, LOCKSTAT_FAIR));
}

SYNC_SCENARIO(litmus_messages_are_visible)
{
    static int (*const ways[])(int) = {by_permit, by_interrupt,    by_semaphore, by_latch,
                                       by_queue,  by_synchronizer, by_condition};
    for (int i = 0; i < COUNT_OF(ways); i++) {
        exchange = ways[i];
        run_litmus((struct litmus){shut_both, pass_message, message_arrived});
    }
}

static void across_barrier(int side)
{
    STORE(&cells[side].value, 1);
    OK(lockstat_barrier_wait(&barrier, NULL, LOCKSTAT_FOREVER));
    cells[side].seen = LOAD(&cells[!side].value);
}

static void both_saw_the_other(void)
{
    EXPECT(cells[0].seen + cells[1].seen, 2);
}

SYNC_SCENARIO(litmus_barrier_orders_both_ways)
{
    run_litmus((struct litmus){NULL, across_barrier, both_saw_the_other});
}

static int write_pairs(lockstat_wait_t wait)
{
    for (int value = 1; !finished; value++) {
        lockstat_stamp_t stamp;
        OK(lockstat_stamped_acquire_write(&stamped, &stamp, wait));
        STORE(&cells[0].value, value);
        STORE(&cells[1].value, value);
        OK(lockstat_stamped_release(&stamped, stamp));
        if (value % SPINS_BEFORE_SLEEP == 0)
            sched_yield();
    }
    return 0;
}

/* Goes on until reads that began with a good stamp have really been torn, and some were not. */
SYNC_SCENARIO(litmus_a_torn_read_never_validates)
{
    struct task writer;
    task_start(&writer, write_pairs, LOCKSTAT_FOREVER);
    for (long torn = 0, valid = 0; torn < TORN_READS_WANTED || valid < MOST_ROUNDS;) {
        lockstat_stamp_t stamp = lockstat_stamped_optimistic(&stamped);
        int first = LOAD(&cells[0].value);
        if (valid >= MOST_ROUNDS)
            sched_yield();
        bool whole = first == LOAD(&cells[1].value);
        bool validated = lockstat_stamped_validate(&stamped, stamp);
        CHECK(whole || !validated);
        torn += stamp && !whole;
        valid += validated;
    }
    finished = true;
    OK(task_result(&writer));
}
