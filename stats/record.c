/* The general path of stats/record.h. */
#include "stats/record.h"

#include "stats/blame.h"
#include "stats/catalog.h"
#include "stats/groups.h"
#include "stats/holds.h"
#include "stats/order.h"
#include "stats/sample.h"
#include "stats/system.h"
#include "stats/tally.h"

/* After a wait this long, a microsecond of work while holding the lock is not felt. */
#define LONG_WAIT_NS (2 * MILLISECOND)
/* A thread that waits again this soon after a wake-up had nothing to do. */
#define FUTILE_WAKE_NS (3 * MICROSECOND)

static bool succeeded(enum stats_outcome outcome)
{
    return outcome == STATS_ACQUIRED || outcome == STATS_REENTERED;
}

ALWAYS_INLINE struct stats_thread *enter_own_thread(void)
{
    struct stats_thread *thread = stats_door->thread;
    if (unlikely(!thread))
        thread = thread_attach();
    return thread_enter(thread) ? thread : NULL;
}

static uint32_t last_holder(const struct stats_note *note)
{
    return note ? atomic_load_explicit(&note->holder, memory_order_relaxed) : 0;
}

static bool is_futile_wake(const struct stats_call *call)
{
    const struct stats_thread *thread = call->thread;
    if (!thread->woken.signalled || thread->woken.context.site != call->context.site)
        return false;
    const struct held *held = holds_find(thread, thread->woken.mutex);
    return held && held->mark == call->row->mark &&
           platform_now() - thread->woken.at_ns < FUTILE_WAKE_NS;
}

static NOINLINE void describe_for_order(struct stats_call *call)
{
    call->context.stack = call->row->last_stack = stack_from(call->pc, STACK_MOST_FRAMES);
    call->context.group = group_of(call);
    catalog_publish_context(call->thread->segment, &call->context);
}

/* Once the mutex is released, another thread may broadcast and then destroy the condvar. */
static void finish_with_cond(struct stats_call *call)
{
    if (!call->context.group)
        call->context.group = group_of(call);
    call->note = NULL;
}

static COLD uint64_t first_call_time(void)
{
    return current_segment() ? platform_now() : 0;
}

void stats_begin(struct stats_call *call, uintptr_t pc, enum stats_kind kind, const void *lock,
                 struct stats_note *note)
{
    call->events = (struct lock_events){0};
    call->only_tries = call->has_deadline = call->waited = call->futile = call->guessed_stack =
        false;
    call->kind = kind;
    call->weight = 0;
    call->pc = pc;
    call->lock = lock;
    call->note = note;
    call->row = NULL;
    /* The program sees the time that a first call or a sample takes as part of its wait. */
    call->wait_start_ns = likely(stats_door->thread) ? 0 : first_call_time();
    struct stats_thread *thread = call->thread = enter_own_thread();
    if (unlikely(!thread))
        return;
    if (unlikely(thread->released.lock == lock && lock))
        sample_retake(thread);
    if (unlikely(thread->released.stopped_row))
        sample_resume_row(thread);
    struct row *row = call->row = row_find(thread, pc, kind);
    if (likely(row)) {
        call->context = (struct context){row->mark & ID_MASK, 0, 0};
        if (kind == STATS_COND)
            call->futile = is_futile_wake(call);
        if (unlikely(row->countdown-- <= 0))
            sample_begin(call);
        else if (unlikely(stats_settings.record_order))
            describe_for_order(call);
        if (kind == STATS_COND)
            finish_with_cond(call);
    }
    thread_leave(thread);
}

/* Past the thread's allowance of stacks, a call goes with the last stack that its site took. */
static void find_waits_tally(struct stats_call *call, uint64_t now)
{
    struct stats_thread *thread = call->thread;
    if (!call->context.stack) {
        call->guessed_stack = !pace_allows_stack(&thread->pace, now);
        if (!call->guessed_stack)
            call->row->last_stack = stack_from(call->pc, STACK_MOST_FRAMES);
        call->context.stack = call->row->last_stack;
    }
    if (!call->context.group)
        call->context.group = group_of(call);
    call->waits = tally_of(thread, RECORD_WAITS, &(struct tally_key){.context = call->context});
    if (unlikely(!call->waits)) {
        call->context.stack = call->context.group = 0;
        call->waits =
            tally_find(thread, RECORD_WAITS, &(struct tally_key){.context = call->context});
    }
}

