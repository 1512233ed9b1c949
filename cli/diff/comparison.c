#include "cli/diff/comparison.h"

#include "cli/util/units.h"

#include <stdlib.h>

enum {
    FLOOR_SHARE = 100, /* a hundredth of the total */
    LEAST_COUNT_FLOOR = 10,
};

/* One holder that loses its processor for a time slice costs its waiters about this much. */
static const uint64_t LEAST_TIME_FLOOR = 10 * MILLISECOND;

static uint64_t extent_of(struct diff_side side, enum diff_scale scale)
{
    if (scale == SCALE_NONE)
        return 1;
    uint64_t extent =
        scale == SCALE_TIME ? side.profile->duration_ns : side.profile->total.counters.acquired;
    if (extent == 0)
        die("cannot scale: %s has no %s", side.name,
            scale == SCALE_TIME ? "duration" : "acquisitions");
    return extent;
}

static uint64_t figure_of(const struct site *site, enum counter measure, double factor)
{
    uint64_t value = site ? site->figures.counters.value[measure] : 0;
    double scaled = (double)value * factor + 0.5;
    if (factor == 1)
        return value;
    return scaled < (double)UINT64_MAX ? (uint64_t)scaled : UINT64_MAX;
}

static bool grew(uint64_t from, uint64_t to, const struct diff_rules *rules)
{
    return to > from && to - from > rules->floor &&
           (double)(to - from) > (double)from * rules->threshold;
}

static void judge(struct change *change, const struct diff_rules *rules)
{
    change->regressed = grew(change->before, change->after, rules);
    change->improved = grew(change->after, change->before, rules);
}

const struct site *change_site(const struct change *change)
{
    return change->sites.after ? change->sites.after : change->sites.before;
}

static uint64_t size_of(const struct change *change)
{
    return change->after > change->before ? change->after - change->before
                                          : change->before - change->after;
}

static int compare_changes(const void *left, const void *right)
{
    const struct change *a = left;
    const struct change *b = right;
    if (a->regressed != b->regressed)
        return COMPARE(b->regressed, a->regressed);
    if (size_of(a) != size_of(b))
        return COMPARE(size_of(b), size_of(a));
    return a->after != b->after ? COMPARE(b->after, a->after)
                                : COMPARE(change_site(a)->id, change_site(b)->id);
}

static void collect_changes(struct comparison *comparison)
{
    size_t count;
    struct site_match *matches =
        match_sites(comparison->before.profile, comparison->after.profile, &count);
    for (size_t i = 0; i < count; i++) {
        struct change change = {
            .sites = matches[i],
            .before = figure_of(matches[i].before, comparison->rules.measure, 1),
            .after = figure_of(matches[i].after, comparison->rules.measure, comparison->factor),
        };
        comparison->total.before = saturating_add(comparison->total.before, change.before);
        comparison->total.after = saturating_add(comparison->total.after, change.after);
        if (change.before || change.after)
            *APPEND(comparison->changes, comparison->change_count) = change;
    }
    free(matches);
}

static uint64_t usual_floor(const struct comparison *comparison)
{
    bool is_time = counter_table[comparison->rules.measure].unit == COUNTER_UNIT_NANOSECONDS;
    uint64_t least = is_time ? LEAST_TIME_FLOOR : LEAST_COUNT_FLOOR;
    uint64_t share = comparison->total.before / FLOOR_SHARE;
    return share > least ? share : least;
}

struct comparison compare_profiles(struct diff_side before, struct diff_side after,
                                   struct diff_rules rules)
{
    struct comparison comparison = {
        .before = before,
        .after = after,
        .rules = rules,
        .factor = (double)extent_of(before, rules.scale) / (double)extent_of(after, rules.scale),
    };
    collect_changes(&comparison);
    if (!rules.floor_given)
        comparison.rules.floor = usual_floor(&comparison);
    judge(&comparison.total, &comparison.rules);
    for (size_t i = 0; i < comparison.change_count && !rules.total_only; i++) {
        judge(&comparison.changes[i], &comparison.rules);
        comparison.regression_count += comparison.changes[i].regressed;
    }
    SORT(comparison.changes, comparison.change_count, compare_changes);
    return comparison;
}

bool comparison_failed(const struct comparison *comparison)
{
    return comparison->total.regressed || comparison->regression_count > 0;
}
