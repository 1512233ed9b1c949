/* Every operation that the subject has, at random, on one hot lock and many cool ones. */
#include "tests/stress/harness.h"

enum {
    /* More than a site may lose before its owner's biases are retired together. */
    LOCKS = 48,
    MOST_STEPS = 8,
    /* A lock that has lost a bias seldom earns another, so locks are replaced. */
    RENEWAL_PERIOD = 4,
};

struct mix {
    const struct round *round;
    struct guarded locks[LOCKS];
    unsigned in_use; /* in this heat */
    bool calm;       /* only plain acquisitions, none of which would make up for a lost wake-up */
};

/* One operation's choices. */
struct step {
    struct mix *mix;
    struct guarded *lock;
    enum mode mode;
};

static void do_hold(void *argument)
{
    const struct step *step = argument;
    hold(step->lock, step->mode);
    dawdle();
    give(step->lock, step->mode);
}

static void do_attempt(void *argument)
{
    const struct step *step = argument;
    if (take(step->lock, random_attempt(step->lock->subject, step->mode))) {
        dawdle();
        give(step->lock, step->mode);
    }
}

static void do_burst(void *argument)
{
    const struct step *step = argument;
    burst(step->lock, step->mode);
    do_hold(argument);
}

static void do_nest(void *argument)
{
    const struct step *step = argument;
    struct guarded *end = step->mix->locks + step->mix->in_use;
    struct guarded *inner = step->lock + random_below((unsigned)(end - step->lock));
    if (inner == step->lock)
        return;
    hold(step->lock, step->mode);
    bool nested = take(inner, random_attempt(inner->subject, step->mode));
    give(step->lock, step->mode);
    if (nested)
        give(inner, step->mode);
}

static void do_reenter(void *argument)
{
    const struct step *step = argument;
    hold(step->lock, step->mode);
    dawdle();
    reenter(step->lock, step->mode);
    give(step->lock, step->mode);
}

static void do_interrupt(void *argument)
{
    const struct step *step = argument;
    hold(step->lock, step->mode);
    dawdle();
    interrupt_a_worker(step->mix->round);
    give(step->lock, step->mode);
    interrupt_a_worker(step->mix->round);
}

static void in_new_thread(void (*act)(void *step), void *step)
{
    struct actor visitor;
    actor_start(&visitor, act, step);
    actor_join(&visitor);
}

static void do_exit_with_bias(void *step)
{
    in_new_thread(do_burst, step);
}

static void keep(void *argument)
{
    const struct step *step = argument;
    if (one_in(2))
        burst(step->lock, step->mode);
    hold(step->lock, step->mode);
}

static void let_go(void *argument)
{
    const struct step *step = argument;
    give(step->lock, step->mode);
}

static void do_exit_holding(void *step)
{
    in_new_thread(keep, step);
    let_go(step);
}

static void do_release_elsewhere(void *step)
{
    keep(step);
    in_new_thread(let_go, step);
}

static void hold_unless_cancelled(void *argument)
{
    const struct step *step = argument;
    faults_cancel_in_sleep(true);
    hold(step->lock, step->mode);
    faults_cancel_in_sleep(false);
    give(step->lock, step->mode);
}

static void do_cancel(void *step)
{
    in_new_thread(hold_unless_cancelled, step);
}

static void do_fork(void *argument)
{
    struct step *step = argument;
    step->mode = EXCLUSIVE;
    keep(step);
    dawdle();
    fork_and_give(step->lock);
}

static void do_convert(void *argument)
{
    const struct step *step = argument;
    hold(step->lock, step->mode);
    dawdle();
    enum mode mode = convert(step->lock, step->mode);
    dawdle();
    give(step->lock, mode);
}

static const struct operation {
    void (*run)(void *step);
    unsigned weight;
    unsigned needs[MODE_COUNT];
} operations[] = {
    {do_attempt, 400, {0, 0}},
    {do_burst, 60, {0, 0}},
    {do_nest, 40, {0, 0}},
    {do_reenter, 40, {REENTERS_EXCLUSIVE, REENTERS_SHARED}},
    {do_convert, 60, {CONVERTS, CONVERTS}},
    {do_interrupt, 100, {INTERRUPTIBLE, INTERRUPTIBLE}},
    {do_exit_with_bias, 6, {0, 0}},
    {do_exit_holding, 6, {ANYONE_RELEASES_EXCLUSIVE, ANYONE_RELEASES_SHARED}},
    {do_release_elsewhere, 6, {ANYONE_RELEASES_EXCLUSIVE, ANYONE_RELEASES_SHARED}},
    {do_cancel, 16, {SURVIVES_CANCEL, SURVIVES_CANCEL}},
    {do_fork, 2, {SURVIVES_FORK, SURVIVES_FORK}},
};

static const struct operation *random_operation(const struct subject *subject, enum mode mode)
{
    const struct operation *chosen = operations;
    unsigned total = 0;
    for (size_t i = 0; i < sizeof operations / sizeof *operations; i++) {
        if (!has(subject, operations[i].needs[mode]))
            continue;
        total += operations[i].weight;
        if (random_below(total) < operations[i].weight)
            chosen = &operations[i];
    }
    return chosen;
}

/* The first worker earns a bias on every lock, and goes round again while the others take them. */
static void sweep(struct mix *mix, unsigned worker)
{
    const struct subject *subject = mix->round->subject;
    for (unsigned i = 0; worker == 0 && i < 2 * LOCKS; i++) {
        struct step step = {mix, &mix->locks[i % LOCKS], random_mode(subject)};
        (i < LOCKS ? do_burst : do_attempt)(&step);
    }
    for (unsigned i = 0; worker == 1 && i < LOCKS; i++)
        do_attempt(&(struct step){mix, &mix->locks[random_below(LOCKS)], random_mode(subject)});
}

static void work(void *context, unsigned worker)
{
    struct mix *mix = context;
    const struct subject *subject = mix->round->subject;
    if (mix->in_use == LOCKS)
        sweep(mix, worker);
    for (unsigned steps = 1 + random_below(mix->calm ? 2 : MOST_STEPS); steps; steps--) {
        struct step step = {mix, &mix->locks[one_in(2) ? 0 : random_below(mix->in_use)],
                            random_mode(subject)};
        (mix->calm ? do_hold : random_operation(subject, step.mode)->run)(&step);
    }
}

static void prepare(void *context)
{
    struct mix *mix = context;
    mix->in_use = one_in(12) ? LOCKS : 1 + random_below(3);
    mix->calm = one_in(4);
    for (unsigned i = 0; i < mix->in_use; i++) {
        if (mix->locks[i].lock && one_in(RENEWAL_PERIOD))
            guarded_close(&mix->locks[i]);
        if (!mix->locks[i].lock)
            guarded_open(&mix->locks[i], mix->round->subject);
    }
}

static void finish(void *context)
{
    struct mix *mix = context;
    for (unsigned i = 0; i < mix->in_use; i++)
        guarded_check_idle(&mix->locks[i]);
}

void run_mix(const struct round *round)
{
    struct mix mix = {.round = round};
    run_heats(round, &(struct heats){prepare, work, NULL, finish}, &mix);
    for (unsigned i = 0; i < LOCKS && mix.locks[i].lock; i++)
        guarded_close(&mix.locks[i]);
}
