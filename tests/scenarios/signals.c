/* A signal may interrupt a waiter, or keep it in its handler as a collector does. */
#include "tests/scenarios/support/locking.h"

#include <setjmp.h>
#include <signal.h>

enum {
    BUSY_THREADS = 3,
    WORLD_STOPS = 40,
};

static struct gate gate;
static pthread_mutex_t *const mutex = &gate.mutex;
static pthread_rwlock_t rwlock;
static atomic_int stopped, handled;
static atomic_bool resumed;

static void handle(int signal_number, void (*handler)(int))
{
    OK(sigaction(signal_number, &(struct sigaction){.sa_handler = handler}, NULL));
}

static void stay_stopped(int signal_number)
{
    (void)signal_number;
    stopped++;
    AWAIT(resumed);
    stopped--;
}

static struct actor *stop(struct actor *actor)
{
    int earlier = stopped;
    resumed = false;
    handle(SIGUSR1, stay_stopped);
    OK(pthread_kill(actor->thread, SIGUSR1));
    AWAIT(stopped > earlier);
    return actor;
}

static void resume_all(void)
{
    resumed = true;
    AWAIT(stopped == 0);
}

static void resume_and_retire(struct actor *actor)
{
    resume_all();
    OK(finish_and_retire(actor));
}

static int carry_on(operation *pass, void *object)
{
    struct timespec deadline = microseconds_from_now(CLOCK_MONOTONIC, LONG_WAIT);
    while (!has_passed(CLOCK_MONOTONIC, deadline))
        OK(pass(object));
    return 0;
}

SCENARIO_WITH(others_pass_a_stopped_mutex_waiter, NEEDS_BARGE)
{
    warm_mutex(mutex);
    OK(lock(mutex));
    struct actor *victim = stop(blocked_in(pass_mutex, mutex));
    sleep_microseconds(LONG_WAIT);
    OK(unlock(mutex));
    carry_on(pass_mutex, mutex);
    OK(probe_mutex(mutex));
    expect_working_mutex(mutex);
    resume_and_retire(victim);
}

SCENARIO_WITH(a_stopped_mutex_waiter_takes_no_wake_up_from_the_next, NEEDS_BARGE)
{
    warm_mutex(mutex);
    OK(lock(mutex));
    struct actor *victim = blocked_in(pass_mutex, mutex);
    struct actor *next = blocked_in(pass_mutex, mutex);
    stop(victim);
    OK(unlock(mutex));
    OK(finish_and_retire(next));
    resume_and_retire(victim);
}

/* It has been woken and has lost again and again, so it is first in line for a hand-over. */
SCENARIO_WITH(others_pass_a_stopped_waiter_that_was_starving, NEEDS_BARGE)
{
    OK(lock(mutex));
    struct actor *victim = blocked_in(pass_mutex, mutex);
    for (int i = 0; i < 3 && !settle(victim); i++) {
        sleep_microseconds(LONG_WAIT / 3);
        OK(unlock(mutex));
        OK(lock(mutex));
    }
    settle(victim);
    stop(victim);
    OK(unlock(mutex));
    carry_on(pass_mutex, mutex);
    resume_and_retire(victim);
}

SCENARIO_WITH(readers_pass_a_stopped_reader, NEEDS_BARGE)
{
    warm_rwlock(&rwlock);
    OK(write_lock(&rwlock));
    struct actor *victim = blocked_in(pass_read, &rwlock);
    struct actor *next = blocked_in(pass_read, &rwlock);
    stop(victim);
    OK(rw_unlock(&rwlock));
    OK(finish_and_retire(next));
    carry_on(pass_read, &rwlock);
    resume_and_retire(victim);
}

