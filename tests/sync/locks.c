/* The reentrant lock, conditions, the monitor and the striped lock. */
#include "tests/sync/support.h"

static lockstat_lock_t lock = LOCKSTAT_LOCK_INIT(LOCKSTAT_BARGING);
static lockstat_condition_t ready = LOCKSTAT_CONDITION_INIT(&lock);
static lockstat_condition_t other = LOCKSTAT_CONDITION_INIT(&lock);
static lockstat_monitor_t monitor = LOCKSTAT_MONITOR_INIT;
static lockstat_striped_t striped = LOCKSTAT_STRIPED_INIT;
static lockstat_thread_t served[4];
static int served_count;

static int pass_through_lock(lockstat_wait_t wait)
{
    int error = lockstat_lock_acquire(&lock, wait);
    if (error)
        return error;
    served[served_count++ % COUNT_OF(served)] = lockstat_self();
    return lockstat_lock_release(&lock);
}

static int misuse_lock(lockstat_wait_t wait)
{
    EXPECT(lockstat_lock_holds(&lock), 0);
    EXPECT(lockstat_condition_wait(&ready, wait), EPERM);
    EXPECT(lockstat_condition_signal(&ready), EPERM);
    EXPECT(lockstat_condition_signal_all(&ready), EPERM);
    return lockstat_lock_release(&lock);
}

SYNC_SCENARIO(lock_has_one_owner)
{
    EXPECT(misuse_lock(LOCKSTAT_FOREVER), EPERM);
    EXPECT(lockstat_lock_init(&lock, 2), EINVAL);
    FOR_EACH_ORDER (order) {
        OK(lockstat_lock_init(&lock, order));
        OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
        OK(lockstat_lock_acquire(&lock, LOCKSTAT_TRY));
        EXPECT(lockstat_lock_holds(&lock), 2);
        EXPECT(lockstat_lock_owner(&lock), lockstat_self());
        EXPECT(elsewhere(misuse_lock, LOCKSTAT_FOREVER), EPERM);
        OK(lockstat_lock_release(&lock));
        expect_to_give_up(pass_through_lock, &lock);
        EXPECT(lockstat_lock_destroy(&lock), EBUSY);
        OK(lockstat_lock_release(&lock));
        EXPECT(lockstat_lock_owner(&lock), LOCKSTAT_NO_THREAD);
        OK(elsewhere(pass_through_lock, LOCKSTAT_TRY));
        OK(lockstat_lock_destroy(&lock));
    }
}

SYNC_SCENARIO(hold_count_does_not_wrap)
{
    for (unsigned i = 0; i < LOCKSTAT_HOLDS_MAX; i++)
        OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
    EXPECT(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER), EOVERFLOW);
    EXPECT(lockstat_lock_holds(&lock), LOCKSTAT_HOLDS_MAX);
}

SYNC_SCENARIO(fair_lock_serves_in_order)
{
    struct task tasks[3];
    OK(lockstat_lock_init(&lock, LOCKSTAT_FAIR));
    OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
    for (unsigned i = 0; i < COUNT_OF(tasks); i++) {
        task_start(&tasks[i], pass_through_lock, LOCKSTAT_FOREVER);
        AWAIT(lockstat_lock_queue_length(&lock) == i + 1);
    }
    OK(lockstat_lock_release(&lock));
    OK(pass_through_lock(LOCKSTAT_FOREVER));
    for (int i = 0; i < COUNT_OF(tasks); i++) {
        OK(task_result(&tasks[i]));
        EXPECT(served[i], tasks[i].handle);
    }
}

static int await_holding_thrice(lockstat_condition_t *condition, lockstat_wait_t wait)
{
    for (int i = 0; i < 3; i++)
        OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
    int result = lockstat_condition_wait(condition, wait);
    EXPECT(lockstat_lock_holds(&lock), 3);
    for (int i = 0; i < 3; i++)
        OK(lockstat_lock_release(&lock));
    return result;
}

static int await_ready(lockstat_wait_t wait)
{
    return await_holding_thrice(&ready, wait);
}

static int await_other(lockstat_wait_t wait)
{
    return await_holding_thrice(&other, wait);
}

static void signal_with(int (*signal)(lockstat_condition_t *), lockstat_condition_t *condition)
{
    OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
    OK(signal(condition));
    OK(lockstat_lock_release(&lock));
}

SYNC_SCENARIO(conditions_are_apart_and_restore_holds)
{
    FOR_EACH_ORDER (order) {
        struct task first, second, third, apart;
        OK(lockstat_lock_init(&lock, order));
        expect_to_give_up(await_ready, &ready);
        task_block(&apart, await_other, LOCKSTAT_FOREVER, &other);
        task_block(&first, await_ready, LOCKSTAT_FOREVER, &ready);
        task_block(&second, await_ready, LOCKSTAT_FOREVER, &ready);
        task_block(&third, await_ready, LOCKSTAT_FOREVER, &ready);
        signal_with(lockstat_condition_signal, &ready);
        OK(task_result(&first));
        EXPECT(lockstat_condition_queue_length(&ready), 2);
        EXPECT(lockstat_condition_destroy(&ready), EBUSY);
        EXPECT(lockstat_lock_destroy(&lock), EBUSY);
        signal_with(lockstat_condition_signal_all, &ready);
        OK(lockstat_condition_destroy(&ready));
        OK(task_result(&second) || task_result(&third));
        CHECK(!apart.done);
        signal_with(lockstat_condition_signal, &other);
        OK(task_result(&apart));
        OK(lockstat_condition_init(&ready, &lock));
    }
}

static int pass_through_monitor(lockstat_wait_t wait)
{
    int error = lockstat_monitor_enter(&monitor, wait);
    return error ? error : lockstat_monitor_exit(&monitor);
}

