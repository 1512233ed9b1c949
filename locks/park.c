#include "locks/park.h"

#include "locks/fault.h"
#include "locks/slot.h"

enum {
    /* About 3 µs in all: far longer than a running thread keeps a queue locked. */
    BACK_OFF_SPINS = 7,
    BACK_OFF_DOUBLINGS = 8,
};
#define BACK_OFF_SLEEP (20 * MICROSECOND)

struct deadline deadline_at(clockid_t clock, const struct timespec *time)
{
    if (time->tv_sec < 0)
        return (struct deadline){clock, 0};
    if ((uint64_t)time->tv_sec >= INT64_MAX / SECOND)
        return NO_DEADLINE;
    return (struct deadline){clock, (uint64_t)time->tv_sec * SECOND + (uint64_t)time->tv_nsec};
}

static bool is_interrupted(const struct wait *wait)
{
    return wait->interruptible && thread_self()->interrupted;
}

enum wait_result wait_check(const struct wait *wait)
{
    if (is_interrupted(wait))
        return WAIT_INTERRUPTED;
    if (wait->deadline.at != PLATFORM_FOREVER &&
        platform_read_clock(wait->deadline.clock) >= wait->deadline.at)
        return WAIT_TIMED_OUT;
    return WAIT_OK;
}

static struct deadline earlier_of(struct deadline deadline, uint64_t alarm)
{
    if (alarm == PLATFORM_FOREVER)
        return deadline;
    if (deadline.at == PLATFORM_FOREVER)
        return (struct deadline){CLOCK_MONOTONIC, alarm};
    if (deadline.clock != CLOCK_MONOTONIC)
        alarm += platform_read_clock(deadline.clock) - platform_now();
    return alarm < deadline.at ? (struct deadline){deadline.clock, alarm} : deadline;
}

enum wait_result park(_Atomic uint32_t *word, uint32_t expected, const struct wait *wait,
                      uint64_t alarm)
{
    if (is_interrupted(wait))
        return WAIT_INTERRUPTED;
    struct thread *self = thread_self();
    struct deadline until = earlier_of(wait->deadline, alarm);
    int cancel_type = 0;

    RACE("before sleeping");
    atomic_store_explicit(&self->parked, true, memory_order_relaxed);
    /* As glibc does it: nothing is half done while a cancellation can strike. */
    if (wait->cancellable)
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &cancel_type);
    bool woken = platform_futex_wait(word, expected, until.clock, until.at);
    if (wait->cancellable)
        pthread_setcanceltype(cancel_type, &cancel_type);
    atomic_store_explicit(&self->parked, false, memory_order_relaxed);
    RACE("after sleeping");

    if (woken)
        return WAIT_OK;
    return until.at == wait->deadline.at ? WAIT_TIMED_OUT : WAIT_ALARM;
}

bool unpark(struct thread *thread)
{
    thread->wakeups++;
    return platform_futex_wake(&thread->wakeups);
}

void interrupt(struct thread *thread)
{
    thread->interrupted = true;
    unpark(thread);
    struct slot *watched = thread->watched;
    if (watched)
        slot_wake_watchers(watched);
}

static void unpark_matching(const void *object, bool is_cond)
{
    for (uint32_t id = 0; id < thread_id_limit(); id++) {
        struct thread *thread = thread_by_id(id);
        if (thread &&
            (id == THREAD_SHARED_ID || (is_cond ? thread->cond : thread->cond_lock) == object)) {
            thread->nudges += is_cond;
            unpark(thread);
        }
    }
}

void nudge_all(const void *cond)
{
    unpark_matching(cond, true);
}

void unpark_all(const void *lock)
{
    unpark_matching(lock, false);
}

bool back_off(unsigned *steps)
{
    if (*steps < BACK_OFF_SPINS) {
        for (unsigned pauses = 1U << *steps; pauses; pauses--)
            platform_pause();
    } else {
        platform_sleep(BACK_OFF_SLEEP << (*steps - BACK_OFF_SPINS));
    }
    if (*steps == BACK_OFF_SPINS + BACK_OFF_DOUBLINGS)
        return true;
    ++*steps;
    return false;
}
