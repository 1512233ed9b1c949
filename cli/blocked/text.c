#include "cli/blocked/blockage.h"

#include "cli/source.h"
#include "cli/util/units.h"
#include "cli/views/details.h"
#include "cli/views/sections.h"

#include <stdlib.h>

enum {
    HOLDERS_SHOWN = 8,
    INDENT = 2,
};

static struct short_text thread_text(const struct thread *thread)
{
    struct short_text text;
    snprintf(text.text, sizeof text.text, *thread->name ? "%d (%.15s)" : "%d", thread->tid,
             thread->name);
    return text;
}

static const char *purpose(const struct activity *activity)
{
    enum stats_kind kind = activity->call.kind;
    return kind == STATS_READ ? " to read" : kind == STATS_WRITE ? " to write" : "";
}

static void print_place(FILE *out, const char *label, const struct stack *stack, bool whole)
{
    struct stack top = *stack;
    top.depth = whole ? stack->depth : stack->wrapper_depth + 1;
    print_stack(out, label, &top);
}

static void print_wait(FILE *out, const struct activity *wait, bool stacks)
{
    char *lock = brief_lock_at(&wait->call, wait->address);
    print_with_names(out, STYLE_ACCENT, INDENT, "Thread %s has waited %s for %s%s%s",
                     thread_text(wait->thread).text, duration_text(wait->age_ns).text, lock,
                     purpose(wait), wait->has_deadline ? ", with a deadline" : "");
    print_place(out, "      at", wait->call.stack, stacks);
    free(lock);
}

static void print_hold(FILE *out, const struct activity *wait, const struct activity *hold,
                       bool stacks)
{
    const char *remark = hold->thread == wait->thread      ? " itself"
                         : thread_has_exited(hold->thread) ? ", which has exited,"
                                                           : "";
    print_wrapped(out, STYLE_PLAIN, 2 * (size_t)INDENT, "thread %s%s took it%s%s%s%s",
                  thread_text(hold->thread).text, remark, purpose(hold), hold->age_ns ? " " : "",
                  hold->age_ns ? duration_text(hold->age_ns).text : "", hold->age_ns ? " ago" : "");
    print_place(out, "      at", hold->call.stack, stacks);
}

static void print_behind(FILE *out, const struct activity *writer)
{
    print_wrapped(out, STYLE_PLAIN, 2 * (size_t)INDENT,
                  "thread %s goes first, since it waits to write",
                  thread_text(writer->thread).text);
}

static void print_knot(FILE *out, const struct knot *knot)
{
    fputc('\n', out);
    if (knot->kind == KNOT_DEAD_HOLDER)
        print_line(out, STYLE_BAD, "Deadlock: a thread exited with a lock held");
    else if (knot->kind == KNOT_TIMED_CYCLE)
        print_line(out, STYLE_WARNING, "A cycle of %zu thread%s, until a wait times out",
                   knot->length, text_plural(knot->length));
    else if (knot->length == 1)
        print_line(out, STYLE_BAD, "Deadlock: a thread waits for itself");
    else
        print_line(out, STYLE_BAD, "Deadlock: a cycle of %zu threads", knot->length);
    for (const struct obstacle *step = knot->steps; step < knot->steps + knot->length; step++) {
        print_wait(out, step->wait, true);
        if (step->is_hold)
            print_hold(out, step->wait, step->cause, true);
        else
            print_behind(out, step->cause);
    }
}

static void print_waiter(FILE *out, const struct waiter *waiter, bool stacks)
{
    const size_t indent = 2 * (size_t)INDENT;
    print_wait(out, waiter->wait, stacks);
    if (waiter->behind)
        print_behind(out, waiter->behind);
    for (size_t i = 0; i < waiter->hold_count && i < HOLDERS_SHOWN; i++)
        print_hold(out, waiter->wait, waiter->holds[i], stacks);
    if (waiter->hold_count > HOLDERS_SHOWN)
        print_wrapped(out, STYLE_DIM, indent, "and %zu more, which --format json lists",
                      waiter->hold_count - HOLDERS_SHOWN);
    if (waiter->hold_count == 0 && stats_kind_holds(waiter->wait->call.kind))
        print_wrapped(out, STYLE_DIM, indent,
                      "no holder is known: it may be changing hands, or held by another process");
}

static void print_waiters(struct report *report, const struct blockage *blockage, bool stacks)
{
    bool *in_knot = xcalloc(blockage->profile->thread_count, sizeof *in_knot);
    for (size_t i = 0; i < blockage->knot_count; i++) {
        for (size_t j = 0; j < blockage->knots[i].length; j++)
            in_knot[blockage->knots[i].steps[j].wait->thread->id] = true;
    }
    const char *const titles[] = {blockage->knot_count ? "Also waiting" : "Waiting",
                                  "Idle on a condvar"};
    const char *title = NULL;
    for (size_t i = 0; i < blockage->waiter_count; i++) {
        const struct waiter *waiter = &blockage->waiters[i];
        if (in_knot[waiter->wait->thread->id])
            continue;
        const char *own_title = titles[waiter->wait->call.kind == STATS_COND];
        if (title != own_title)
            print_title(report, own_title, 0, 0);
        title = own_title;
        print_waiter(report->out, waiter, stacks);
    }
    free(in_knot);
}

static void print_verdict(FILE *out, const struct blockage *blockage)
{
    const struct profile *profile = blockage->profile;
    size_t idle = 0;
    for (size_t i = 0; i < blockage->waiter_count; i++)
        idle += blockage->waiters[i].wait->call.kind == STATS_COND;
    size_t blocked = blockage->waiter_count - idle, deadlocks = blockage->deadlock_count;
    print_wrapped(out, STYLE_PLAIN, 0, "%s%zu thread%s blocked, %zu idle, %s deadlock%s.",
                  profile_is_live(profile) ? "" : "At its end: ", blocked, text_plural(blocked),
                  idle, deadlocks ? count_text(deadlocks).text : "no", deadlocks > 1 ? "s" : "");
}

void blockage_print(FILE *out, const struct blockage *blockage, bool all_stacks)
{
    struct report report = {.out = out, .profile = blockage->profile};
    if (blockage->profile->process_count > 0)
        print_program(out, blockage->profile);
    print_verdict(out, blockage);
    for (size_t i = 0; i < blockage->knot_count; i++)
        print_knot(out, &blockage->knots[i]);
    print_waiters(&report, blockage, all_stacks);
    print_notes(&report);
}
