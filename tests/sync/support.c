#include "tests/sync/support.h"

static void *run(void *argument)
{
    struct task *task = argument;
    errno = EDOM;
    task->handle = lockstat_self();
    task->result = task->call(task->wait);
    EXPECT(errno, EDOM);
    CHECK(!lockstat_blocker(task->handle));
    CHECK(task->result != EINTR || !lockstat_is_interrupted(task->handle));
    task->done = true;
    return NULL;
}

void task_start(struct task *task, int (*call)(lockstat_wait_t wait), lockstat_wait_t wait)
{
    *task = (struct task){.call = call, .wait = wait};
    OK(pthread_create(&task->thread, NULL, run, task));
    AWAIT(task->handle);
}

void task_block(struct task *task, int (*call)(lockstat_wait_t wait), lockstat_wait_t wait,
                const void *object)
{
    task_start(task, call, wait);
    AWAIT(task->done || lockstat_blocker(task->handle) == object);
    CHECK(!task->done);
}

int task_result(struct task *task)
{
    OK(pthread_join(task->thread, NULL));
    return task->result;
}

int elsewhere(int (*call)(lockstat_wait_t wait), lockstat_wait_t wait)
{
    struct task task;
    task_start(&task, call, wait);
    return task_result(&task);
}

void expect_to_give_up(int (*call)(lockstat_wait_t wait), const void *object)
{
    static const clockid_t clocks[] = {CLOCK_MONOTONIC, CLOCK_REALTIME};
    EXPECT(elsewhere(call, LOCKSTAT_TRY), EBUSY);
    EXPECT(elsewhere(call, lockstat_within(-1)), ETIMEDOUT);
    EXPECT(elsewhere(call, lockstat_until(CLOCK_REALTIME, &(struct timespec){-5, 0})), ETIMEDOUT);
    EXPECT(elsewhere(call, lockstat_until(CLOCK_REALTIME, &(struct timespec){0, -1})), EINVAL);
    EXPECT(elsewhere(call, lockstat_until(CLOCK_BOOTTIME, &(struct timespec){0, 0})), EINVAL);

    struct timespec deadline = microseconds_from_now(CLOCK_MONOTONIC, 2000);
    EXPECT(elsewhere(call, BRIEFLY), ETIMEDOUT);
    CHECK(has_passed(CLOCK_MONOTONIC, deadline));
    for (int i = 0; i < COUNT_OF(clocks); i++) {
        deadline = microseconds_from_now(clocks[i], 2000);
        EXPECT(elsewhere(call, lockstat_until(clocks[i], &deadline)), ETIMEDOUT);
        CHECK(has_passed(clocks[i], deadline));
    }

    struct task task;
    task_block(&task, call, lockstat_interruptibly(lockstat_within(INT64_MAX)), object);
    sleep_microseconds(2000);
    OK(lockstat_interrupt(task.handle));
    EXPECT(task_result(&task), EINTR);
}
