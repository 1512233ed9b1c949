#include "cli/metrics/metrics.h"

#include "cli/metrics/labels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Long enough that a site which is busy every few minutes keeps its place. */
static const double LOSS_HALF_LIFE_NS = 300e9;
/* Every swap starts new series in Prometheus, so a newcomer has to win clearly. */
static const double SHOWN_SITE_ADVANTAGE = 2;

struct mark {
    const char *labels; /* without the program */
    enum series_level level;
    enum stats_kind kind;
    struct tally reading; /* several sites can have the same labels, and add up here first */
    struct tally most;
};

static struct series *find_series(const struct series_set *set, const char *labels)
{
    return (struct series *)map_get(&set->by_labels, labels, strlen(labels));
}

static void keep_series(struct series_set *set, struct series *series)
{
    *APPEND(set->items, set->count) = series;
    *map_at(&set->by_labels, series->labels, strlen(series->labels)) = (uintptr_t)series;
}

static void free_series(struct series *series)
{
    free(series->labels);
    free(series);
}

static struct series *touch_series(struct metrics *metrics, enum series_level level,
                                   const char *labels)
{
    struct series *series = find_series(&metrics->levels[level], labels);
    if (!series) {
        series = xcalloc(1, sizeof *series);
        series->labels = xstrdup(labels);
        series->serial = metrics->next_serial++;
        series->shown = level != LEVEL_SITE;
        keep_series(&metrics->levels[level], series);
    }
    series->seen_ns = metrics->round_ns;
    return series;
}

static struct series *touch_program(struct metrics *metrics, const struct profile *profile)
{
    const struct series_set *programs = &metrics->levels[LEVEL_PROGRAM];
    char *label = program_label(profile);
    bool has_room = programs->count < METRICS_MAX_PROGRAMS || find_series(programs, label);
    struct series *program =
        touch_series(metrics, LEVEL_PROGRAM, has_room ? label : OTHER_PROGRAMS_LABEL);
    free(label);
    return program;
}

static void add_gauges(uint64_t gauges[GAUGE_COUNT], const struct profile *profile)
{
    for (size_t i = 0; i < profile->process_count; i++)
        gauges[GAUGE_PROCESSES] += profile->processes[i]->alive;
    for (size_t i = 0; i < profile->wait_count; i++) {
        const struct activity *wait = profile->waits[i];
        if (wait->call.kind == STATS_COND || !wait->thread->process->alive)
            continue;
        gauges[GAUGE_WAITING]++;
        if (wait->age_ns > gauges[GAUGE_LONGEST_WAIT])
            gauges[GAUGE_LONGEST_WAIT] = wait->age_ns;
    }
}

static void add_figures(struct tally *tally, const struct figures *figures)
{
    counters_merge(&tally->counters, &figures->counters);
    for (size_t i = 0; i < figures->waits.count; i++) {
        const struct bin *bin = &figures->waits.bins[i];
        for (size_t j = 0; j <= METRICS_WAIT_BOUNDS; j++) {
            if (j == METRICS_WAIT_BOUNDS ||
                histogram_bucket_start(bin->bucket) < metrics_wait_bound(j))
                tally->waits_within[j] = saturating_add(tally->waits_within[j], bin->count);
        }
    }
}

/* Takes over `labels`. */
static void read_site(struct marks *marks, enum series_level level, char *labels,
                      const struct site *site)
{
    uintptr_t *found = map_at(&marks->by_labels, labels, strlen(labels));
    if (!*found) {
        struct mark *mark = arena_alloc(&marks->arena, 1, sizeof *mark);
        mark->labels = arena_printf(&marks->arena, "%s", labels);
        mark->level = level;
        mark->kind = site->kind;
        *APPEND(marks->items, marks->count) = mark;
        *found = (uintptr_t)mark;
    }
    add_figures(&((struct mark *)*found)->reading, &site->figures);
    free(labels);
}

static void read_profile(struct marks *marks, const struct profile *profile,
                         const struct view *view, size_t site_limit)
{
    for (size_t i = 0; i < profile->site_count; i++)
        read_site(marks, LEVEL_KIND, kind_label(profile->sites[i]->kind), profile->sites[i]);

    struct rows rows = view_rows(profile, view, ROWS_ALL);
    for (size_t i = 0; i < rows.count; i++) {
        const struct site *site = rows.items[i].site;
        bool could_be_shown =
            i < site_limit || site->figures.counters.wait_ns || site->figures.counters.blame_ns;
        if (could_be_shown)
            read_site(marks, LEVEL_SITE, site_labels(site), site);
    }
    rows_free(&rows);
}

