#include "sync/call.h"

#include "locks/fault.h"

enum {
    GUESTS_GENERATION_SHIFT = 32
};

static uint64_t kind_of(lockstat_wait_t wait)
{
    return wait.how_ & ~(uint64_t)LOCKSTAT_WAIT_INTERRUPTIBLE_;
}

lockstat_wait_t lockstat_until(int clock, const struct timespec *deadline)
{
    if ((clock != CLOCK_MONOTONIC && clock != CLOCK_REALTIME) || !deadline ||
        (uint64_t)deadline->tv_nsec >= SECOND)
        return lockstat_wait_(WAIT_MALFORMED, 0);
    uint64_t at = deadline_at(clock, deadline).at;
    if (at == PLATFORM_FOREVER)
        return LOCKSTAT_FOREVER;
    return lockstat_wait_(clock == CLOCK_REALTIME ? WAIT_UNTIL_REALTIME : WAIT_UNTIL_MONOTONIC,
                          (int64_t)at);
}

int sync_wait_check(lockstat_wait_t wait)
{
    if (kind_of(wait) >= WAIT_MALFORMED)
        return EINVAL;
    return (wait.how_ & LOCKSTAT_WAIT_INTERRUPTIBLE_) && lockstat_take_interrupt() ? EINTR : 0;
}

lockstat_wait_t sync_wait_start(lockstat_wait_t wait)
{
    if (kind_of(wait) != LOCKSTAT_WAIT_WITHIN_)
        return wait;
    uint64_t interruptible = wait.how_ & LOCKSTAT_WAIT_INTERRUPTIBLE_;
    int64_t at = 0;
    if (wait.time_ > 0 && __builtin_add_overflow(platform_now(), wait.time_, &at))
        return lockstat_wait_(LOCKSTAT_WAIT_FOREVER_ | interruptible, 0);
    return lockstat_wait_(WAIT_UNTIL_MONOTONIC | interruptible, at);
}

static struct wait engine_wait(struct sync_call *call)
{
    lockstat_wait_t given = sync_wait_start(call->wait);
    struct wait wait = {.deadline = NO_DEADLINE,
                        .events = &call->events,
                        .interruptible = given.how_ & LOCKSTAT_WAIT_INTERRUPTIBLE_};
    if (kind_of(given) != LOCKSTAT_WAIT_FOREVER_) {
        wait.deadline.clock =
            kind_of(given) == WAIT_UNTIL_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;
        wait.deadline.at = (uint64_t)given.time_;
    }
    return wait;
}

int sync_error(enum wait_result result)
{
    switch (result) {
    case WAIT_OK:
        return 0;
    case WAIT_TIMED_OUT:
        return ETIMEDOUT;
    case WAIT_INTERRUPTED:
        REACHED("wait interrupted");
        lockstat_take_interrupt();
        return EINTR;
    default:
        return EOVERFLOW;
    }
}

static enum probe_patience patience_of(lockstat_wait_t wait)
{
    if (kind_of(wait) == LOCKSTAT_WAIT_FOREVER_)
        return PROBE_BLOCKS;
    return sync_only_tries(wait) ? PROBE_ONLY_TRIES : PROBE_HAS_DEADLINE;
}

static enum probe_outcome outcome_of(int result)
{
    switch (result) {
    case 0:
        return PROBE_ACQUIRED;
    case SYNC_REENTERED:
        return PROBE_REENTERED;
    case EBUSY:
        return PROBE_TRY_FAILED;
    case ETIMEDOUT:
        return PROBE_TIMED_OUT;
    default:
        return PROBE_ABANDONED;
    }
}

static void count_end(struct sync_call *call, struct probe_scratch *scratch, int result)
{
    if (sync_probe)
        sync_probe->end(scratch, outcome_of(result),
                        &(struct probe_events)PROBE_COPY_EVENTS(&call->events));
}

struct waiting {
    struct sync_call *call;
    struct probe_scratch *scratch;
    const void *outer_blocker; /* not NULL in a signal handler that has interrupted a wait */
    int result;
};

