#include "preload/acquire.h"

static void count_as_abandoned(void *counted)
{
    stats_end(counted, STATS_ABANDONED);
}

int acquire_uncounted(const struct lock_calls *calls, void *lock, const struct call *call)
{
    struct lock_events events = {0};
    int result = calls->try(lock, call, &events);
    if (result == EBUSY && !call->only_tries)
        result = time_is_valid(call) ? calls->wait(lock, call, &events) : EINVAL;
    return result == REENTERED ? 0 : result;
}

static NOINLINE int wait_counted(const struct lock_calls *calls, void *lock,
                                 const struct call *call, struct stats_call *counted)
{
    struct _pthread_cleanup_buffer cleanup;
    stats_waiting(counted);
    _pthread_cleanup_push(&cleanup, count_as_abandoned, counted);
    int result = calls->wait(lock, call, &counted->events);
    _pthread_cleanup_pop(&cleanup, false);
    return result;
}

int acquire(const struct lock_calls *calls, void *lock, struct stats_note *note,
            const struct call *call)
{
    if (!runtime_options.stats)
        return acquire_uncounted(calls, lock, call);
    struct stats_call counted;
    stats_begin(&counted, call->site, calls->kind, lock, note);
    counted.only_tries = call->only_tries;
    counted.has_deadline = call->until;
    int result = calls->try(lock, call, &counted.events);
    if (result == EBUSY && !call->only_tries)
        result = time_is_valid(call) ? wait_counted(calls, lock, call, &counted) : EINVAL;
    stats_end(&counted, outcome_of(result));
    return result == REENTERED ? 0 : result;
}