static struct unlisted_holder find_unlisted_holder(const struct stats_call *call)
{
    uint32_t mark = call->kind == STATS_MUTEX ? last_holder(call->note) : 0;
    if (likely((mark & MARK_FLAGS) != MARK_UNLISTED) || !catalog_name(mark & ID_MASK, RECORD_SITE))
        return (struct unlisted_holder){0};
    catalog_publish(call->thread->segment, mark & ID_MASK);
    return (struct unlisted_holder){mark & ID_MASK, thread_id_with_tag(mark)};
}

static void show_wait(const struct stats_call *call)
{
    struct current_wait *wait = &call->thread->record->wait;
    atomic_store_explicit(&wait->since_ns, 0, memory_order_relaxed);
    compiler_barrier();
    wait->lock = (uintptr_t)call->lock;
    wait->context = call->context;
    wait->has_deadline = call->has_deadline;
    call->thread->record->wait_holder = find_unlisted_holder(call);
    atomic_store_explicit(&wait->since_ns, call->wait_start_ns, memory_order_release);
}

/* The lock may have changed hands since the wait began. */
static void look_at_holder_again(struct lock_events *events, bool release_is_seen)
{
    struct stats_call *call = (void *)((char *)events - offsetof(struct stats_call, events));
    if (!thread_enter(call->thread))
        return;
    struct thread_record *record = call->thread->record;
    uint64_t now = platform_now();
    record->wait_holder =
        release_is_seen ? find_unlisted_holder(call) : (struct unlisted_holder){0};
    compiler_barrier();
    record->wait_holder_seen_ns = now;
    thread_leave(call->thread);
}

void stats_waiting(struct stats_call *call)
{
    if (call->waited)
        return;
    call->waited = true;
    call->waits = NULL;
    if (!call->wait_start_ns)
        call->wait_start_ns = call->weight ? call->row->sampled_ns : platform_now();
    if (!call->row || !thread_enter(call->thread))
        return;
    blame_settle(call->thread);
    thread_seen(call->thread, call->wait_start_ns);
    find_waits_tally(call, call->wait_start_ns);
    if (unlikely(stats_settings.record_order) && stats_kind_holds(call->kind) && !call->only_tries)
        order_record(call);
    if (call->waits) {
        show_wait(call);
        if (call->kind == STATS_MUTEX)
            call->events.before_sleep = look_at_holder_again;
    }
    thread_leave(call->thread);
}

static void add_wait(struct totals *totals, const struct stats_call *call, uint64_t wait_ns)
{
    totals->parks += call->events.parks;
    if (call->kind == STATS_COND) {
        totals->cond_waits++;
        totals->idle_ns += wait_ns;
    } else {
        totals->contended++;
        totals->wait_ns += wait_ns;
        totals->wait_max_ns = larger(totals->wait_max_ns, wait_ns);
    }
}

/* The only counters that threads share, used only past a limit. */
static COLD void count_as_other(const struct stats_call *call, enum stats_outcome outcome)
{
    struct segment *segment = current_segment();
    if (!segment)
        return;
    struct totals added = {.acquired = succeeded(outcome)};
    if (call->waited)
        add_wait(&added, call, platform_now() - call->wait_start_ns);
    struct totals *other = &segment->header->other[call->kind];
    if (added.wait_max_ns > __atomic_load_n(&other->wait_max_ns, __ATOMIC_RELAXED))
        __atomic_store_n(&other->wait_max_ns, added.wait_max_ns, __ATOMIC_RELAXED);
    added.wait_max_ns = 0;
#define X(name)                                                                                    \
    if (added.name)                                                                                \
        __atomic_fetch_add(&other->name, added.name, __ATOMIC_RELAXED);
    TOTAL_FIELDS(X)
#undef X
    segment_leave_out(segment, LEFT_OUT_CALLS);
}

/* clang-format off */
#define EVENT_FIELDS(X) \
    X(spin_attempts) X(spin_wins) X(parks) X(inflations) X(deflations) X(bias_grants) \
    X(revocations) X(bulk_rebiases) X(bulk_revokes)
/* clang-format on */