static void finish_waiting(void *argument)
{
    struct waiting *waiting = argument;
    atomic_store_explicit(&thread_current->blocker, waiting->outer_blocker, memory_order_relaxed);
    count_end(waiting->call, waiting->scratch, waiting->result);
    if (waiting->call->guests)
        sync_guest_leaves(waiting->call->guests);
}

static NOINLINE int wait_counted(const struct sync_steps *steps, struct sync_call *call,
                                 struct probe_scratch *scratch)
{
    struct thread *self = thread_current;
    struct waiting waiting = {call, scratch, self->blocker, ECANCELED};
    struct wait wait = engine_wait(call);
    struct _pthread_cleanup_buffer cleanup;
    if (call->guests)
        sync_guest_enters(call->guests);
    /* Release: whoever sees the blocker may count on the thread being a guest. */
    atomic_store_explicit(&self->blocker, call->object, memory_order_release);
    if (steps->prepare)
        steps->prepare(call, &wait);
    if (sync_probe)
        sync_probe->waiting(scratch);
    _pthread_cleanup_push(&cleanup, finish_waiting, &waiting);
    waiting.result = steps->wait(call, &wait);
    _pthread_cleanup_pop(&cleanup, true);
    return waiting.result;
}

int sync_acquire(const struct sync_steps *steps, struct sync_call *call)
{
    sync_self();
    int result = sync_wait_is_plain(call->wait) ? 0 : sync_wait_check(call->wait);
    if (result)
        return result;
    struct probe_scratch scratch;
    if (sync_probe)
        sync_probe->begin(&scratch, call->site, steps->kind, patience_of(call->wait), call->object,
                          call->note);
    result = steps->try(call);
    if (result == EBUSY && !sync_only_tries(call->wait))
        return wait_counted(steps, call, &scratch);
    count_end(call, &scratch, result);
    return result == SYNC_REENTERED ? 0 : result;
}

int sync_release(int (*unlock)(void *context), void *context, const void *object, uint64_t *note,
                 enum lock_waiters waiters)
{
    static const enum probe_waiters seen[] = {[WAITERS_NONE] = PROBE_NO_WAITERS,
                                              [WAITERS_SPINNING] = PROBE_WAITERS_SPIN,
                                              [WAITERS_PARKED] = PROBE_WAITERS_SLEEP};
    struct probe_scratch scratch;
    sync_self();
    if (!sync_probe || !sync_probe->releasing(&scratch, object, note, seen[waiters]))
        return unlock(context);
    int result = unlock(context);
    sync_probe->released(&scratch);
    return result;
}

void sync_initialised(uintptr_t site, const void *object, uint64_t *note)
{
    sync_self();
    if (sync_probe)
        sync_probe->initialised(site, object, note);
}

unsigned sync_queue_length(struct queue *queue)
{
    if (!(queue_load(queue, 0) & QUEUE_QUEUED))
        return 0;
    queue_lock(queue);
    unsigned length = 0;
    for (struct waiter *waiter = queue->first; waiter && (!length || waiter != queue->first);
         waiter = waiter->next)
        length++;
    aqs_dispatch(queue);
    return length;
}

/* Those that were counted before a fork are not in this process. */
static uint32_t guest_count(uint64_t guests)
{
    return guests >> GUESTS_GENERATION_SHIFT == fork_generation ? (uint32_t)guests : 0;
}

void sync_guest_enters(sync_guests *guests)
{
    uint64_t generation = (uint64_t)fork_generation << GUESTS_GENERATION_SHIFT;
    uint64_t seen = *guests;
    while (!atomic_compare_exchange_weak(guests, &seen, generation + guest_count(seen) + 1))
        ;
}

void sync_guest_leaves(sync_guests *guests)
{
    RACE("guest about to leave");
    --*guests;
}

int sync_see_guests_out(sync_guests *guests, struct queue *queue)
{
    for (unsigned steps = 0; guest_count(*guests); back_off(&steps)) {
        if (queue_needs_waking(queue_load(queue, 0)))
            return EBUSY;
        REACHED("destroy waited for a guest");
    }
    return 0;
}