/* Returns by how much `most` rose. */
static uint64_t raise_to(uint64_t *most, uint64_t reading)
{
    uint64_t gain = reading > *most ? reading - *most : 0;
    *most += gain;
    return gain;
}

static void add_gains(struct series *series, struct mark *mark)
{
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++) {
        uint64_t reading = mark->reading.counters.value[counter];
        uint64_t gain = raise_to(&mark->most.counters.value[counter], reading);
        bool adds_up = counter_table[counter].merge == COUNTER_MERGE_SUM;
        counters_merge_one(&series->total.counters, counter, adds_up || !gain ? gain : reading);
        if (counter == COUNTER_WAIT_NS || counter == COUNTER_BLAME_NS)
            series->recent_loss += (double)gain;
    }
    for (size_t i = 0; i <= METRICS_WAIT_BOUNDS; i++) {
        uint64_t gain = raise_to(&mark->most.waits_within[i], mark->reading.waits_within[i]);
        series->total.waits_within[i] = saturating_add(series->total.waits_within[i], gain);
    }
    mark->reading = (struct tally){0};
}

void metrics_add(struct metrics *metrics, struct marks *marks, const struct profile *profile,
                 const struct view *view)
{
    struct series *program = touch_program(metrics, profile);
    add_gauges(program->gauges, profile);
    read_profile(marks, profile, view, metrics->site_limit);
    for (size_t i = 0; i < marks->count; i++) {
        struct mark *mark = marks->items[i];
        char *labels = xprintf("%s,%s", program->labels, mark->labels);
        struct series *series = touch_series(metrics, mark->level, labels);
        series->kind = mark->kind;
        add_gains(series, mark);
        free(labels);
    }
}

void metrics_begin_round(struct metrics *metrics, uint64_t now_ns)
{
    double fading = exp2(-(double)(now_ns - metrics->round_ns) / LOSS_HALF_LIFE_NS);
    metrics->round_ns = now_ns;
    const struct series_set *sites = &metrics->levels[LEVEL_SITE];
    for (size_t i = 0; i < sites->count; i++)
        sites->items[i]->recent_loss *= fading;
    const struct series_set *programs = &metrics->levels[LEVEL_PROGRAM];
    for (size_t i = 0; i < programs->count; i++)
        memset(programs->items[i]->gauges, 0, sizeof programs->items[i]->gauges);
}

static void free_set(struct series_set *set)
{
    free(set->items);
    map_free(&set->by_labels);
}

static void forget_unseen(struct series_set *set, uint64_t now_ns, uint64_t forget_ns)
{
    struct series_set kept = {0};
    for (size_t i = 0; i < set->count; i++) {
        if (now_ns - set->items[i]->seen_ns <= forget_ns)
            keep_series(&kept, set->items[i]);
        else
            free_series(set->items[i]);
    }
    free_set(set);
    *set = kept;
}

static double claim_to_be_shown(const struct series *site)
{
    return site->recent_loss * (site->shown ? SHOWN_SITE_ADVANTAGE : 1);
}

static int by_claim(const void *left, const void *right)
{
    const struct series *a = *(struct series *const *)left;
    const struct series *b = *(struct series *const *)right;
    int order = COMPARE(claim_to_be_shown(b), claim_to_be_shown(a));
    return order ? order : COMPARE(a->serial, b->serial);
}

void metrics_end_round(struct metrics *metrics, uint64_t forget_ns)
{
    for (enum series_level level = 0; level < LEVEL_COUNT; level++)
        forget_unseen(&metrics->levels[level], metrics->round_ns, forget_ns);
    struct series_set *sites = &metrics->levels[LEVEL_SITE];
    SORT(sites->items, sites->count, by_claim);
    for (size_t i = 0; i < sites->count; i++)
        sites->items[i]->shown = i < metrics->site_limit;
}

void metrics_restart(struct metrics *metrics)
{
    for (enum series_level level = 0; level < LEVEL_COUNT; level++) {
        for (size_t i = 0; i < metrics->levels[level].count; i++) {
            metrics->levels[level].items[i]->total = (struct tally){0};
            metrics->levels[level].items[i]->recent_loss = 0;
        }
    }
}

void metrics_free(struct metrics *metrics)
{
    for (enum series_level level = 0; level < LEVEL_COUNT; level++) {
        for (size_t i = 0; i < metrics->levels[level].count; i++)
            free_series(metrics->levels[level].items[i]);
        free_set(&metrics->levels[level]);
    }
}

void marks_free(struct marks *marks)
{
    free(marks->items);
    map_free(&marks->by_labels);
    arena_free(&marks->arena);
    *marks = (struct marks){0};
}
