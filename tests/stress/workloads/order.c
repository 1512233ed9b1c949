/* Threads queue one at a time, and are served in that order, whoever drops out or barges. */
#include "tests/stress/harness.h"

struct line {
    struct guarded lock;
    unsigned served;
};

struct customer {
    struct actor actor;
    struct line *line;
    unsigned ticket;
};

static void be_served(struct line *line, unsigned ticket)
{
    REQUIRE(line->served == ticket, "unfair: arrival %u was served as %u", ticket, line->served);
    line->served++;
    give(&line->lock, EXCLUSIVE);
}

static void wait_in_line(void *argument)
{
    struct customer *customer = argument;
    hold(&customer->line->lock, EXCLUSIVE);
    dawdle();
    be_served(customer->line, customer->ticket);
}

static void drop_out(void *argument)
{
    struct line *line = argument;
    for (unsigned tries = 1 + random_below(8); tries; tries--)
        if (take(&line->lock, (struct attempt){EXCLUSIVE, BY_TIMEOUT, random_below(MILLISECOND)}))
            give(&line->lock, EXCLUSIVE);
}

static void serve_a_line(const struct round *round)
{
    struct line line = {.served = 0};
    struct customer customers[MOST_THREADS];
    struct actor impatient;
    guarded_open(&line.lock, round->subject);
    hold(&line.lock, EXCLUSIVE);
    actor_start(&impatient, drop_out, &line);
    for (unsigned i = 0; i < round->threads; i++) {
        customers[i] = (struct customer){.line = &line, .ticket = i};
        actor_start(&customers[i].actor, wait_in_line, &customers[i]);
        AWAIT(RELAXED_LOAD(&customers[i].actor.asleep));
    }
    give(&line.lock, EXCLUSIVE);
    hold(&line.lock, EXCLUSIVE);
    be_served(&line, round->threads);
    for (unsigned i = 0; i < round->threads; i++)
        actor_join(&customers[i].actor);
    actor_join(&impatient);
    guarded_check_idle(&line.lock);
    guarded_close(&line.lock);
}

void run_order(const struct round *round)
{
    do
        serve_a_line(round);
    while (platform_now() < round->until);
}