static int await_notice(lockstat_wait_t wait)
{
    OK(lockstat_monitor_enter(&monitor, LOCKSTAT_FOREVER));
    OK(lockstat_monitor_enter(&monitor, LOCKSTAT_FOREVER));
    int result = lockstat_monitor_wait(&monitor, wait);
    EXPECT(lockstat_monitor_holds(&monitor), 2);
    OK(lockstat_monitor_exit(&monitor) || lockstat_monitor_exit(&monitor));
    return result;
}

static void earn_bias(void)
{
    EXPECT(lockstat_monitor_rung(&monitor), LOCKSTAT_RUNG_THIN);
    while (lockstat_monitor_rung(&monitor) != LOCKSTAT_RUNG_BIASED)
        OK(pass_through_monitor(LOCKSTAT_FOREVER));
}

SYNC_SCENARIO(monitor_climbs_the_ladder)
{
    struct task task;
    earn_bias();
    OK(lockstat_monitor_enter(&monitor, LOCKSTAT_FOREVER));
    expect_to_give_up(pass_through_monitor, &monitor);
    EXPECT(lockstat_monitor_destroy(&monitor), EBUSY);
    OK(lockstat_monitor_exit(&monitor));
    OK(elsewhere(pass_through_monitor, LOCKSTAT_TRY));
    EXPECT(lockstat_monitor_rung(&monitor), LOCKSTAT_RUNG_THIN);

    OK(lockstat_monitor_enter(&monitor, LOCKSTAT_FOREVER));
    task_start(&task, pass_through_monitor, LOCKSTAT_FOREVER);
    AWAIT(lockstat_monitor_rung(&monitor) == LOCKSTAT_RUNG_INFLATED);
    OK(lockstat_monitor_exit(&monitor));
    OK(task_result(&task));
    EXPECT(lockstat_monitor_rung(&monitor), LOCKSTAT_RUNG_THIN);
    OK(lockstat_monitor_destroy(&monitor));
}

SYNC_SCENARIO(monitor_waits_and_notifies)
{
    struct task tasks[3];
    EXPECT(lockstat_monitor_exit(&monitor), EPERM);
    EXPECT(lockstat_monitor_wait(&monitor, LOCKSTAT_FOREVER), EPERM);
    EXPECT(lockstat_monitor_notify(&monitor), EPERM);
    earn_bias();
    EXPECT(await_notice(BRIEFLY), ETIMEDOUT);
    expect_to_give_up(await_notice, &monitor);
    for (int i = 0; i < COUNT_OF(tasks); i++) {
        task_block(&tasks[i], await_notice, LOCKSTAT_FOREVER, &monitor);
        OK(pass_through_monitor(LOCKSTAT_FOREVER));
    }
    while (!tasks[0].done || !tasks[1].done || !tasks[2].done) {
        OK(lockstat_monitor_enter(&monitor, LOCKSTAT_FOREVER));
        OK(tasks[0].done ? lockstat_monitor_notify_all(&monitor)
                         : lockstat_monitor_notify(&monitor));
        OK(lockstat_monitor_exit(&monitor));
        sleep_microseconds(1000);
    }
    for (int i = 0; i < COUNT_OF(tasks); i++)
        OK(task_result(&tasks[i]));
}

static int pass_through_every_stripe(lockstat_wait_t wait)
{
    int error = lockstat_striped_acquire(&striped, NULL, 0, wait);
    return error ? error : lockstat_striped_release(&striped, NULL, 0);
}

SYNC_SCENARIO(stripes_are_taken_all_or_none)
{
    const uint64_t keys[] = {7, 8, 7};
    lockstat_lock_t *seven = lockstat_striped_lock(&striped, 7);
    CHECK(seven != lockstat_striped_lock(&striped, 8) && (uintptr_t)seven % 64 == 0);
    OK(lockstat_lock_acquire(seven, LOCKSTAT_FOREVER));
    expect_to_give_up(pass_through_every_stripe, seven);
    EXPECT(lockstat_striped_release(&striped, keys, 3), EPERM);
    EXPECT(lockstat_striped_destroy(&striped), EBUSY);
    OK(lockstat_striped_acquire(&striped, keys, 3, LOCKSTAT_TRY));
    EXPECT(lockstat_lock_holds(seven), 2);
    OK(lockstat_striped_release(&striped, keys, 3));
    OK(lockstat_lock_release(seven));
    OK(elsewhere(pass_through_every_stripe, LOCKSTAT_TRY));
    OK(lockstat_striped_destroy(&striped));
}

SYNC_SCENARIO(child_of_a_fork_keeps_its_holds_and_has_no_waiters)
{
    struct task task;
    OK(lockstat_lock_init(&lock, LOCKSTAT_FAIR));
    OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
    task_start(&task, pass_through_lock, LOCKSTAT_FOREVER);
    AWAIT(lockstat_lock_queue_length(&lock) == 1);
    pid_t child = fork_child();
    if (child == 0) {
        EXPECT(lockstat_lock_queue_length(&lock), 0);
        EXPECT(lockstat_interrupt(task.handle), ESRCH);
        OK(lockstat_lock_release(&lock));
        _exit(elsewhere(pass_through_lock, LOCKSTAT_TRY));
    }
    expect_clean_exit(child);
    OK(lockstat_lock_release(&lock));
    OK(task_result(&task));
}

BEFORE_CONSTRUCTORS(name)
{
    if (strcmp(name, "works_before_its_constructor") == 0)
        OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER));
}

SYNC_SCENARIO(works_before_its_constructor)
{
    EXPECT(elsewhere(pass_through_lock, LOCKSTAT_TRY), EBUSY);
    OK(lockstat_lock_release(&lock));
}
