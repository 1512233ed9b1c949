/* Who waits for whom: over the whole profile, and at this moment. */
#include "cli/views/sections.h"

#include "cli/source.h"
#include "cli/util/units.h"
#include "cli/views/details.h"
#include "cli/views/filter.h"

#include <stdlib.h>

static void add_place(struct table *table, const struct frame *frame)
{
    char *place = frame ? brief_place(frame) : xstrdup("(unknown)");
    table_cell(table, "%s", place);
    free(place);
}

static bool keeps_site(const struct filter *filter, const struct site *site)
{
    return site && filter_keeps_place(filter, site->place, site->kind);
}

void print_pairs(struct report *report, const struct view *view)
{
    const struct profile *profile = report->profile;
    struct filter filter;
    filter_init(&filter, view->filter);
    const struct pair **pairs = NULL;
    size_t count = 0;
    for (size_t i = 0; i < profile->pair_count; i++) {
        const struct pair *pair = profile->pairs[i];
        if (pair->wait_ns &&
            (keeps_site(&filter, pair->waiter) || keeps_site(&filter, pair->holder)))
            *APPEND(pairs, count) = pair;
    }
    filter_free(&filter);
    if (count == 0)
        return;

    size_t shown = count < view->top ? count : view->top;
    print_title(report, "Who waits for whom, from samples", shown, count);
    struct table *table = table_new();
    table_column(table, "WAIT", COLUMN_NUMBER);
    table_column(table, "%", COLUMN_NUMBER);
    table_column(table, "THIS LINE", COLUMN_NAME);
    table_column(table, "WAITED FOR THIS LINE", COLUMN_NAME);
    for (size_t i = 0; i < shown; i++) {
        const struct pair *pair = pairs[i];
        uint64_t total = profile->total.counters.wait_ns;
        table_cell(table, "%s", duration_text(pair->wait_ns).text);
        table_cell(table, "%s",
                   percent_text(pair->wait_ns, total > pair->wait_ns ? total : pair->wait_ns).text);
        add_place(table, pair->waiter->place);
        add_place(table, pair->holder ? pair->holder->place : NULL);
    }
    table_finish(table, report->out);
    free(pairs);
}

static const struct frame *holder_of(const struct profile *profile, const struct activity *wait)
{
    for (size_t i = 0; i < profile->hold_count; i++) {
        const struct activity *hold = profile->holds[i];
        if (hold->address == wait->address && hold->thread->process == wait->thread->process)
            return hold->call.stack->place;
    }
    return NULL;
}

static int oldest_first(const void *left, const void *right)
{
    const struct activity *a = *(const struct activity *const *)left;
    const struct activity *b = *(const struct activity *const *)right;
    return a->age_ns != b->age_ns ? COMPARE(b->age_ns, a->age_ns)
                                  : COMPARE(a->thread->id, b->thread->id);
}

void print_waits_in_progress(struct report *report, const struct view *view)
{
    const struct profile *profile = report->profile;
    struct filter filter;
    filter_init(&filter, view->filter);
    const struct activity **waits = NULL;
    size_t count = 0;
    for (size_t i = 0; i < profile->wait_count; i++) {
        const struct call *call = &profile->waits[i]->call;
        /* Threads left on a semaphore at exit are a pool at rest. */
        bool at_rest = call->kind == STATS_COND || (call->kind == STATS_SEMAPHORE &&
                                                    !profile->waits[i]->thread->process->alive);
        if (!at_rest && filter_keeps_place(&filter, call->stack->place, call->kind))
            *APPEND(waits, count) = profile->waits[i];
    }
    filter_free(&filter);
    if (count == 0)
        return;
    SORT(waits, count, oldest_first);

    size_t shown = count < view->top ? count : view->top;
    print_title(report, profile_is_live(profile) ? "Waiting now" : "Still waiting at the end",
                shown, count);
    struct table *table = table_new();
    table_column(table, "FOR", COLUMN_NUMBER);
    table_column(table, "TID", COLUMN_NUMBER);
    table_column(table, "THREAD", COLUMN_TEXT);
    table_optional(table);
    table_column(table, "WAITS AT", COLUMN_NAME);
    table_column(table, "FOR A LOCK TAKEN AT", COLUMN_NAME);
    for (size_t i = 0; i < shown; i++) {
        table_cell(table, "%s", duration_text(waits[i]->age_ns).text);
        table_cell(table, "%d", waits[i]->thread->tid);
        table_cell(table, "%s", waits[i]->thread->name);
        add_place(table, waits[i]->call.stack->place);
        add_place(table, holder_of(profile, waits[i]));
    }
    table_finish(table, report->out);
    free(waits);
}
