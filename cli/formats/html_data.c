#include "cli/formats/html_data.h"

#include "cli/advice/advice.h"
#include "cli/formats/export.h"
#include "cli/symbols/names.h"
#include "cli/util/map.h"
#include "cli/views/details.h"
#include "cli/views/facts.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    UNKNOWN_SITE = -1,
    MOST_RELATED = 100,
    DEFAULT_ROWS = 2000, /* with 50,000 the file is 49 MB, and takes seconds to open */
};

/* The frames of both flame graphs. Those that read the same are one. */
struct frame_list {
    json_t *items;
    struct map places; /* in `items`, plus one */
};

/* JavaScript has only doubles, and would round a larger integer in the same way. */
static json_t *number(uint64_t value)
{
    return value <= INT64_MAX ? json_integer((json_int_t)value) : json_real((double)value);
}

/* Any bytes will do: html.c escapes every string before it writes it. */
static json_t *text(const char *untrusted)
{
    return json_string_nocheck(untrusted);
}

static json_t *text_and_free(char *untrusted)
{
    json_t *string = text(untrusted);
    free(untrusted);
    return string;
}

/* Takes over `untrusted`. */
static void add_text(json_t *array, char *untrusted)
{
    json_array_append_new(array, text_and_free(untrusted));
}

static json_t *measure_data(const struct counter_info *info)
{
    return json_pack("{ss ss ss sb sb}", "name", info->name, "label", info->label, "help",
                     info->help, "time", info->unit == COUNTER_UNIT_NANOSECONDS, "estimated",
                     info->accuracy == COUNTER_ESTIMATED);
}

static json_t *measures_data(void)
{
    json_t *measures = json_array();
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        json_array_append_new(measures, measure_data(&counter_table[counter]));
    for (size_t i = 0; i < PERCENTILE_COUNT; i++)
        json_array_append_new(measures, measure_data(&percentiles[i].info));
    return measures;
}

static void set_unless_zero(json_t *values, const char *name, uint64_t value)
{
    if (value)
        json_object_set_new(values, name, number(value));
}

static json_t *histogram_data(const struct histogram *histogram)
{
    json_t *bins = json_array();
    for (const struct bin *bin = histogram->bins; json_array_size(bins) < histogram->count; bin++)
        json_array_append_new(bins, json_pack("[oo]", number(histogram_bucket_start(bin->bucket)),
                                              number(bin->count)));
    return bins;
}

static json_t *figures_data(const struct figures *figures)
{
    json_t *values = json_object();
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        set_unless_zero(values, counter_table[counter].name, figures->counters.value[counter]);
    for (size_t i = 0; i < PERCENTILE_COUNT; i++)
        set_unless_zero(values, percentiles[i].info.name,
                        metric_value(percentiles[i].metric, figures));
    return json_pack("{so so so}", "values", values, "waits", histogram_data(&figures->waits),
                     "holds", histogram_data(&figures->holds));
}

/* The locks of a site, or the sites of anything else, each once. */
static json_t *related_data(const struct row *row)
{
    json_t *names = json_array();
    struct map seen = {0};
    for (size_t i = 0; i < row->share_count && seen.count < MOST_RELATED; i++) {
        const struct share *share = row->shares[i];
        const struct lock *lock = share->call.origin ? share->call.origin->lock : NULL;
        const void *related = row->site ? (const void *)lock : share->site;
        if (!related || (*map_at(&seen, &related, sizeof related))++)
            continue;
        add_text(names, row->site ? lock_text(lock) : frame_text(share->site->place));
    }
    map_free(&seen);
    return names;
}

static json_t *site_name(const struct site *site)
{
    return text_and_free(brief_name(site->shares[0]->call.stack));
}

static json_t *row_data(const struct row *row)
{
    return json_pack("{so so so so sb so so* so}", "name",
                     row->site ? site_name(row->site) : text(row->name), "fullName",
                     text(row->name), "place", text(row->where), "kind", text(row->kind), "exact",
                     row->exact, "figures", figures_data(&row->figures), "site",
                     row->site ? number(row->site->id) : NULL, "related", related_data(row));
}

/* --sort is for the table that --by chose. --filter and --top are for all. */
static struct rows rows_by(const struct profile *profile, const struct view *asked, enum view_by by,
                           enum row_choice choice)
{
    struct view view = *asked;
    view.by = by;
    if (by != asked->by || choice == ROWS_CONDS)
        view.sort = NULL;
    return view_rows(profile, &view, choice);
}

static json_t *table_data(struct rows rows)
{
    json_t *table = json_array();
    for (size_t i = 0; i < rows.count; i++)
        json_array_append_new(table, row_data(&rows.items[i]));
    rows_free(&rows);
    return table;
}

static json_t *tables_data(const struct profile *profile, const struct view *view)
{
    json_t *tables = json_object();
    for (enum view_by by = 0; view_by_names(by); by++)
        json_object_set_new(tables, view_by_names(by),
                            table_data(rows_by(profile, view, by, ROWS_LOCKS)));
    json_object_set_new(tables, "cond", table_data(rows_by(profile, view, BY_SITE, ROWS_CONDS)));
    return tables;
}

static json_t *frame_place(struct frame_list *list, const struct frame *frame, bool with_line)
{
    char *name = *frame->function ? name_simplify(frame->function) : frame_name(frame);
    char *where = with_line && frame->line ? frame_where(frame) : xstrdup("");
    char *key = xprintf("%s%c%s%c%s", name, 1, where, 1, frame->module);
    uintptr_t *place = map_at(&list->places, key, strlen(key));
    if (!*place) {
        *place = list->places.count;
        json_array_append_new(list->items,
                              json_pack("{so so so}", "name", text(name), "place", text(where),
                                        "module", text(text_basename(frame->module))));
    }
    free(key);
    free(where);
    free(name);
    return number(*place - 1);
}

