/* The ranked tables: of sites, holders, locks, threads, modules and condvars. */
#include "cli/views/sections.h"

#include "cli/symbols/names.h"
#include "cli/views/details.h"
#include "cli/views/metrics.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_FIGURES = 9,
    PART_OF_TOTAL = METRIC_COUNT, /* the layout's weight, as a percentage of all the wait */
};

enum presence {
    END_OF_FIGURES,
    ALWAYS,
    IF_ANY,  /* only when some row has a value */
    IF_ROOM, /* the same, and when the names leave room */
};

struct figure_column {
    size_t metric;
    enum presence presence;
    const char *heading; /* or NULL for the metric's own */
};

struct layout {
    const char *title;
    const char *name_heading;
    const char *where_heading;
    enum counter weight;
    struct figure_column figures[MOST_FIGURES + 1];
};

/* clang-format off */
#define LEADING(counter) {counter, ALWAYS, NULL}, {PART_OF_TOTAL, ALWAYS, "%"}
#define CALLS {COUNTER_CONTENDED, ALWAYS, NULL}, {COUNTER_ACQUIRED, ALWAYS, NULL}
#define COND_LAYOUT(name_heading) \
    {"Condvars: idle time, not contention", name_heading, "WHERE", COUNTER_IDLE_NS, \
     {{COUNTER_IDLE_NS, ALWAYS, NULL}, {COUNTER_COND_WAITS, ALWAYS, NULL}, \
      {COUNTER_TIMEOUTS, ALWAYS, NULL}, {COUNTER_SIGNALS, IF_ANY, NULL}, \
      {COUNTER_BROADCASTS, IF_ANY, "BCASTS"}, {COUNTER_EMPTY_SIGNALS, IF_ANY, NULL}}}

static const struct layout layouts[] = {
    [BY_SITE] = {"Where threads wait", "FUNCTION", "WHERE", COUNTER_WAIT_NS,
                 {LEADING(COUNTER_WAIT_NS), CALLS, {COUNTER_FAILED_TRIES, IF_ANY, "FAILED"},
                  {METRIC_P50, IF_ROOM, NULL}, {METRIC_P99, IF_ROOM, NULL},
                  {METRIC_MAX, IF_ROOM, NULL}}},
    [BY_LOCK] = {"Which locks threads wait for", "LOCK", "WHERE", COUNTER_WAIT_NS,
                 {LEADING(COUNTER_WAIT_NS), CALLS, {COUNTER_HOLD_NS, IF_ROOM, NULL},
                  {METRIC_MAX, IF_ROOM, "MAX WAIT"}}},
    [BY_HOLDER] = {"Who is to blame: where the lock was held, from samples", "FUNCTION", "WHERE",
                   COUNTER_BLAME_NS,
                   {LEADING(COUNTER_BLAME_NS), {COUNTER_HOLD_NS, ALWAYS, NULL},
                    {METRIC_HOLD_P50, IF_ROOM, "P50"}, {METRIC_HOLD_P99, IF_ROOM, "P99"},
                    {COUNTER_HOLD_MAX_NS, IF_ROOM, "MAX"}}},
    [BY_THREAD] = {"Which threads wait", "THREAD", "PID/TID", COUNTER_WAIT_NS,
                   {LEADING(COUNTER_WAIT_NS), CALLS, {COUNTER_WAIT_MAX_NS, ALWAYS, NULL},
                    {COUNTER_PARKS, IF_ROOM, NULL}, {COUNTER_IDLE_NS, IF_ANY, NULL}}},
    [BY_MODULE] = {"Which modules wait", "MODULE", "PATH", COUNTER_WAIT_NS,
                   {LEADING(COUNTER_WAIT_NS), CALLS, {COUNTER_BLAME_NS, ALWAYS, NULL},
                    {METRIC_MAX, IF_ROOM, "MAX WAIT"}}},
};

static const struct layout cond_layouts[] = {
    [BY_SITE] = COND_LAYOUT("FUNCTION"),
    [BY_LOCK] = COND_LAYOUT("CONDVAR"),
};
/* clang-format on */

/* A layout, cut to what these rows have to show. */
struct plan {
    const struct layout *layout;
    struct figure_column figures[MOST_FIGURES + 1];
    struct short_text headings[MOST_FIGURES + 1];
    size_t figure_count;
    bool shows_kind;
    bool shows_lock_count;
    bool shows_name;
};

static char *name_for_column(const struct row *row)
{
    if (row->site)
        return brief_name(row->shares[0]->call.stack);
    if (!row->lock)
        return xstrdup(row->name);
    /* The next column has the address already. */
    if (row->lock->place && !*row->lock->place->function)
        return xstrdup(row->lock->origin == ORIGIN_INITIALISED ? "made at" : "used at");
    return name_simplify(row->name);
}

static bool any_row_has(const struct rows *rows, size_t metric)
{
    for (size_t i = 0; i < rows->count; i++) {
        if (metric_value(metric, &rows->items[i].figures))
            return true;
    }
    return false;
}

static bool layout_has(const struct layout *layout, size_t metric)
{
    for (const struct figure_column *column = layout->figures; column->presence; column++) {
        if (column->metric == metric)
            return true;
    }
    return false;
}

