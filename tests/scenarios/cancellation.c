/* Only a condvar wait is a cancellation point, and a waiter that leaves swallows no signal. */
#include "tests/scenarios/support/locking.h"

#include <sched.h>

enum {
    RACES = 60,
    RACE_STEP = 10, /* microseconds */
    TIMED_WAIT = 300,
};

static struct gate gate = {.mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP};
static pthread_rwlock_t rwlock;
static atomic_int handlers_run;
static atomic_bool reached_the_end;

static int use_locks_with_cancellation_pending(void *unused)
{
    (void)unused;
    OK(pthread_cancel(pthread_self()));
    OK(pass_mutex(&gate.mutex));
    warm_mutex(&gate.mutex);
    OK(lock_briefly(&gate.mutex));
    OK(pthread_cond_signal(&gate.cond));
    OK(pthread_cond_broadcast(&gate.cond));
    OK(unlock(&gate.mutex));
    OK(read_lock(&rwlock));
    EXPECT(write_briefly(&rwlock), ETIMEDOUT);
    OK(rw_unlock(&rwlock));
    warm_rwlock(&rwlock);
    OK(pass_write(&rwlock));
    OK(pthread_cond_destroy(&gate.cond));
    reached_the_end = true;
    pthread_testcancel();
    return 0;
}

SCENARIO(the_first_calls_are_no_cancellation_points)
{
    retire_cancelled(started_in(use_locks_with_cancellation_pending, NULL));
    CHECK(reached_the_end);
}

SCENARIO(waiting_for_a_lock_is_no_cancellation_point)
{
    FOR_EACH_MODE (mode) {
        union any_lock object = {.rwlock = PTHREAD_RWLOCK_INITIALIZER};
        mode->warm(&object);
        OK(mode->acquire_alone(&object));
        struct actor *waiter = blocked_in(mode->acquire, &object);
        OK(pthread_cancel(waiter->thread));
        sleep_microseconds(BRIEFLY);
        OK(mode->release(&object));
        OK(finish(waiter));
        retire_cancelled(waiter);
    }
    warm_mutex(&gate.mutex);
    OK(lock(&gate.mutex));
    struct actor *waiter = blocked_in(use_locks_with_cancellation_pending, NULL);
    OK(unlock(&gate.mutex));
    retire_cancelled(waiter);
    CHECK(reached_the_end);
}

/* The mutex checks errors, so this fails unless the thread holds it. */
static void unlock_in_handler(void *mutex)
{
    handlers_run++;
    OK(unlock(mutex));
}

static int with_handler(operation *take)
{
    pthread_cleanup_push(unlock_in_handler, &gate.mutex);
    OK(take(&gate));
    pthread_cleanup_pop(false);
    return 0;
}

static int take_with_handler(void *unused)
{
    (void)unused;
    return with_handler(take_ticket);
}

static int take_timed_with_handler(void *unused)
{
    (void)unused;
    return with_handler(take_ticket_timed);
}

SCENARIO(a_cancelled_waiter_holds_the_mutex_before_its_handlers)
{
    for (int timed = 0; timed <= 1; timed++) {
        struct actor *waiter =
            waiting_at(&gate, timed ? take_timed_with_handler : take_with_handler);
        OK(lock(&gate.mutex));
        OK(pthread_cancel(waiter->thread));
        sleep_microseconds(4L * BRIEFLY);
        EXPECT(handlers_run, timed);
        OK(unlock(&gate.mutex));
        retire_cancelled(waiter);
        EXPECT(handlers_run, timed + 1);
        expect_working_gate(&gate);
    }
    OK(pthread_cond_destroy(&gate.cond));
}

static int wait_with_cancellation_pending(void *unused)
{
    OK(pthread_cancel(pthread_self()));
    return take_with_handler(unused);
}

SCENARIO(a_pending_cancellation_ends_a_wait)
{
    warm_mutex(&gate.mutex);
    retire_cancelled(started_in(wait_with_cancellation_pending, NULL));
    EXPECT(handlers_run, 1);
    expect_working_gate(&gate);
}

static int take_with_cancellation_disabled(void *argument)
{
    int state, type;
    OK(pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL));
    OK(take_ticket(argument));
    OK(pthread_setcanceltype(PTHREAD_CANCEL_DEFERRED, &type));
    EXPECT(type, PTHREAD_CANCEL_DEFERRED);
    OK(pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, &state));
    EXPECT(state, PTHREAD_CANCEL_DISABLE);
    return 0;
}

SCENARIO(a_wait_respects_the_cancellation_state)
{
    struct actor *waiter = waiting_at(&gate, take_with_cancellation_disabled);
    OK(pthread_cancel(waiter->thread));
    sleep_microseconds(BRIEFLY);
    OK(give_ticket(&gate));
    OK(finish(waiter));
    retire_cancelled(waiter);
}