ALWAYS_INLINE bool has_events(const struct lock_events *events)
{
#define X(name) | events->name
    return (0 EVENT_FIELDS(X)) != 0;
#undef X
}

static void count_events(const struct stats_call *call, enum stats_outcome outcome)
{
#define X(name) call->waits->name += call->events.name;
    EVENT_FIELDS(X)
#undef X
    call->waits->timeouts += outcome == STATS_TIMED_OUT;
}

/* A move on the ladder, or a deadline that had already passed. */
static NOINLINE void count_events_without_wait(struct stats_call *call, enum stats_outcome outcome)
{
    /* A semaphore or a latch that has been passed may be gone. */
    if (!stats_kind_holds(call->kind))
        call->note = NULL;
    if (!call->context.stack)
        call->context.stack = call->row->last_stack;
    find_waits_tally(call, call->thread->record->seen_ns);
    if (call->waits)
        count_events(call, outcome);
    else
        segment_leave_out(call->thread->segment, LEFT_OUT_CALLS);
}

static void count_failed_try(struct row *row)
{
    uint32_t acquired = (uint32_t)(row->acquired[false] + row->acquired[true]);
    if (row->acquired_at_streak != acquired)
        row->try_streak = 0;
    row->acquired_at_streak = acquired;
    row->try_streak += row->try_streak < UINT32_MAX;
    row->try_streak_max = larger(row->try_streak_max, row->try_streak);
    row->failed_tries++;
}

/* A long wait must not go with a stack that may be another caller's. */
static void confirm_stack(struct stats_call *call)
{
    struct tally_key key = {.context = call->context};
    key.context.stack = stack_from(call->pc, STACK_MOST_FRAMES);
    struct waits_tally *waits = tally_find(call->thread, RECORD_WAITS, &key);
    if (waits) {
        call->waits = waits;
        call->context = key.context;
    }
}

static void count_wait(const struct stats_call *call, enum stats_outcome outcome, uint64_t now)
{
    struct waits_tally *waits = call->waits;
    struct totals *totals = &call->thread->record->figures.totals;
    uint64_t wait_ns = now - call->wait_start_ns;
    count_events(call, outcome);
    waits->acquired += succeeded(outcome);
    waits->biased += succeeded(outcome) && call->events.biased;
    waits->contended++;
    waits->wait_ns += wait_ns;
    waits->wait_max_ns = larger(waits->wait_max_ns, wait_ns);
    waits->futile_wakes += call->futile;
    if (call->events.signalled_at)
        waits->wake_ns +=
            now - smaller(larger(call->events.signalled_at, call->wait_start_ns), now);
    totals->acquired += succeeded(outcome);
    add_wait(totals, call, wait_ns);
    if (outcome == STATS_TRY_FAILED)
        count_failed_try(call->row);
}

/* Returns when the wait ended. */
static uint64_t end_wait(struct stats_call *call, enum stats_outcome outcome)
{
    struct stats_thread *thread = call->thread;
    uint64_t now = larger(platform_now(), call->wait_start_ns + 1);
    bool is_long = now - call->wait_start_ns >= LONG_WAIT_NS;
    bool holds = stats_kind_holds(call->kind);
    if (is_long && call->guessed_stack && outcome != STATS_ABANDONED)
        confirm_stack(call);
    /* First, so that a reader never sees the wait both in progress and counted. */
    atomic_store_explicit(&thread->record->wait.since_ns, 0, memory_order_relaxed);
    compiler_barrier();
    thread->record->seen_ns = now;
    count_wait(call, outcome, now);
    blame_defer(call, now, holds ? last_holder(call->note) : 0);
    if (is_long && holds && !succeeded(outcome))
        blame_find_holders(call, now);
    if (is_long || (holds && !succeeded(outcome)))
        blame_settle(thread);
    return now;
}

/* `since_ns` is 0 if the caller has not read the clock. A sample leaves out our own work. */
static void start_detailed_hold(struct stats_thread *thread, struct held *held, const void *lock,
                                const struct context *context, const struct hold_detail *detail,
                                uint64_t since_ns)
{
    *hold_detail(thread, held) = *detail;
    held->stack = context->stack;
    held->group = context->group;
    held->since_ns = detail->sample.tally || !since_ns ? platform_now() : since_ns;
    held_set_word(held, (uintptr_t)lock | HELD_DETAILED);
}

