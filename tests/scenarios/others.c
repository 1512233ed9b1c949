/* Semaphores, barriers and spinlocks are timed but stay glibc's. */
#include "tests/scenarios/support/locking.h"

#include <signal.h>

enum {
    THREADS = 4,
    ROUNDS = 200,
    UNUSUAL_ERRNO = 12345,
};

static sem_t semaphore;

static int wait_for_post(void *object)
{
    errno = UNUSUAL_ERRNO;
    return sem_wait(object) == 0 ? errno - UNUSUAL_ERRNO : errno;
}

SCENARIO_WITH(a_semaphore_reports_through_errno, COLD_ONLY)
{
    struct timespec near = microseconds_from_now(CLOCK_REALTIME, BRIEFLY), invalid = {0, -1};
    OK(sem_init(&semaphore, 0, 1));
    CHECK(sem_timedwait(&semaphore, &invalid) == -1 && errno == EINVAL);
    CHECK(sem_clockwait(&semaphore, CLOCK_BOOTTIME, &near) == -1 && errno == EINVAL);
    OK(wait_for_post(&semaphore));
    CHECK(sem_trywait(&semaphore) == -1 && errno == EAGAIN);
    CHECK(sem_timedwait(&semaphore, &near) == -1 && errno == ETIMEDOUT);
    CHECK(has_passed(CLOCK_REALTIME, near));
    struct actor *waiter = blocked_in(wait_for_post, &semaphore);
    OK(sem_post(&semaphore));
    OK(finish_and_retire(waiter));
}

static void ignore(int signal_number)
{
    (void)signal_number;
}

SCENARIO_WITH(a_signal_interrupts_a_semaphore_wait, COLD_ONLY)
{
    OK(sem_init(&semaphore, 0, 0));
    OK(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = ignore}, NULL));
    struct actor *waiter = blocked_in(wait_for_post, &semaphore);
    AWAIT(pthread_kill(waiter->thread, SIGUSR1) == 0 && has_finished(waiter));
    EXPECT(finish_and_retire(waiter), EINTR);
}

static int wait_with_cancellation_pending(void *object)
{
    OK(pthread_cancel(pthread_self()));
    return sem_wait(object);
}

SCENARIO_WITH(a_semaphore_wait_is_a_cancellation_point, COLD_ONLY)
{
    OK(sem_init(&semaphore, 0, 0));
    struct actor *waiter = blocked_in(wait_for_post, &semaphore);
    OK(pthread_cancel(waiter->thread));
    retire_cancelled(waiter);

    OK(sem_post(&semaphore));
    retire_cancelled(started_in(wait_with_cancellation_pending, &semaphore));
    OK(sem_trywait(&semaphore));
}

SCENARIO_WITH(a_semaphore_is_shared_with_a_child_then_unmapped, COLD_ONLY)
{
    sem_t *shared = map_shared_pages(PAGE);
    OK(sem_init(shared, 1, 0));
    pid_t child = fork_child();
    if (child == 0)
        _exit(sem_post(shared));
    OK(sem_wait(shared));
    OK(sem_destroy(shared));
    unmap_pages(shared, PAGE);
    expect_clean_exit(child);
}

static pthread_barrier_t *barriers[ROUNDS];
static atomic_int arrivals, leaders;

/* The leader unmaps the barrier while the others are still on their way out. */
static int cross_barriers(void *unused)
{
    (void)unused;
    for (int round = 0; round < ROUNDS; round++) {
        arrivals++;
        int result = pthread_barrier_wait(barriers[round]);
        CHECK(arrivals >= (round + 1) * THREADS);
        if (result != 0) {
            EXPECT(result, PTHREAD_BARRIER_SERIAL_THREAD);
            leaders++;
            OK(pthread_barrier_destroy(barriers[round]));
            unmap_pages(barriers[round], PAGE);
        }
    }
    return 0;
}

SCENARIO_WITH(a_barrier_has_one_leader, COLD_ONLY)
{
    for (int round = 0; round < ROUNDS; round++) {
        barriers[round] = map_pages(PAGE);
        OK(pthread_barrier_init(barriers[round], NULL, THREADS));
    }
    in_parallel(THREADS, cross_barriers, NULL);
    EXPECT(leaders, ROUNDS);
}

static pthread_spinlock_t spinlock;
static int under_spinlock;

static int count_up(void *unused)
{
    (void)unused;
    for (int round = 0; round < ROUNDS; round++) {
        OK(pthread_spin_lock(&spinlock));
        EXPECT(pthread_spin_trylock(&spinlock), EBUSY);
        under_spinlock++;
        OK(pthread_spin_unlock(&spinlock));
    }
    return 0;
}

SCENARIO_WITH(a_spinlock_excludes, COLD_ONLY)
{
    OK(pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE));
    OK(pthread_spin_lock(&spinlock));
    struct actor *spinner = started_in(count_up, NULL);
    let_run(spinner);
    EXPECT(under_spinlock, 0);
    OK(pthread_spin_unlock(&spinlock));
    in_parallel(THREADS - 1, count_up, NULL);
    OK(finish_and_retire(spinner));
    EXPECT(under_spinlock, THREADS * ROUNDS);
}