static struct plan make_plan(const struct layout *layout, const struct rows *rows, size_t ranking)
{
    struct plan plan = {.layout = layout};
    if (!layout_has(layout, ranking))
        plan.figures[plan.figure_count++] = (struct figure_column){ranking, ALWAYS, NULL};
    for (const struct figure_column *column = layout->figures; column->presence; column++) {
        struct figure_column *planned = &plan.figures[plan.figure_count];
        *planned = *column;
        if (column->metric == ranking)
            planned->presence = ALWAYS;
        plan.figure_count += planned->presence == ALWAYS || any_row_has(rows, column->metric);
    }
    const char *usual =
        stats_kind_names[layout->weight == COUNTER_IDLE_NS ? STATS_COND : STATS_MUTEX];
    for (size_t i = 0; i < rows->count; i++) {
        const struct row *row = &rows->items[i];
        plan.shows_kind |= *row->kind && strcmp(row->kind, usual) != 0;
        plan.shows_lock_count |= row->lock && row->lock->count > 1;
        char *name = name_for_column(row);
        plan.shows_name |= !row->site || strcmp(name, NO_NAME) != 0;
        free(name);
    }
    return plan;
}

static struct table *start_table(struct plan *plan)
{
    struct table *table = table_new();
    for (size_t i = 0; i < plan->figure_count; i++) {
        const struct figure_column *column = &plan->figures[i];
        if (!column->heading)
            plan->headings[i] = metric_heading(column->metric);
        table_column(table, column->heading ? column->heading : plan->headings[i].text,
                     COLUMN_NUMBER);
        if (column->presence == IF_ROOM)
            table_optional(table);
    }
    if (plan->shows_lock_count)
        table_column(table, "COUNT", COLUMN_NUMBER);
    if (plan->shows_kind)
        table_column(table, "KIND", COLUMN_WORD);
    if (plan->shows_name)
        table_column(table, plan->layout->name_heading, COLUMN_NAME);
    table_column(table, plan->layout->where_heading, COLUMN_PATH);
    return table;
}

/* The split of waits among locks is exact; that of the calls which did not wait is not. */
static bool is_shared_out(const struct row *row, size_t metric)
{
    if (row->exact || metric >= COUNTER_COUNT || counter_table[metric].merge != COUNTER_MERGE_SUM ||
        counter_table[metric].accuracy != COUNTER_EXACT || row->figures.counters.value[metric] == 0)
        return false;
    return !row->lock || metric == COUNTER_ACQUIRED || metric == COUNTER_FAILED_TRIES ||
           metric == COUNTER_BIASED || metric == COUNTER_SIGNALS || metric == COUNTER_BROADCASTS ||
           metric == COUNTER_EMPTY_SIGNALS;
}

static enum style style_of_part(uint64_t part, uint64_t total)
{
    return part > total / 2 ? STYLE_BAD : part > total / 10 ? STYLE_WARNING : STYLE_PLAIN;
}

static void add_figures(struct report *report, struct table *table, const struct plan *plan,
                        const struct row *row)
{
    /* Blame is a part of the wait too: the rest is what no holder was found for. */
    uint64_t total = report->profile->total.counters.wait_ns;
    uint64_t part = row->figures.counters.value[plan->layout->weight];
    for (size_t i = 0; i < plan->figure_count; i++) {
        size_t metric = plan->figures[i].metric;
        if (metric == PART_OF_TOTAL) {
            table_cell(table, "%s", percent_text(part, total > part ? total : part).text);
            table_style(table, style_of_part(part, total));
            continue;
        }
        bool shared_out = is_shared_out(row, metric);
        report->showed_estimates |= shared_out;
        table_cell(table, "%s%s", shared_out ? "~" : "", metric_text(metric, &row->figures).text);
    }
}

static void add_names(struct table *table, const struct plan *plan, const struct row *row)
{
    if (plan->shows_lock_count)
        table_cell(table, "%s",
                   row->lock && row->lock->count ? count_text(row->lock->count).text : "");
    if (plan->shows_kind)
        table_cell(table, "%s", row->kind);
    char *name = name_for_column(row);
    if (plan->shows_name)
        table_cell(table, "%s", name);
    free(name);
    table_cell(table, "%s", row->where);
    table_style(table, STYLE_ACCENT);
}

static void add_details(struct table *table, const struct view *view, const struct layout *layout,
                        const struct row *row)
{
    if (row->lock && row->lock->kind != STATS_COND)
        note_lock(table, row);
    if (view->stacks)
        note_stacks(table, row, layout->weight);
    if (view->histogram)
        note_histograms(table, &row->figures);
}

static void remember_leader(struct report *report, const struct site *site)
{
    report->bare_module = site->place->line ? NULL : site->place->module;
    report->led_by_semaphore = site->kind == STATS_SEMAPHORE &&
                               site->figures.counters.wait_ns > 0 &&
                               report->profile->total.counters.blame_ns > 0;
}

size_t print_rows(struct report *report, const struct view *view, enum row_choice choice)
{
    const struct layout *layout =
        choice == ROWS_CONDS ? &cond_layouts[view->by] : &layouts[view->by];
    struct rows rows = view_rows(report->profile, view, choice);
    size_t matched = rows.matched;
    if (rows.count > 0) {
        bool is_calm = layout == &layouts[BY_SITE] && report->profile->total.counters.wait_ns == 0;
        print_title(report, is_calm ? "Where locks are taken" : layout->title, rows.count, matched);
        if (layout == &layouts[BY_SITE])
            remember_leader(report, rows.items[0].site);
        struct plan plan = make_plan(layout, &rows, view_metric(view, choice));
        struct table *table = start_table(&plan);
        for (size_t i = 0; i < rows.count; i++) {
            if (i > 0 && (view->stacks || view->histogram) && view->by != BY_THREAD)
                table_note(table, "%s", "");
            add_figures(report, table, &plan, &rows.items[i]);
            add_names(table, &plan, &rows.items[i]);
            add_details(table, view, layout, &rows.items[i]);
        }
        table_finish(table, report->out);
    }
    rows_free(&rows);
    return matched;
}
