/* Groups, filters, sorts and cuts a profile into rows. */
#include "cli/view.h"

#include "cli/util/map.h"
#include "cli/views/filter.h"
#include "cli/views/metrics.h"

#include <stdlib.h>
#include <string.h>

struct selection {
    const struct profile *profile;
    enum row_choice choice;
    struct filter filter;
    struct rows rows;
};

static const char *adopt(struct selection *selection, char *text)
{
    const char *copy = arena_copy(&selection->rows.arena, text, strlen(text) + 1);
    free(text);
    return copy;
}

static void add_row(struct selection *selection, struct row row)
{
    *APPEND(selection->rows.items, selection->rows.count) = row;
}

static bool wants_kind(const struct selection *selection, enum stats_kind kind)
{
    return selection->choice == ROWS_ALL ||
           (selection->choice == ROWS_CONDS) == (kind == STATS_COND);
}

/* A ranking by blame has no use for the blameless, nor one of calls for a site that only held. */
static bool wants_site(const struct selection *selection, const struct site *site, size_t ranking,
                       bool as_holder)
{
    const struct counters *counters = &site->figures.counters;
    bool by_blame = ranking == COUNTER_BLAME_NS && selection->profile->total.counters.blame_ns > 0;
    if (as_holder)
        return counters->blame_ns || (counters->hold_ns && !by_blame);
    bool made_calls = counters->acquired || counters->contended || counters->wait_ns ||
                      counters->failed_tries || counters->timeouts || counters->cond_waits ||
                      counters->idle_ns || counters->signals || counters->broadcasts;
    return wants_kind(selection, site->kind) &&
           (made_calls || metric_value(ranking, &site->figures) ||
            (selection->choice == ROWS_ALL && !figures_are_empty(&site->figures)));
}

static void add_sites(struct selection *selection, size_t ranking, bool as_holders)
{
    for (size_t i = 0; i < selection->profile->site_count; i++) {
        const struct site *site = selection->profile->sites[i];
        if (!wants_site(selection, site, ranking, as_holders) ||
            !filter_keeps_place(&selection->filter, site->place, site->kind))
            continue;
        add_row(selection, (struct row){
                               .name = adopt(selection, frame_name(site->place)),
                               .where = adopt(selection, frame_where(site->place)),
                               .kind = stats_kind_names[site->kind],
                               .exact = site->exact,
                               .figures = site->figures,
                               .shares = site->shares,
                               .share_count = site->share_count,
                               .site = site,
                           });
    }
}

static void add_share(struct selection *selection, struct row *row, const struct share *share)
{
    struct arena *arena = &selection->rows.arena;
    if (wants_kind(selection, share->call.kind))
        figures_merge(arena, &row->figures, &share->figures);
    else
        figures_merge_holding(arena, &row->figures, &share->figures);
    *ARENA_APPEND(arena, row->shares, row->share_count) = share;
}

/* So that the rows add up to the total. */
static void add_unknown_locks(struct selection *selection)
{
    struct row row = {.name = "(not sampled)", .where = "", .kind = ""};
    for (size_t i = 0; i < selection->profile->share_count; i++) {
        const struct share *share = selection->profile->shares[i];
        if (!share->call.origin && wants_kind(selection, share->call.kind))
            add_share(selection, &row, share);
    }
    if (!figures_are_empty(&row.figures) && filter_keeps_text(&selection->filter, row.name))
        add_row(selection, row);
}

static bool keeps_lock(const struct filter *filter, const struct lock *lock)
{
    return filter_keeps_text(filter, lock->name) ||
           strcasecmp(filter->text, lock_kind_name(lock)) == 0 ||
           (lock->place && filter_keeps_place(filter, lock->place, lock->kind));
}

static void add_locks(struct selection *selection)
{
    for (size_t i = 0; i < selection->profile->lock_count; i++) {
        const struct lock *lock = selection->profile->locks[i];
        if (!wants_kind(selection, lock->kind) || figures_are_empty(&lock->figures) ||
            !keeps_lock(&selection->filter, lock))
            continue;
        add_row(selection, (struct row){
                               .name = lock->name,
                               .where = lock->place ? adopt(selection, frame_where(lock->place))
                                                    : text_basename(lock->module),
                               .kind = lock_kind_name(lock),
                               .figures = lock->figures,
                               .shares = lock->shares,
                               .share_count = lock->share_count,
                               .lock = lock,
                           });
    }
    add_unknown_locks(selection);
}

