/* Counts the calls of liblockstat-sync, which finds this table by a weak reference. */
#include "sync/probe.h"

#include "preload/runtime.h"
#include "stats/record.h"

/* A call starts on the quick path, and moves to the general one if it turns out to need it. */
struct __attribute__((may_alias)) probed_call {
    bool quick;
    enum probe_patience patience;
    uintptr_t site;
    const void *object;
    struct stats_note *note;
    struct stats_ticket ticket;
    struct stats_call counted;
};

_Static_assert(sizeof(struct probed_call) <= sizeof(struct probe_scratch) &&
                   sizeof(struct stats_release) <= sizeof(struct probe_scratch) &&
                   sizeof(struct stats_note) == sizeof(uint64_t),
               "programs already linked have set this much aside");

static void initialised(uintptr_t site, const void *object, uint64_t *note)
{
    runtime_enter();
    stats_initialised(site, object, (struct stats_note *)note);
}

static void begin_general(struct probed_call *call, enum stats_kind kind)
{
    call->quick = false;
    stats_begin(&call->counted, call->site, kind, call->object, call->note);
    call->counted.only_tries = call->patience == PROBE_ONLY_TRIES;
    call->counted.has_deadline = call->patience == PROBE_HAS_DEADLINE;
}

static void begin(struct probe_scratch *scratch, uintptr_t site, enum probe_kind kind,
                  enum probe_patience patience, const void *object, uint64_t *note)
{
    static const enum stats_kind kinds[] = {
        [PROBE_MUTEX] = STATS_MUTEX,         [PROBE_READ] = STATS_READ,
        [PROBE_WRITE] = STATS_WRITE,         [PROBE_COND] = STATS_COND,
        [PROBE_SEMAPHORE] = STATS_SEMAPHORE, [PROBE_BARRIER] = STATS_BARRIER,
        [PROBE_LATCH] = STATS_LATCH,
    };
    struct probed_call *call = (struct probed_call *)scratch;
    runtime_enter();
    call->patience = patience;
    call->site = site;
    call->object = object;
    call->note = (struct stats_note *)note;
    call->quick = kind != PROBE_COND && stats_quick_begin(&call->ticket, site, kinds[kind], object);
    if (!call->quick)
        begin_general(call, kinds[kind]);
}

static void waiting(struct probe_scratch *scratch)
{
    struct probed_call *call = (struct probed_call *)scratch;
    if (call->quick)
        begin_general(call, call->ticket.kind);
    stats_waiting(&call->counted);
}

/* Whether a call that did not wait has more to tell than that it acquired. */
static bool is_eventful(const struct probe_events *events)
{
    return events->bias_grants | events->revocations | events->bulk_rebiases | events->bulk_revokes;
}

static void end(struct probe_scratch *scratch, enum probe_outcome outcome,
                const struct probe_events *events)
{
    static const enum stats_outcome outcomes[] = {
        [PROBE_ACQUIRED] = STATS_ACQUIRED,     [PROBE_REENTERED] = STATS_REENTERED,
        [PROBE_TRY_FAILED] = STATS_TRY_FAILED, [PROBE_TIMED_OUT] = STATS_TIMED_OUT,
        [PROBE_ABANDONED] = STATS_ABANDONED,
    };
    struct probed_call *call = (struct probed_call *)scratch;
    if (likely(call->quick && outcome == PROBE_ACQUIRED && !is_eventful(events))) {
        stats_quick_acquired(&call->ticket, call->object, call->note, events->biased);
        return;
    }
    if (call->quick)
        begin_general(call, call->ticket.kind);
    call->counted.events = (struct lock_events)PROBE_COPY_EVENTS(events);
    stats_end(&call->counted, outcomes[outcome]);
}

static bool releasing(struct probe_scratch *scratch, const void *object, uint64_t *note,
                      enum probe_waiters seen)
{
    static const enum lock_waiters waiters[] = {[PROBE_NO_WAITERS] = WAITERS_NONE,
                                                [PROBE_WAITERS_SPIN] = WAITERS_SPINNING,
                                                [PROBE_WAITERS_SLEEP] = WAITERS_PARKED};
    if (likely(stats_quick_release(object, waiters[seen])))
        return false;
    runtime_enter();
    stats_releasing((struct stats_release *)scratch, object, (struct stats_note *)note,
                    waiters[seen]);
    return true;
}

static void released(struct probe_scratch *scratch)
{
    stats_released((struct stats_release *)scratch);
}

static void resumed(uintptr_t site, const void *lock, uint64_t *note)
{
    stats_resumed(site, lock, (struct stats_note *)note);
}

static void signalled(uintptr_t site, const void *cond, uint64_t *note, bool all, uint32_t woken)
{
    if (woken || !stats_quick_unheard(site, all))
        stats_signalled(site, cond, (struct stats_note *)note, all, woken);
}

const struct probe *lockstat_probe_v1(void)
{
    static const struct probe probe = {initialised, begin,    waiting, end,
                                       releasing,   released, resumed, signalled};
    runtime_start();
    return runtime_options.stats ? &probe : NULL;
}