SCENARIO_WITH(readers_pass_a_stopped_writer, NEEDS_BARGE)
{
    warm_rwlock(&rwlock);
    OK(read_lock(&rwlock));
    struct actor *victim = stop(blocked_in(pass_write, &rwlock));
    carry_on(pass_read, &rwlock);
    OK(elsewhere(pass_read, &rwlock));
    OK(rw_unlock(&rwlock));
    resume_and_retire(victim);
}

SCENARIO_WITH(writers_and_readers_pass_a_stopped_writer, NEEDS_BARGE)
{
    warm_rwlock(&rwlock);
    OK(write_lock(&rwlock));
    struct actor *victim = blocked_in(pass_write, &rwlock);
    struct actor *next = blocked_in(pass_write, &rwlock);
    stop(victim);
    OK(rw_unlock(&rwlock));
    OK(finish_and_retire(next));
    carry_on(pass_write, &rwlock);
    carry_on(pass_read, &rwlock);
    resume_and_retire(victim);
}

static void broadcast_past_a_stopped_waiter(bool stop_first)
{
    struct actor *victim = waiting_at(&gate, take_ticket);
    struct actor *next = waiting_at(&gate, take_ticket);
    OK(lock(mutex));
    gate.tickets = 2;
    if (stop_first)
        stop(victim);
    OK(pthread_cond_broadcast(&gate.cond));
    sleep_microseconds(LONG_WAIT);
    if (!stop_first)
        stop(victim);
    OK(unlock(mutex));
    OK(finish_and_retire(next));
    carry_on(pass_mutex, mutex);
    resume_and_retire(victim);
}

SCENARIO_WITH(a_broadcast_passes_a_stopped_waiter, NEEDS_BARGE)
{
    broadcast_past_a_stopped_waiter(true);
}

SCENARIO_WITH(a_broadcast_passes_a_waiter_stopped_after_it, NEEDS_BARGE)
{
    broadcast_past_a_stopped_waiter(false);
}

SCENARIO(a_stopped_bias_owner_holds_nobody_up)
{
    struct actor *owner = new_actor();
    OK(perform(owner, warm_mutex, mutex));
    OK(perform(owner, warm_rwlock, &rwlock));
    stop(owner);
    expect_working_mutex(mutex);
    expect_working_rwlock(&rwlock);
    resume_all();
}

static atomic_bool done;

static int stay_busy(void *unused)
{
    (void)unused;
    for (int i = 0; !done; i++) {
        OK(give_ticket(&gate));
        OK(take_ticket(&gate));
        OK(i % 2 ? pass_read(&rwlock) : pass_write(&rwlock));
    }
    return 0;
}

/* The stopped threads may be anywhere, so only locks that they do not use can be relied on. */
SCENARIO(unrelated_locks_work_while_the_world_is_stopped)
{
    struct actor *busy[BUSY_THREADS];
    for (int i = 0; i < BUSY_THREADS; i++) {
        busy[i] = new_actor();
        OK(perform(busy[i], warm_mutex, mutex));
        begin(busy[i], stay_busy, NULL);
    }
    for (int round = 0; round < WORLD_STOPS; round++) {
        for (int i = 0; i < BUSY_THREADS; i++)
            stop(busy[i]);
        expect_working_locks();
        resume_all();
    }
    done = true;
    for (int i = 0; i < BUSY_THREADS; i++)
        OK(finish_and_retire(busy[i]));
}

static void count_signal(int signal_number)
{
    (void)signal_number;
    handled++;
}

static void interrupt(struct actor *waiter)
{
    int earlier = handled;
    OK(pthread_kill(waiter->thread, SIGUSR2));
    AWAIT(handled > earlier);
    sleep_microseconds(BRIEFLY);
    CHECK(!settle(waiter));
}

