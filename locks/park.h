/* Deadlines, sleeping and waking. */
#ifndef LOCKS_PARK_H
#define LOCKS_PARK_H

#include <pthread.h>

#include "locks/events.h"
#include "locks/thread.h"

struct deadline {
    clockid_t clock;
    uint64_t at;
};

#define NO_DEADLINE ((struct deadline){CLOCK_MONOTONIC, PLATFORM_FOREVER})

/* A time before 1970 has passed, and one beyond the clock's range never comes. */
struct deadline deadline_at(clockid_t clock, const struct timespec *time);

/* One call's wait. The caller fills in all but `since`. */
struct wait {
    struct deadline deadline;
    struct lock_events *events;
    bool interruptible;
    bool cancellable; /* sleeping is a cancellation point; the caller has a cleanup in place */
    uint64_t since;   /* when it began, on platform_now(); 0 until then */
};

enum wait_result {
    WAIT_OK,
    WAIT_TIMED_OUT,
    WAIT_INTERRUPTED,
    WAIT_REFUSED, /* waiting cannot help: see AQS_REFUSE */
    WAIT_ALARM,   /* from park() alone */
};

/* Whether the wait must end now. Leaves the thread's interrupt pending. */
enum wait_result wait_check(const struct wait *wait);

/*
 * Sleeps while *word == expected, until the deadline or the `alarm`, which is on platform_now().
 * WAIT_OK promises nothing. To be woken by unpark(), read thread->wakeups, test the condition,
 * and park on that word.
 */
enum wait_result park(_Atomic uint32_t *word, uint32_t expected, const struct wait *wait,
                      uint64_t alarm);
/* Returns false if the thread was not asleep: it is about to be, or is in a signal handler. */
bool unpark(struct thread *thread);
void interrupt(struct thread *thread);

/* These two scan all threads. The first ends their waits on a condvar as spurious wake-ups. */
void nudge_all(const void *cond);
/* Unparks the threads that are in a condvar wait with this lock. */
void unpark_all(const void *lock);

/*
 * One step of waiting for a thread that will not wake us. Soon sleeps, so that it can run.
 * Returns true once this has gone on for milliseconds.
 */
bool back_off(unsigned *steps);

/*
 * glibc runs these when a cancellation or a longjmp leaves the frame. Unlike the
 * pthread_cleanup_push macro, they need neither setjmp nor libgcc_s.
 */
void _pthread_cleanup_push(struct _pthread_cleanup_buffer *buffer, void (*routine)(void *),
                           void *argument);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *buffer, int execute);

#endif