/* Either the first waiter takes the ticket, or the signal must reach the second. */
SCENARIO(a_cancelled_waiter_swallows_no_signal)
{
    for (int race = 0; race < RACES; race++) {
        struct actor *first = waiting_at(&gate, take_with_handler);
        struct actor *second = waiting_at(&gate, take_ticket);
        handlers_run = 0;
        OK(lock(&gate.mutex));
        gate.tickets = 1;
        if (race % 2)
            OK(pthread_cancel(first->thread));
        OK(pthread_cond_signal(&gate.cond));
        if (race % 2 == 0)
            OK(pthread_cancel(first->thread));
        if (race % 3 == 0)
            sleep_microseconds(RACE_STEP);
        OK(unlock(&gate.mutex));
        retire_cancelled(first);
        if (handlers_run == 0)
            OK(give_ticket(&gate));
        OK(finish_and_retire(second));
        EXPECT(gate.tickets, 0);
    }
}

static struct timespec wait_deadline;

static int wait_once_timed(void *unused)
{
    (void)unused;
    OK(lock(&gate.mutex));
    wait_deadline = microseconds_from_now(CLOCK_REALTIME, TIMED_WAIT);
    gate.arrived++;
    int error = pthread_cond_timedwait(&gate.cond, &gate.mutex, &wait_deadline);
    OK(unlock(&gate.mutex));
    return error;
}

static int wait_once_after_the_timed_one(void *earlier)
{
    while (gate.arrived == *(int *)earlier)
        sched_yield();
    return take_ticket(&gate);
}

/* A waiter that reports a timeout must have left the signal to the other. */
SCENARIO(a_waiter_that_times_out_swallows_no_signal)
{
    struct actor *timed = new_actor(), *patient = new_actor();
    OK(perform(timed, warm_mutex, &gate.mutex));
    for (int race = 0; race < RACES; race++) {
        int earlier = gate.arrived;
        begin(patient, wait_once_after_the_timed_one, &earlier);
        begin(timed, wait_once_timed, NULL);
        AWAIT(gate.arrived == earlier + 2);
        OK(lock(&gate.mutex));
        sleep_microseconds((long)race * RACE_STEP);
        gate.tickets = 1;
        OK(pthread_cond_signal(&gate.cond));
        if (race % 2)
            AWAIT(has_passed(CLOCK_REALTIME, wait_deadline));
        OK(unlock(&gate.mutex));
        if (finish(timed) != ETIMEDOUT)
            OK(pthread_cond_signal(&gate.cond));
        OK(finish(patient));
    }
}

static pthread_mutex_t plain;

static int lock_cancellably(void *mutex)
{
    OK(pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    return lock(mutex);
}

/* The dead waiter's stack is unmapped, so a queue that still points into it faults. */
SCENARIO(asynchronous_cancellation_while_blocked_on_a_mutex)
{
    const size_t stack_size = 1 << 18;
    for (int position = 0; position < 3; position++) {
        void *stack = map_pages(stack_size);
        pthread_attr_t attributes;
        OK(pthread_attr_init(&attributes));
        OK(pthread_attr_setstack(&attributes, stack, stack_size));
        warm_mutex(&plain);
        OK(lock(&plain));
        struct actor *ahead = position == 1 ? blocked_in(pass_mutex, &plain) : NULL;
        struct actor *victim = new_actor_with(&attributes);
        begin(victim, lock_cancellably, &plain);
        CHECK(!settle(victim));
        struct actor *behind = position > 0 ? blocked_in(pass_mutex, &plain) : NULL;
        OK(pthread_cancel(victim->thread));
        retire_cancelled(victim);
        unmap_pages(stack, stack_size);
        OK(unlock(&plain));
        if (ahead)
            OK(finish_and_retire(ahead));
        if (behind)
            OK(finish_and_retire(behind));
        expect_working_mutex(&plain);
    }
    OK(pthread_mutex_destroy(&plain));
}

/* The cancellation is on its way before the unlock, so the victim can never take the mutex. */
SCENARIO(a_cancelled_waiter_is_not_handed_the_mutex)
{
    for (int race = 0; race < RACES / 4; race++) {
        warm_mutex(&plain);
        OK(lock(&plain));
        struct actor *victim = blocked_in(lock_cancellably, &plain);
        sleep_microseconds(BRIEFLY);
        OK(pthread_cancel(victim->thread));
        OK(unlock(&plain));
        retire_cancelled(victim);
        OK(probe_mutex(&plain));
    }
}

static int poll_with_cancellation_pending(void *unused)
{
    (void)unused;
    OK(lock(&gate.mutex));
    pthread_cleanup_push(unlock_in_handler, &gate.mutex);
    OK(pthread_cancel(pthread_self()));
    pthread_cond_timedwait(&gate.cond, &gate.mutex, &(struct timespec){1, 0});
    pthread_cleanup_pop(false);
    CHECK(!"cancelled");
    return 0;
}

SCENARIO(a_wait_whose_deadline_has_passed_is_a_cancellation_point)
{
    warm_mutex(&gate.mutex);
    retire_cancelled(started_in(poll_with_cancellation_pending, NULL));
    EXPECT(handlers_run, 1);
}