static void add_threads(struct selection *selection)
{
    struct arena *arena = &selection->rows.arena;
    for (size_t i = 0; i < selection->profile->thread_count; i++) {
        const struct thread *thread = selection->profile->threads[i];
        struct row row = {.kind = "", .exact = true, .thread = thread};
        row.figures.counters = thread->counters;
        row.name = thread->tid ? thread->name : "(other ended threads)";
        row.where = arena_printf(arena, "%d/%d", thread->process->pid, thread->tid);
        if (!figures_are_empty(&row.figures) && (filter_keeps_text(&selection->filter, row.name) ||
                                                 filter_keeps_text(&selection->filter, row.where)))
            add_row(selection, row);
    }
}

static void add_modules(struct selection *selection)
{
    struct map row_numbers = {0};
    for (size_t i = 0; i < selection->profile->share_count; i++) {
        const struct share *share = selection->profile->shares[i];
        const struct stack *stack = share->call.stack;
        const char *module = stack->place->module;
        if (!filter_keeps_text(&selection->filter, module) ||
            (selection->choice == ROWS_CONDS && share->call.kind != STATS_COND))
            continue;
        uintptr_t *number = map_at(&row_numbers, &module, sizeof module);
        if (!*number) {
            const char *name = *module ? text_basename(module) : "(no module)";
            add_row(selection,
                    (struct row){.name = name, .where = module, .kind = "", .exact = true});
            *number = selection->rows.count;
        }
        struct row *row = &selection->rows.items[*number - 1];
        row->exact &= stack->frames[0]->module == module;
        add_share(selection, row, share);
    }
    map_free(&row_numbers);
}

struct ranked {
    uint64_t key;
    const struct row *row;
};

static int compare_ranked(const void *left, const void *right)
{
    const struct ranked *a = left;
    const struct ranked *b = right;
    int order = COMPARE(b->key, a->key);
    order = order ? order : figures_compare(&a->row->figures, &b->row->figures);
    return order ? order : COMPARE(a->row, b->row);
}

static void rank_rows(struct rows *rows, size_t metric, size_t top)
{
    struct ranked *ranking = xcalloc(rows->count, sizeof *ranking);
    for (size_t i = 0; i < rows->count; i++)
        ranking[i] =
            (struct ranked){metric_value(metric, &rows->items[i].figures), &rows->items[i]};
    SORT(ranking, rows->count, compare_ranked);

    rows->matched = rows->count;
    rows->count = top && top < rows->count ? top : rows->count;
    struct row *ranked = xcalloc(rows->count, sizeof *ranked);
    for (size_t i = 0; i < rows->count; i++)
        ranked[i] = *ranking[i].row;
    free(ranking);
    free(rows->items);
    rows->items = ranked;
}

size_t view_metric(const struct view *view, enum row_choice choice)
{
    size_t metric = view->sort ? metric_named(view->sort) : METRIC_COUNT;
    if (metric < METRIC_COUNT)
        return metric;
    if (choice == ROWS_CONDS)
        return COUNTER_IDLE_NS;
    return view->by == BY_HOLDER ? COUNTER_BLAME_NS : COUNTER_WAIT_NS;
}

struct rows view_rows(const struct profile *profile, const struct view *view,
                      enum row_choice choice)
{
    struct selection selection = {.profile = profile, .choice = choice};
    filter_init(&selection.filter, view->filter);
    if (view->by == BY_LOCK)
        add_locks(&selection);
    else if (view->by == BY_THREAD)
        add_threads(&selection);
    else if (view->by == BY_MODULE)
        add_modules(&selection);
    else
        add_sites(&selection, view_metric(view, choice),
                  view->by == BY_HOLDER && choice != ROWS_CONDS);
    filter_free(&selection.filter);
    rank_rows(&selection.rows, view_metric(view, choice), view->top);
    return selection.rows;
}

void rows_free(struct rows *rows)
{
    free(rows->items);
    arena_free(&rows->arena);
    *rows = (struct rows){0};
}
