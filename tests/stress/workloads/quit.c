/* The first waiter gives up just as it is woken, and must pass the wake-up on to those behind. */
#include "tests/stress/harness.h"

enum {
    /* A new lock and one that threads have slept on put their waiters in different places. */
    RENEWAL_PERIOD = 8,
};

struct line {
    const struct round *round;
    struct guarded lock;
    struct actor quitter;
    _Atomic(void *) handle; /* the quitter's, for an interrupt */
    _Atomic bool interrupt_sent;
};

static void quit(void *context)
{
    struct line *line = context;
    const struct subject *subject = line->round->subject;
    struct attempt attempt = {random_mode(subject), BY_TIMEOUT, random_below(MILLISECOND)};
    if (has(subject, INTERRUPTIBLE)) {
        line->handle = subject->current_thread();
        attempt.manner = one_in(4) ? BY_TIMEOUT : BY_INTERRUPTION;
    } else if (has(subject, SURVIVES_CANCEL) && !one_in(4)) {
        attempt.manner = BY_WAITING;
        faults_cancel_in_sleep(true);
    }
    bool taken = take(&line->lock, attempt);
    faults_cancel_in_sleep(false);
    if (taken)
        give(&line->lock, attempt.mode);
    /* Its handle must not pass to another thread before then. */
    AWAIT(RELAXED_LOAD(&line->interrupt_sent));
}

static void prepare(void *context)
{
    struct line *line = context;
    if (!line->lock.lock)
        guarded_open(&line->lock, line->round->subject);
    line->handle = NULL;
    line->interrupt_sent = false;
    hold(&line->lock, EXCLUSIVE);
    actor_start(&line->quitter, quit, line);
    let_fall_asleep(&line->quitter);
}

static void follow(void *context, unsigned worker)
{
    struct line *line = context;
    enum mode mode = random_mode(line->round->subject);
    (void)worker;
    hold(&line->lock, mode);
    give(&line->lock, mode);
}

static void release(void *context)
{
    struct line *line = context;
    bool interrupts = has(line->round->subject, INTERRUPTIBLE);
    bool interrupts_first = one_in(2);
    for (unsigned worker = 0; worker < line->round->threads; worker++)
        let_fall_asleep(worker_actor(worker));
    AWAIT(!interrupts || line->handle);
    if (interrupts && interrupts_first)
        line->round->subject->interrupt(line->handle);
    give(&line->lock, EXCLUSIVE);
    if (interrupts && !interrupts_first)
        line->round->subject->interrupt(line->handle);
    RELAXED_STORE(&line->interrupt_sent, true);
    actor_join(&line->quitter);
}

static void finish(void *context)
{
    struct line *line = context;
    guarded_check_idle(&line->lock);
    if (one_in(RENEWAL_PERIOD))
        guarded_close(&line->lock);
}

void run_quit(const struct round *round)
{
    struct line line = {.round = round};
    run_heats(round, &(struct heats){prepare, follow, release, finish}, &line);
    if (line.lock.lock)
        guarded_close(&line.lock);
}