static json_t *stack_data(struct frame_list *list, const struct stack *stack, uint64_t weight)
{
    json_t *frames = json_array();
    for (size_t i = stack->wrapper_depth; i < stack->depth; i++)
        json_array_append_new(frames,
                              frame_place(list, stack->frames[i], i == stack->wrapper_depth));
    return json_pack("{so so}", "frames", frames, "ns", number(weight));
}

static json_t *flame_data(struct frame_list *list, struct rows rows, enum counter weight)
{
    json_t *stacks = json_array();
    for (size_t i = 0; i < rows.count; i++) {
        for (size_t j = 0; j < rows.items[i].share_count; j++) {
            const struct share *share = rows.items[i].shares[j];
            uint64_t value = share->figures.counters.value[weight];
            if (value)
                json_array_append_new(stacks, stack_data(list, share->call.stack, value));
        }
    }
    rows_free(&rows);
    return stacks;
}

static json_t *pair_end_data(const struct site *site)
{
    if (!site)
        return json_pack("{si ss ss}", "site", UNKNOWN_SITE, "name", "(unknown)", "place", "");
    return json_pack("{so so so}", "site", number(site->id), "name", site_name(site), "place",
                     text_and_free(frame_where(site->place)));
}

/* The pairs that have one of these sites at either end. */
static json_t *pairs_data(const struct profile *profile, struct rows sites)
{
    bool *chosen = xcalloc(profile->site_count, sizeof *chosen);
    for (size_t i = 0; i < sites.count; i++)
        chosen[sites.items[i].site->id] = true;
    rows_free(&sites);

    json_t *pairs = json_array();
    for (size_t i = 0; i < profile->pair_count; i++) {
        const struct pair *pair = profile->pairs[i];
        if (pair->wait_ns &&
            (chosen[pair->waiter->id] || (pair->holder && chosen[pair->holder->id])))
            json_array_append_new(
                pairs, json_pack("{so so so}", "waiter", pair_end_data(pair->waiter), "holder",
                                 pair_end_data(pair->holder), "ns", number(pair->wait_ns)));
    }
    free(chosen);
    return pairs;
}

static json_t *command_data(const struct profile *profile)
{
    return text(profile->process_count ? process_title(profile_first_process(profile))
                                       : "lock profile");
}

static void add_process_facts(json_t *array, const struct profile *profile)
{
    struct facts facts = profile_facts(profile);
    add_text(array, facts.who);
    add_text(array, facts.threads);
    add_text(array, facts.duration);
    add_text(array, facts.policy);
}

static json_t *facts_data(const struct profile *profile, const struct view *view)
{
    json_t *facts = json_array();
    if (profile->process_count > 0)
        add_process_facts(facts, profile);
    time_t started = (time_t)(profile->started_unix_ns / SECOND);
    struct short_text date;
    struct tm parts;
    if (started && strftime(date.text, sizeof date.text, "%F %R UTC", gmtime_r(&started, &parts)))
        json_array_append_new(facts, text(date.text));
    if (view->filter)
        add_text(facts, xprintf("only rows that match '%s'", view->filter));
    if (view->top < profile->site_count || view->top < profile->lock_count ||
        view->top < profile->thread_count)
        add_text(facts, xprintf("only the top %zu rows (--top all for the rest)", view->top));
    return facts;
}

static json_t *warnings_data(const struct profile *profile)
{
    json_t *warnings = json_array();
    for (enum left_out what = 0; what < LEFT_OUT_COUNT; what++) {
        if (profile->left_out[what])
            add_text(warnings, left_out_text(profile, what));
    }
    for (size_t i = 0; i < profile->warning_count; i++)
        json_array_append_new(warnings, text(profile->warnings[i]));
    return warnings;
}

json_t *html_data(const struct profile *profile, const struct view *view)
{
    struct frame_list frames = {.items = json_array()};
    json_t *waiters =
        flame_data(&frames, rows_by(profile, view, BY_SITE, ROWS_LOCKS), COUNTER_WAIT_NS);
    json_t *holders =
        flame_data(&frames, rows_by(profile, view, BY_HOLDER, ROWS_LOCKS), COUNTER_BLAME_NS);
    map_free(&frames.places);

    /* The flame graphs need every stack, or their widths would be wrong. */
    struct view capped = *view;
    capped.top = view->top ? view->top : DEFAULT_ROWS;
    json_t *data = json_object();
    json_object_set_new(data, "version", json_string(LOCKSTAT_VERSION));
    json_object_set_new(data, "command", command_data(profile));
    json_object_set_new(data, "facts", facts_data(profile, &capped));
    json_object_set_new(data, "warnings", warnings_data(profile));
    json_object_set_new(data, "measures", measures_data());
    json_object_set_new(data, "total", figures_data(&profile->total));
    json_object_set_new(data, "view", json_string(view_by_names(view->by)));
    json_object_set_new(data, "tables", tables_data(profile, &capped));
    json_object_set_new(data, "frames", frames.items);
    json_object_set_new(data, "waiters", waiters);
    json_object_set_new(data, "holders", holders);
    json_object_set_new(data, "pairs",
                        pairs_data(profile, rows_by(profile, &capped, BY_SITE, ROWS_ALL)));
    json_object_set_new(data, "advice", advice_json(profile, view->filter));
    return data;
}
