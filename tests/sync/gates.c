/* The semaphore, the latch, the barrier and the queued synchronizer. */
#include "tests/sync/support.h"

static lockstat_semaphore_t semaphore = LOCKSTAT_SEMAPHORE_INIT(2, LOCKSTAT_FAIR);
static lockstat_latch_t latch = LOCKSTAT_LATCH_INIT(3);
static lockstat_barrier_t barrier = LOCKSTAT_BARRIER_INIT(3);
static _Atomic unsigned places_seen;

static int take_three(lockstat_wait_t wait)
{
    return lockstat_semaphore_acquire(&semaphore, 3, wait);
}

static int take_one(lockstat_wait_t wait)
{
    return lockstat_semaphore_acquire(&semaphore, 1, wait);
}

SYNC_SCENARIO(permits_come_all_or_none)
{
    EXPECT(lockstat_semaphore_permits(&semaphore), 2);
    FOR_EACH_ORDER (order) {
        struct task first, second;
        OK(lockstat_semaphore_init(&semaphore, 2, order));
        expect_to_give_up(take_three, &semaphore);
        task_block(&first, take_three, LOCKSTAT_FOREVER, &semaphore);
        task_block(&second, take_three, LOCKSTAT_FOREVER, &semaphore);
        EXPECT(lockstat_semaphore_destroy(&semaphore), EBUSY);
        OK(lockstat_semaphore_release(&semaphore, 5));
        OK(task_result(&first) || task_result(&second));
        EXPECT(lockstat_semaphore_release(&semaphore, LOCKSTAT_STATE_MAX), EOVERFLOW);
        EXPECT(lockstat_semaphore_acquire(&semaphore, UINT64_MAX, LOCKSTAT_FOREVER), EINVAL);
        EXPECT(lockstat_semaphore_drain(&semaphore), 1);
        EXPECT(take_one(LOCKSTAT_TRY), EBUSY);
        OK(lockstat_semaphore_destroy(&semaphore));
    }
}

SYNC_SCENARIO(small_request_moves_up_when_a_large_one_leaves)
{
    struct task large, small;
    task_start(&large, take_three, LOCKSTAT_INTERRUPTIBLY);
    AWAIT(lockstat_semaphore_queue_length(&semaphore) == 1);
    EXPECT(take_one(LOCKSTAT_TRY), EBUSY);
    task_start(&small, take_one, LOCKSTAT_FOREVER);
    AWAIT(lockstat_semaphore_queue_length(&semaphore) == 2);
    OK(lockstat_interrupt(large.handle));
    EXPECT(task_result(&large), EINTR);
    OK(task_result(&small));
}

static int await_latch(lockstat_wait_t wait)
{
    return lockstat_latch_wait(&latch, wait);
}

SYNC_SCENARIO(latch_opens_at_zero_and_stays_open)
{
    struct task tasks[4];
    for (int i = 0; i < COUNT_OF(tasks); i++)
        task_block(&tasks[i], await_latch, LOCKSTAT_FOREVER, &latch);
    OK(lockstat_latch_count_down(&latch, 2));
    EXPECT(lockstat_latch_count(&latch), 1);
    expect_to_give_up(await_latch, &latch);
    EXPECT(lockstat_latch_destroy(&latch), EBUSY);
    OK(lockstat_latch_count_down(&latch, 5));
    for (int i = 0; i < COUNT_OF(tasks); i++)
        OK(task_result(&tasks[i]));
    OK(lockstat_latch_count_down(&latch, 1));
    OK(await_latch(LOCKSTAT_TRY));
}

static int meet(lockstat_wait_t wait)
{
    unsigned to_come;
    int error = lockstat_barrier_wait(&barrier, &to_come, wait);
    if (!error)
        places_seen |= 1U << to_come;
    return error;
}

static void count_round(void *rounds)
{
    EXPECT(places_seen, 0);
    ++*(int *)rounds;
}

SYNC_SCENARIO(barrier_runs_its_action_and_cycles)
{
    int rounds = 0;
    EXPECT(lockstat_barrier_init(&barrier, 0, NULL, NULL), EINVAL);
    OK(lockstat_barrier_init(&barrier, 3, count_round, &rounds));
    for (int round = 1; round <= 3; round++) {
        struct task first, second;
        task_block(&first, meet, LOCKSTAT_FOREVER, &barrier);
        EXPECT(meet(LOCKSTAT_TRY), EBUSY);
        task_block(&second, meet, LOCKSTAT_FOREVER, &barrier);
        EXPECT(lockstat_barrier_waiting(&barrier), 2);
        EXPECT(lockstat_barrier_destroy(&barrier), EBUSY);
        OK(meet(LOCKSTAT_TRY));
        OK(task_result(&first) || task_result(&second));
        EXPECT(atomic_exchange(&places_seen, 0), 7);
        EXPECT(rounds, round);
    }
}

static void expect_broken_then_reset(struct task *bystander)
{
    EXPECT(task_result(bystander), ECANCELED);
    CHECK(lockstat_barrier_is_broken(&barrier));
    EXPECT(meet(LOCKSTAT_FOREVER), ECANCELED);
    OK(lockstat_barrier_reset(&barrier));
    task_block(bystander, meet, LOCKSTAT_FOREVER, &barrier);
}

