/* The workloads for a condition: no lost signal, no access after a broadcast, and no herd. */
#include "tests/stress/harness.h"

enum {
    MOST_SIGNALS = 6,
    MOST_IMPATIENT_WAITS = 8,
};

struct meeting {
    const struct round *round;
    struct guarded guarded;
    struct actor first;
    /* Written under the lock. */
    _Atomic unsigned patient; /* waiters that nothing but a signal will wake */
    _Atomic unsigned tokens;
    _Atomic bool first_waits;
    bool over;
    uint64_t wakeups_allowed;
};

static void prepare(void *context)
{
    struct meeting *meeting = context;
    *meeting = (struct meeting){.round = meeting->round};
    guarded_open(&meeting->guarded, meeting->round->subject);
    guarded_open_condition(&meeting->guarded);
}

static void finish(void *context)
{
    struct meeting *meeting = context;
    guarded_check_idle(&meeting->guarded);
    guarded_close(&meeting->guarded);
}

/* Only a wait that was woken takes a token, so one that swallows a signal leaves a token behind. */
static void wait_once(struct meeting *meeting, struct attempt attempt)
{
    if (await_signal(&meeting->guarded, attempt) && RELAXED_LOAD(&meeting->tokens))
        RELAXED_ADD(&meeting->tokens, -1);
}

static void wait_patiently(struct meeting *meeting)
{
    RELAXED_ADD(&meeting->patient, 1);
    wait_once(meeting, (struct attempt){.manner = BY_WAITING});
    RELAXED_ADD(&meeting->patient, -1);
}

static void wait_until_over(void *context, unsigned worker)
{
    struct meeting *meeting = context;
    unsigned impatient_waits = worker ? MOST_IMPATIENT_WAITS : 0;
    hold(&meeting->guarded, EXCLUSIVE);
    while (!meeting->over) {
        struct attempt attempt = random_attempt(meeting->round->subject, EXCLUSIVE);
        if (impatient_waits && attempt.manner != BY_WAITING) {
            impatient_waits--;
            attempt.manner = attempt.manner == BY_TRYING ? BY_TIMEOUT : attempt.manner;
            wait_once(meeting, attempt);
        } else {
            wait_patiently(meeting);
        }
    }
    give(&meeting->guarded, EXCLUSIVE);
}

static void signal_and_give(struct meeting *meeting, bool all)
{
    bool inside = meeting->round->subject->signals_need_lock || one_in(2);
    if (inside)
        send_signal(&meeting->guarded, all);
    give(&meeting->guarded, EXCLUSIVE);
    if (!inside)
        send_signal(&meeting->guarded, all);
}

static void end_meeting(struct meeting *meeting)
{
    hold(&meeting->guarded, EXCLUSIVE);
    meeting->over = true;
    signal_and_give(meeting, true);
}

static void hold_with_patient_waiters(struct meeting *meeting, unsigned count)
{
    for (;;) {
        AWAIT(RELAXED_LOAD(&meeting->patient) >= count);
        hold(&meeting->guarded, EXCLUSIVE);
        if (RELAXED_LOAD(&meeting->patient) >= count)
            return;
        give(&meeting->guarded, EXCLUSIVE);
    }
}

/* It is ahead of the others, so the first signal is its own unless it has left by then. */
static void wait_first(void *context)
{
    struct meeting *meeting = context;
    if (one_in(2))
        burst(&meeting->guarded, EXCLUSIVE);
    hold(&meeting->guarded, EXCLUSIVE);
    RELAXED_STORE(&meeting->first_waits, true);
    wait_once(meeting, (struct attempt){EXCLUSIVE, one_in(2) ? BY_WAITING : BY_TIMEOUT,
                                        random_below(MILLISECOND)});
    give(&meeting->guarded, EXCLUSIVE);
}

static void prepare_signals(void *context)
{
    struct meeting *meeting = context;
    prepare(meeting);
    actor_start(&meeting->first, wait_first, meeting);
    AWAIT(RELAXED_LOAD(&meeting->first_waits));
}

static void send_signals(void *context)
{
    struct meeting *meeting = context;
    bool cancels = has(meeting->round->subject, WAIT_IS_CANCELLABLE);
    for (unsigned signals = 1 + random_below(MOST_SIGNALS); signals; signals--) {
        hold_with_patient_waiters(meeting, 1);
        RELAXED_ADD(&meeting->tokens, 1);
        if (cancels && one_in(2))
            MUST(pthread_cancel(meeting->first.thread));
        interrupt_a_worker(meeting->round);
        dawdle();
        signal_and_give(meeting, false);
        interrupt_a_worker(meeting->round);
        AWAIT(!RELAXED_LOAD(&meeting->tokens));
    }
    end_meeting(meeting);
    actor_join(&meeting->first);
}

void run_signals(const struct round *round)
{
    run_heats(round, &(struct heats){prepare_signals, wait_until_over, send_signals, finish},
              &(struct meeting){.round = round});
}

static void broadcast_and_unmap(void *context)
{
    struct meeting *meeting = context;
    hold_with_patient_waiters(meeting, 1);
    dawdle();
    interrupt_a_worker(meeting->round);
    meeting->over = true;
    if (one_in(2)) {
        signal_and_give(meeting, true);
        guarded_close_condition(&meeting->guarded);
    } else {
        send_signal(&meeting->guarded, true);
        guarded_close_condition(&meeting->guarded);
        give(&meeting->guarded, EXCLUSIVE);
    }
}

void run_broadcast(const struct round *round)
{
    run_heats(round, &(struct heats){prepare, wait_until_over, broadcast_and_unmap, finish},
              &(struct meeting){.round = round});
}

/* Each unlock may wake one thread, and nothing else may wake any. */
static void give_to_one(struct meeting *meeting)
{
    REQUIRE(faults_wakeups() <= meeting->wakeups_allowed, "a broadcast woke a herd");
    meeting->wakeups_allowed++;
    give(&meeting->guarded, EXCLUSIVE);
}

static void join_herd(void *context, unsigned worker)
{
    struct meeting *meeting = context;
    (void)worker;
    hold(&meeting->guarded, EXCLUSIVE);
    while (!meeting->over)
        wait_patiently(meeting);
    give_to_one(meeting);
}

static void wake_herd(void *context)
{
    struct meeting *meeting = context;
    hold_with_patient_waiters(meeting, meeting->round->threads);
    for (unsigned worker = 0; worker < meeting->round->threads; worker++)
        AWAIT(RELAXED_LOAD(&worker_actor(worker)->asleep));
    meeting->over = true;
    meeting->wakeups_allowed = faults_wakeups();
    send_signal(&meeting->guarded, true);
    give_to_one(meeting);
}

void run_herd(const struct round *round)
{
    run_heats(round, &(struct heats){prepare, join_herd, wake_herd, finish},
              &(struct meeting){.round = round});
}
