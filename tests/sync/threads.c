/* Parking, interruption and the blocking queue. */
#include "tests/sync/support.h"

static const char reason;
static lockstat_queue_t queue = LOCKSTAT_QUEUE_INIT(3, sizeof(short));

static int park_for_a_reason(lockstat_wait_t wait)
{
    return lockstat_park(&reason, wait);
}

SYNC_SCENARIO(a_thread_has_one_permit)
{
    struct task task;
    expect_to_give_up(park_for_a_reason, &reason);
    OK(lockstat_unpark(lockstat_self()) || lockstat_unpark(lockstat_self()));
    OK(lockstat_park(NULL, LOCKSTAT_FOREVER));
    EXPECT(lockstat_park(NULL, BRIEFLY), ETIMEDOUT);
    task_block(&task, park_for_a_reason, LOCKSTAT_FOREVER, &reason);
    OK(lockstat_interrupt(task.handle));
    sleep_microseconds(2000);
    CHECK(!task.done && lockstat_is_interrupted(task.handle));
    OK(lockstat_unpark(task.handle));
    OK(task_result(&task));
}

SYNC_SCENARIO(an_interrupt_waits_for_an_interruptible_call)
{
    lockstat_lock_t lock = LOCKSTAT_LOCK_INIT(LOCKSTAT_BARGING);
    OK(lockstat_interrupt(lockstat_self()));
    OK(lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER) || lockstat_lock_release(&lock));
    EXPECT(lockstat_lock_acquire(&lock, LOCKSTAT_INTERRUPTIBLY), EINTR);
    CHECK(!lockstat_take_interrupt() && !lockstat_lock_holds(&lock));
    OK(lockstat_interrupt(lockstat_self()));
    CHECK(lockstat_take_interrupt() && !lockstat_take_interrupt());
}

static int leave_a_permit_and_an_interrupt(lockstat_wait_t wait)
{
    EXPECT(lockstat_park(NULL, lockstat_interruptibly(wait)), EBUSY);
    return lockstat_unpark(lockstat_self()) || lockstat_interrupt(lockstat_self());
}

SYNC_SCENARIO(an_old_handle_reaches_no_new_thread)
{
    struct task old, young;
    EXPECT(lockstat_unpark(LOCKSTAT_NO_THREAD), ESRCH);
    EXPECT(lockstat_interrupt(UINT64_MAX), ESRCH);
    task_start(&old, leave_a_permit_and_an_interrupt, LOCKSTAT_TRY);
    OK(task_result(&old));
    AWAIT(lockstat_interrupt(old.handle) == ESRCH);
    /* An unpark says ESRCH once a new thread has the old one's record. */
    while (lockstat_unpark(old.handle) != ESRCH) {
        task_start(&young, leave_a_permit_and_an_interrupt, LOCKSTAT_TRY);
        CHECK(young.handle != old.handle);
        OK(task_result(&young));
    }
    EXPECT(lockstat_interrupt(old.handle), ESRCH);
}

static int put_nine(lockstat_wait_t wait)
{
    return lockstat_queue_put(&queue, &(short){9}, wait);
}

static int take_any(lockstat_wait_t wait)
{
    return lockstat_queue_take(&queue, &(short){0}, wait);
}

SYNC_SCENARIO(queue_is_bounded_and_in_order)
{
    struct task task;
    expect_to_give_up(take_any, &queue);
    for (short item = 6; item < 9; item++)
        OK(lockstat_queue_put(&queue, &item, LOCKSTAT_TRY));
    expect_to_give_up(put_nine, &queue);
    task_block(&task, put_nine, LOCKSTAT_FOREVER, &queue);
    EXPECT(lockstat_queue_size(&queue), 3);
    EXPECT(lockstat_queue_destroy(&queue), EBUSY);
    for (short wanted = 6, item; wanted <= 9; wanted++) {
        OK(lockstat_queue_take(&queue, &item, LOCKSTAT_FOREVER));
        EXPECT(item, wanted);
    }
    OK(task_result(&task));
    OK(lockstat_queue_destroy(&queue));
}

SYNC_SCENARIO(closed_queue_drains_and_turns_waiters_away)
{
    struct task task;
    EXPECT(lockstat_queue_init(&queue, 0, 1), EINVAL);
    EXPECT(lockstat_queue_init(&queue, SIZE_MAX / 2, 4), ENOMEM);
    OK(lockstat_queue_init(&queue, 1, sizeof(short)));
    OK(put_nine(LOCKSTAT_TRY));
    task_block(&task, put_nine, LOCKSTAT_FOREVER, &queue);
    OK(lockstat_queue_close(&queue));
    EXPECT(task_result(&task), EPIPE);
    OK(take_any(LOCKSTAT_FOREVER));
    EXPECT(take_any(LOCKSTAT_FOREVER), EPIPE);
    OK(lockstat_queue_destroy(&queue));
}