static void interrupt_each_kind_of_waiter(void)
{
    FOR_EACH_MODE (mode) {
        union any_lock object = {.rwlock = PTHREAD_RWLOCK_INITIALIZER};
        mode->warm(&object);
        OK(mode->acquire_alone(&object));
        struct actor *waiter = blocked_in(mode->acquire, &object);
        interrupt(waiter);
        OK(mode->release(&object));
        OK(finish(waiter));
        OK(perform(waiter, mode->release, &object));
    }
    struct actor *waiter = waiting_at(&gate, take_ticket_timed);
    interrupt(waiter);
    OK(give_ticket(&gate));
    OK(finish_and_retire(waiter));
}

SCENARIO(a_signal_ends_no_wait)
{
    handle(SIGUSR2, count_signal);
    interrupt_each_kind_of_waiter();
}

static void wait_in_handler(int signal_number)
{
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    OK(lock(&own));
    EXPECT(lock_briefly(&own), ETIMEDOUT);
    OK(unlock(&own));
    count_signal(signal_number);
}

SCENARIO(a_waiter_waits_for_another_lock_in_its_handler)
{
    handle(SIGUSR2, wait_in_handler);
    interrupt_each_kind_of_waiter();
}

static pthread_mutex_t inner;

static void block_in_handler(int signal_number)
{
    count_signal(signal_number);
    OK(pass_mutex(&inner));
}

/* One thread is in two queues, and the outer wake-up comes while the inner wait is on. */
SCENARIO(a_wake_up_is_kept_for_the_interrupted_wait)
{
    handle(SIGUSR2, block_in_handler);
    warm_mutex(mutex);
    warm_mutex(&inner);
    OK(lock(mutex));
    OK(lock(&inner));
    struct actor *waiter = blocked_in(pass_mutex, mutex);
    interrupt(waiter);
    OK(unlock(mutex));
    sleep_microseconds(BRIEFLY);
    CHECK(!settle(waiter));
    OK(unlock(&inner));
    OK(finish_and_retire(waiter));
    expect_working_mutex(mutex);
    expect_working_mutex(&inner);
}

static void unlock_in_handler(int signal_number)
{
    (void)signal_number;
    OK(unlock(mutex));
}

SCENARIO(a_handler_releases_what_its_thread_waits_for)
{
    handle(SIGUSR2, unlock_in_handler);
    struct actor *waiter = new_actor();
    OK(perform(waiter, warm_mutex, mutex));
    OK(perform(waiter, lock, mutex));
    begin(waiter, pass_mutex, mutex);
    CHECK(!settle(waiter));
    OK(pthread_kill(waiter->thread, SIGUSR2));
    OK(finish_and_retire(waiter));
}

SCENARIO(the_first_lock_call_is_on_an_alternate_stack)
{
    const size_t size = 1 << 14;
    OK(sigaltstack(&(stack_t){.ss_sp = map_pages(size), .ss_size = size}, NULL));
    OK(sigaction(SIGUSR2,
                 &(struct sigaction){.sa_handler = wait_in_handler, .sa_flags = SA_ONSTACK}, NULL));
    OK(raise(SIGUSR2));
    EXPECT(handled, 1);
    expect_working_locks();
}

static sigjmp_buf escape;

static void jump_out(int signal_number)
{
    siglongjmp(escape, signal_number);
}

static int lock_until_a_signal(void *object)
{
    return sigsetjmp(escape, true) ? EINTR : lock(object);
}

/* The old way to put a time limit on a call. */
SCENARIO(a_handler_jumps_out_of_a_mutex_wait)
{
    handle(SIGUSR2, jump_out);
    warm_mutex(mutex);
    OK(lock(mutex));
    struct actor *jumper = blocked_in(lock_until_a_signal, mutex);
    struct actor *next = blocked_in(pass_mutex, mutex);
    OK(pthread_kill(jumper->thread, SIGUSR2));
    EXPECT(finish(jumper), EINTR);
    EXPECT(perform(jumper, lock_briefly, mutex), ETIMEDOUT);
    OK(unlock(mutex));
    OK(finish_and_retire(next));
    OK(perform(jumper, pass_mutex, mutex));
    expect_working_mutex(mutex);
}