static void announce_hold(struct held *held, struct stats_note *note, uint32_t mark)
{
    held->mark = mark;
    if (note && !(mark & MARK_READER))
        atomic_store_explicit(&note->holder, mark, memory_order_relaxed);
}

static NOINLINE void start_detailed_call_hold(const struct stats_call *call, struct held *held,
                                              uint64_t since_ns)
{
    struct hold_detail detail = {sample_hold(call), last_holder(call->note), 0};
    if (unlikely(stats_settings.record_order)) {
        detail.serial = lock_serial(call->note);
        if (!call->waited && !call->only_tries)
            order_record(call);
    }
    announce_hold(held, call->note, call->row->mark);
    start_detailed_hold(call->thread, held, call->lock, &call->context, &detail, since_ns);
}

ALWAYS_INLINE void start_hold(const struct stats_call *call, uint64_t waited_until_ns)
{
    struct held *held = holds_claim(call->thread, call->lock, call->kind == STATS_READ);
    /* After a short wait the release stays on the hot path. */
    bool waited_long = call->waited && waited_until_ns - call->wait_start_ns >= LOGGED_WAIT_NS;
    if (unlikely(call->weight || waited_long || stats_settings.record_order)) {
        start_detailed_call_hold(call, held, waited_until_ns);
    } else {
        announce_hold(held, call->note, call->row->mark);
        held_set_word(held, (uintptr_t)call->lock);
    }
}

static void remember_wake(const struct stats_call *call, enum stats_outcome outcome, uint64_t now)
{
    struct stats_thread *thread = call->thread;
    thread->woken.context = call->context;
    thread->woken.sample = sample_hold(call);
    thread->woken.signalled = call->waited && succeeded(outcome);
    thread->woken.at_ns = now;
}

void stats_end(struct stats_call *call, enum stats_outcome outcome)
{
    struct stats_thread *thread = call->thread;
    struct row *row = call->row;
    if (unlikely(!row || (call->waited && !call->waits) || !thread_enter(thread))) {
        count_as_other(call, outcome);
        return;
    }
    uint64_t now = 0;
    if (call->waited) {
        now = end_wait(call, outcome);
    } else {
        if (succeeded(outcome))
            platform_count(&row->acquired[call->events.biased], 1);
        else if (outcome == STATS_TRY_FAILED)
            count_failed_try(row);
        if (unlikely(has_events(&call->events) || outcome == STATS_TIMED_OUT))
            count_events_without_wait(call, outcome);
    }
    if (unlikely(call->weight))
        sample_end(call, outcome);
    if (outcome == STATS_ACQUIRED && stats_kind_holds(call->kind))
        start_hold(call, now);
    else if (call->kind == STATS_COND)
        remember_wake(call, outcome, now);
    thread_leave(thread);
}

static NOINLINE void end_timed_hold(struct stats_release *release, struct stats_thread *thread,
                                    struct held *held, struct stats_note *note,
                                    enum lock_waiters waiters)
{
    bool detailed = held_word(held) & HELD_DETAILED;
    release->sample = detailed ? hold_detail(thread, held)->sample : (struct hold_sample){0};
    release->thread = thread;
    /* A lock with no note has no other way to name its holder, and may not know its waiters. */
    bool logs = waiters != WAITERS_NONE || !note;
    if (!logs && !release->sample.tally)
        return;
    uint64_t now = platform_now();
    release->hold_ns = now - held->since_ns;
    if (logs)
        blame_log_hold(thread, held, note, now);
}

/* An unlisted hold of the thread's own, or a hold of another thread's. */
static NOINLINE void end_unknown_hold(struct stats_thread *thread, const void *lock,
                                      struct stats_note *note, enum lock_waiters waiters)
{
    uint32_t mark = last_holder(note);
    if (!thread || (mark & ~ID_MASK) != (MARK_UNLISTED | thread->tag)) {
        holds_remove_from_owner(lock, note);
    } else if (waiters != WAITERS_NONE && catalog_name(mark & ID_MASK, RECORD_SITE) &&
               thread_enter(thread)) {
        struct held held = {.lock = (uintptr_t)lock, .mark = mark & ~MARK_FLAGS};
        blame_log_hold(thread, &held, note, platform_now());
        /* Later than the start of any wait that can have seen the note as it was. */
        thread->record->unlisted_release = (struct unlisted_release){held.lock, platform_now()};
        thread_leave(thread);
    }
}

