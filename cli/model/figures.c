#include "cli/model/figures.h"

#include <string.h>

void histogram_add(struct arena *arena, struct histogram *into, unsigned bucket, uint64_t count)
{
    if (count == 0)
        return;
    size_t at = into->count;
    while (at > 0 && into->bins[at - 1].bucket >= bucket)
        at--;
    if (at < into->count && into->bins[at].bucket == bucket) {
        into->bins[at].count = saturating_add(into->bins[at].count, count);
        return;
    }
    into->bins = arena_grow(arena, into->bins, into->count, sizeof *into->bins);
    memmove(&into->bins[at + 1], &into->bins[at], (into->count++ - at) * sizeof *into->bins);
    into->bins[at] = (struct bin){bucket, count};
}

static void histogram_merge(struct arena *arena, struct histogram *into,
                            const struct histogram *from)
{
    for (size_t i = 0; i < from->count; i++)
        histogram_add(arena, into, from->bins[i].bucket, from->bins[i].count);
}

void figures_merge(struct arena *arena, struct figures *into, const struct figures *from)
{
    counters_merge(&into->counters, &from->counters);
    histogram_merge(arena, &into->waits, &from->waits);
    histogram_merge(arena, &into->holds, &from->holds);
}

void figures_merge_holding(struct arena *arena, struct figures *into, const struct figures *from)
{
    static const enum counter of_holding[] = {COUNTER_BLAME_NS, COUNTER_HOLD_NS,
                                              COUNTER_HOLD_MAX_NS, COUNTER_HOLDS};
    for (size_t i = 0; i < COUNT_OF(of_holding); i++)
        counters_merge_one(&into->counters, of_holding[i], from->counters.value[of_holding[i]]);
    histogram_merge(arena, &into->holds, &from->holds);
}

uint64_t histogram_total(const struct histogram *histogram)
{
    uint64_t total = 0;
    for (size_t i = 0; i < histogram->count; i++)
        total = saturating_add(total, histogram->bins[i].count);
    return total;
}

/* Takes the times in a bucket to be spread evenly, up to the maximum. */
static uint64_t percentile(const struct histogram *histogram, double percent, uint64_t maximum)
{
    double rank = (double)histogram_total(histogram) * percent / 100;
    for (size_t i = 0; i < histogram->count; i++) {
        const struct bin *bin = &histogram->bins[i];
        if (rank > (double)bin->count && i + 1 < histogram->count) {
            rank -= (double)bin->count;
            continue;
        }
        uint64_t start = histogram_bucket_start(bin->bucket);
        uint64_t end = histogram_bucket_start(bin->bucket + 1);
        bool is_the_longest = i + 1 == histogram->count && rank > (double)bin->count - 1;
        if (maximum && (is_the_longest || maximum <= start))
            return maximum;
        if (maximum && maximum < end)
            end = maximum;
        double part = rank < (double)bin->count ? rank / (double)bin->count : 1;
        return start + (uint64_t)(part * (double)(end - start));
    }
    return 0;
}

uint64_t figures_wait_percentile(const struct figures *figures, double percent)
{
    const struct counters *counters = &figures->counters;
    return percentile(&figures->waits, percent,
                      counters->wait_max_ns ? counters->wait_max_ns : counters->idle_max_ns);
}

uint64_t figures_hold_percentile(const struct figures *figures, double percent)
{
    return percentile(&figures->holds, percent, figures->counters.hold_max_ns);
}

int figures_compare(const struct figures *a, const struct figures *b)
{
    static const enum counter ranking[] = {
        COUNTER_WAIT_NS, COUNTER_BLAME_NS, COUNTER_FAILED_TRIES, COUNTER_ACQUIRED,
        COUNTER_IDLE_NS, COUNTER_SIGNALS,  COUNTER_BROADCASTS};
    int order = 0;
    for (size_t i = 0; i < COUNT_OF(ranking) && order == 0; i++)
        order = COMPARE(b->counters.value[ranking[i]], a->counters.value[ranking[i]]);
    return order;
}

bool figures_are_empty(const struct figures *figures)
{
    static const struct counters zero;
    return memcmp(figures->counters.value, zero.value, sizeof zero.value) == 0;
}