SYNC_SCENARIO(barrier_breaks_for_all)
{
    struct task bystander, leaver;
    task_block(&bystander, meet, LOCKSTAT_FOREVER, &barrier);
    EXPECT(meet(BRIEFLY), ETIMEDOUT);
    expect_broken_then_reset(&bystander);

    task_block(&leaver, meet, LOCKSTAT_INTERRUPTIBLY, &barrier);
    OK(lockstat_interrupt(leaver.handle));
    EXPECT(task_result(&leaver), EINTR);
    expect_broken_then_reset(&bystander);

    OK(lockstat_interrupt(lockstat_self()));
    EXPECT(meet(LOCKSTAT_INTERRUPTIBLY), EINTR);
    expect_broken_then_reset(&bystander);

    OK(lockstat_barrier_reset(&barrier));
    EXPECT(task_result(&bystander), ECANCELED);
    CHECK(!lockstat_barrier_is_broken(&barrier));
    OK(lockstat_barrier_destroy(&barrier));
}

/* A door: its state is 0 when free, CLOSED for good, or else the key of its holder. */
enum {
    CLOSED = 1000
};

static int enter_door(uint64_t *state, uint64_t key)
{
    int error = *state == CLOSED ? ESHUTDOWN : *state ? EBUSY : 0;
    *state = key;
    return error;
}

static int leave_door(uint64_t *state, uint64_t key)
{
    int error = *state == key ? 0 : EPERM;
    *state = 0;
    return error;
}

static int set_door(uint64_t *state, uint64_t value)
{
    *state = value;
    return 0;
}

static const lockstat_rules_t door_rules = {enter_door, leave_door, NULL, set_door};
static lockstat_synchronizer_t door = LOCKSTAT_SYNCHRONIZER_INIT(&door_rules, 5, LOCKSTAT_BARGING);

static int pass_door(lockstat_wait_t wait)
{
    int error = lockstat_synchronizer_acquire(&door, 9, wait);
    return error ? error : lockstat_synchronizer_release(&door, 9);
}

SYNC_SCENARIO(synchronizer_follows_its_rules)
{
    EXPECT(lockstat_synchronizer_state(&door), 5);
    EXPECT(lockstat_synchronizer_acquire_shared(&door, 1, LOCKSTAT_FOREVER), ENOTSUP);
    FOR_EACH_ORDER (order) {
        struct task first, second;
        OK(lockstat_synchronizer_init(&door, &door_rules, 0, order));
        EXPECT(lockstat_synchronizer_acquire(&door, UINT64_MAX, LOCKSTAT_FOREVER), EOVERFLOW);
        OK(lockstat_synchronizer_acquire(&door, 5, LOCKSTAT_FOREVER));
        expect_to_give_up(pass_door, &door);
        task_block(&first, pass_door, LOCKSTAT_FOREVER, &door);
        EXPECT(lockstat_synchronizer_release(&door, 6), EPERM);
        EXPECT(lockstat_synchronizer_state(&door), 5);
        OK(lockstat_synchronizer_release(&door, 5));
        OK(task_result(&first));

        OK(lockstat_synchronizer_acquire(&door, 5, LOCKSTAT_TRY));
        task_start(&first, pass_door, LOCKSTAT_FOREVER);
        task_start(&second, pass_door, LOCKSTAT_FOREVER);
        AWAIT(lockstat_synchronizer_queue_length(&door) == 2);
        OK(lockstat_synchronizer_release_shared(&door, CLOSED));
        EXPECT(task_result(&first), ESHUTDOWN);
        EXPECT(task_result(&second), ESHUTDOWN);
        OK(lockstat_synchronizer_destroy(&door));
    }
}

static void *page;

static int await_page_as_latch(lockstat_wait_t wait)
{
    return lockstat_latch_wait(page, wait);
}

static int await_page_as_semaphore(lockstat_wait_t wait)
{
    return lockstat_semaphore_acquire(page, 1, wait);
}

SYNC_SCENARIO(may_be_unmapped_while_its_waiters_wake)
{
    for (int round = 0; round < 12; round++) {
        struct task tasks[4];
        bool is_latch = round % 3 == 2;
        page = map_pages(PAGE);
        OK(is_latch ? lockstat_latch_init(page, 1) : lockstat_semaphore_init(page, 0, round % 3));
        for (int i = 0; i < COUNT_OF(tasks); i++)
            task_block(&tasks[i], is_latch ? await_page_as_latch : await_page_as_semaphore,
                       LOCKSTAT_FOREVER, page);
        OK(is_latch ? lockstat_latch_count_down(page, 1)
                    : lockstat_semaphore_release(page, COUNT_OF(tasks)));
        OK(is_latch ? lockstat_latch_destroy(page) : lockstat_semaphore_destroy(page));
        unmap_pages(page, PAGE);
        for (int i = 0; i < COUNT_OF(tasks); i++)
            OK(task_result(&tasks[i]));
    }
}