void stats_releasing(struct stats_release *release, const void *lock, struct stats_note *note,
                     enum lock_waiters waiters)
{
    release->lock = lock;
    release->thread = NULL;
    struct stats_thread *thread = stats_door->thread;
    struct held *held = thread ? holds_find(thread, lock) : NULL;
    if (unlikely(!held)) {
        end_unknown_hold(thread, lock, note, waiters);
        return;
    }
    if (unlikely(!thread_enter(thread))) {
        held_set_word(held, 0);
        return;
    }
    if (held_word(held) & HELD_DETAILED || waiters == WAITERS_PARKED)
        end_timed_hold(release, thread, held, note, waiters);
    else if (waiters == WAITERS_SPINNING && note && held->mark & MARK_READER)
        atomic_store_explicit(&note->holder, held->mark, memory_order_relaxed);
    holds_remove(thread, held);
    thread_leave(thread);
}

void stats_released(struct stats_release *release)
{
    struct stats_thread *thread = release->thread;
    if (!thread_enter(thread))
        return;
    blame_settle(thread);
    if (release->sample.tally)
        sample_hold_ended(thread, release);
    thread_leave(thread);
}

/* Taking the mutex back comes after every lock that stayed held during the wait. */
static COLD struct context resume_in_order(struct stats_thread *thread, struct row *row,
                                           uintptr_t pc, const void *mutex, struct stats_note *note)
{
    struct stats_call call = {
        .kind = STATS_MUTEX, .pc = pc, .lock = mutex, .note = note, .thread = thread, .row = row};
    call.context.site = row->mark & ID_MASK;
    describe_for_order(&call);
    order_record(&call);
    return call.context;
}

void stats_resumed(uintptr_t pc, const void *mutex, struct stats_note *note)
{
    struct stats_thread *thread = enter_own_thread();
    if (!thread)
        return;
    struct row *row = row_find(thread, pc, STATS_COND);
    if (row) {
        bool follows_wait = thread->woken.context.site == (row->mark & ID_MASK);
        struct context context = {.stack = follows_wait ? thread->woken.context.stack : 0};
        struct hold_detail detail = {.predecessor = last_holder(note)};
        if (follows_wait)
            detail.sample = thread->woken.sample;
        if (unlikely(stats_settings.record_order)) {
            context = resume_in_order(thread, row, pc, mutex, note);
            detail.serial = lock_serial(note);
        }
        struct held *held = holds_claim(thread, mutex, false);
        announce_hold(held, note, row->mark);
        start_detailed_hold(thread, held, mutex, &context, &detail,
                            follows_wait ? thread->woken.at_ns : 0);
        thread->woken.mutex = mutex;
        thread->woken.sample.tally = NULL;
    }
    thread_leave(thread);
}

static NOINLINE void sample_signal(struct stats_thread *thread, struct row *row, uintptr_t pc,
                                   const void *cond)
{
    struct stats_call call = {.pc = pc, .thread = thread, .row = row};
    call.context.site = row->mark & ID_MASK;
    sample_draw(&call);
    call.context.group = group_remembered(cond);
    struct samples_tally *samples =
        tally_of(thread, RECORD_SAMPLES, &(struct tally_key){.context = call.context});
    if (samples) {
        samples->samples++;
        samples->weights[WEIGHT_NOT_BIASED] += call.weight;
    }
}

void stats_signalled(uintptr_t pc, const void *cond, struct stats_note *note, bool broadcast,
                     uint32_t woken)
{
    (void)note; /* the thread that was woken may have destroyed it */
    struct stats_thread *thread = enter_own_thread();
    struct row *row = thread ? row_find(thread, pc, USE_SIGNAL) : NULL;
    if (likely(row)) {
        row->signals += !broadcast;
        row->broadcasts += broadcast;
        row->empty_signals += woken == 0;
        row->broadcast_woken += broadcast ? woken : 0;
        if (unlikely(row->countdown-- <= 0))
            sample_signal(thread, row, pc, cond);
    } else if (current_segment()) {
        segment_leave_out(current_segment(), LEFT_OUT_CALLS);
    }
    if (thread)
        thread_leave(thread);
}
