/* From every thread's tallies to one share for each site, stack and group. */
#include <stdlib.h>
#include <string.h>

#include "stats/read_private.h"
#include "stats/system.h"

enum {
    /* Far more than a real segment of the largest size needs, and a bound on the memory taken. */
    MOST_SHARES = 1 << 21,
};

static struct context context_of(const struct snapshot_share *share)
{
    return (struct context){share->site, share->stack, share->group};
}

int compare_contexts(const void *left, const void *right)
{
    const struct context *a = left, *b = right;
    if (a->site != b->site)
        return compare_numbers(a->site, b->site);
    return a->group != b->group ? compare_numbers(a->group, b->group)
                                : compare_numbers(a->stack, b->stack);
}

static int compare_with_share(const void *context, const void *share)
{
    struct context other = context_of(share);
    return compare_contexts(context, &other);
}

uint32_t reading_share(const struct reading *reading, const struct context *context)
{
    const struct snapshot *snapshot = reading->snapshot;
    const struct snapshot_share *share = bsearch(context, snapshot->shares, snapshot->share_count,
                                                 sizeof *share, compare_with_share);
    return (uint32_t)(share - snapshot->shares);
}

static void collect_tallies(struct reading *reading)
{
    for (enum record_type type = RECORD_ROW; type <= RECORD_PAIR; type++) {
        for (size_t i = 0; i < reading->records[type].count; i++) {
            const struct tally *record = reading->records[type].items[i];
            struct context context = reading_context(reading, &record->key.context);
            if (context.site == SNAPSHOT_NONE && !reading->copy->process.alive)
                reading_corrupt(reading, "figures for an unknown call site");
            if (context.site == SNAPSHOT_NONE)
                continue;
            if (type != RECORD_PAIR) {
                *APPEND_TO(reading, reading->tallies) =
                    (struct read_tally){type, record->area, context, 0, record};
                continue;
            }
            const struct pair_tally *pair = (const void *)record;
            struct context ids = {record->key.holder_site, record->key.holder_stack,
                                  record->key.context.group};
            *APPEND_TO(reading, reading->charges) = (struct read_charge){
                context, reading_context(reading, &ids), pair->wait_ns, pair->waits};
        }
    }
}

static void add_other_sites(struct reading *reading)
{
    const struct segment_header *header = (const void *)reading->copy->bytes;
    struct snapshot *snapshot = reading->snapshot;
    for (enum stats_kind kind = 0; kind < STATS_KIND_COUNT; kind++) {
        struct snapshot_site site = {.where.module = SNAPSHOT_NONE, .kind = kind, .other = true};
        counters_add_totals(&site.counters, &header->other[kind]);
        if (!counters_are_zero(&site.counters))
            *APPEND(reading, snapshot->sites, snapshot->site_count) = site;
    }
}

static struct context *collect_contexts(struct reading *reading, size_t *count)
{
    size_t sites = reading->snapshot->site_count;
    size_t most =
        sites + reading->tallies.count + reading->waits.count + 2 * reading->charges.count;
    struct context *contexts = reading_scratch(reading, most, sizeof *contexts), *end = contexts;
    for (uint32_t site = 0; site < sites; site++)
        *end++ = (struct context){site, SNAPSHOT_NONE, SNAPSHOT_NONE};
    for (size_t i = 0; i < reading->tallies.count; i++)
        *end++ = reading->tallies.items[i].context;
    for (size_t i = 0; i < reading->waits.count; i++)
        *end++ = reading->waits.items[i].context;
    for (size_t i = 0; i < reading->charges.count; i++) {
        *end++ = reading->charges.items[i].waiter;
        if (reading->charges.items[i].holder.site != SNAPSHOT_NONE)
            *end++ = reading->charges.items[i].holder;
    }
    *count = (size_t)(end - contexts);
    return contexts;
}

static void make_shares(struct reading *reading)
{
    struct snapshot *snapshot = reading->snapshot;
    size_t count, distinct = 0;
    struct context *contexts = collect_contexts(reading, &count);
    reading_sort(contexts, count, sizeof *contexts, compare_contexts);
    for (size_t i = 0; i < count; i++)
        if (distinct == 0 || compare_contexts(&contexts[distinct - 1], &contexts[i]) != 0)
            contexts[distinct++] = contexts[i];
    if (distinct > MOST_SHARES)
        reading_corrupt(reading, "too many stacks");
    snapshot->shares = reading_allocate(reading, distinct, sizeof *snapshot->shares);
    snapshot->share_count = distinct;
    for (size_t i = 0; i < distinct; i++) {
        struct snapshot_share *share = &snapshot->shares[i];
        share->site = contexts[i].site;
        share->stack = contexts[i].stack;
        share->group = contexts[i].group;
        if (snapshot->sites[share->site].other && share->stack == SNAPSHOT_NONE)
            share->counters = snapshot->sites[share->site].counters;
    }
}

static void add_to_histogram(struct reading *reading, struct snapshot_histogram *histogram,
                             uint32_t bucket, uint64_t count)
{
    size_t at = 0;
    while (at < histogram->count && histogram->bins[at].bucket < bucket)
        at++;
    if (at == histogram->count || histogram->bins[at].bucket != bucket) {
        reading_grow(reading, (void *)&histogram->bins, histogram->count, sizeof *histogram->bins);
        memmove(&histogram->bins[at + 1], &histogram->bins[at],
                (histogram->count++ - at) * sizeof *histogram->bins);
        histogram->bins[at] = (struct snapshot_bin){bucket, 0};
    }
    histogram->bins[at].count = saturating_add(histogram->bins[at].count, count);
}

static void spread_coarse_bin(struct reading *reading, struct snapshot_histogram *histogram,
                              uint32_t bin, uint64_t count)
{
    for (uint32_t step = 0; count > 0; step++) {
        uint64_t part = larger(count / (HISTOGRAM_STEPS - step), 1);
        add_to_histogram(reading, histogram, (bin + 1) * HISTOGRAM_STEPS + step, part);
        count -= part;
    }
}

static void add_bins(struct reading *reading, struct snapshot_histogram *histogram,
                     const struct bins_tally *bins)
{
    uint32_t first = bins->tally.key.first_bucket;
    if (first > HISTOGRAM_BUCKETS - BINS_PER_TALLY && first != COARSE_BINS)
        reading_corrupt(reading, "bad histogram");
    for (uint32_t i = 0; i < BINS_PER_TALLY; i++) {
        if (first == COARSE_BINS)
            spread_coarse_bin(reading, histogram, i, bins->counts[i]);
        else if (bins->counts[i])
            add_to_histogram(reading, histogram, first + i, bins->counts[i]);
    }
}

void counters_add_waits(struct counters *into, enum stats_kind kind, const struct counters *waits)
{
    struct counters added = *waits;
    if (kind == STATS_COND) {
        added.cond_waits = waits->contended;
        added.idle_ns = waits->wait_ns;
        added.idle_max_ns = waits->wait_max_ns;
        added.contended = added.wait_ns = added.wait_max_ns = 0;
    }
    counters_merge(into, &added);
}

static void add_tally(struct reading *reading, const struct read_tally *tally)
{
    struct snapshot_share *share = &reading->snapshot->shares[tally->share];
    struct counters added = {0};
    const void *record = tally->record;
#define X(name) added.name = from->name;
    if (tally->type == RECORD_WAITS) {
        const struct waits_tally *from = record;
        WAITS_FIELDS(X)
        counters_add_waits(&share->counters, reading->snapshot->sites[share->site].kind, &added);
    } else if (tally->type == RECORD_SAMPLES) {
        const struct samples_tally *from = record;
        SAMPLES_FIELDS(X)
        counters_merge(&share->counters, &added);
    } else if (tally->type == RECORD_WAIT_BINS) {
        add_bins(reading, &share->waits, record);
    } else if (tally->type == RECORD_HOLD_BINS) {
        add_bins(reading, &share->holds, record);
    }
#undef X
}

/* One thread's tallies for one site. */
struct run {
    struct snapshot *snapshot;
    const struct read_tally *first, *end;
};

/* With no sample that ended the same way, any sample will do. */
static uint64_t weight_of(const struct read_tally *tally, enum weight weight)
{
    if (tally->type != RECORD_SAMPLES)
        return 0;
    const struct samples_tally *samples = (const void *)tally->record;
    const uint64_t most = UINT64_MAX / SEGMENT_MOST_BYTES; /* so that their sum cannot wrap */
    return smaller(weight < WEIGHT_COUNT ? samples->weights[weight] : samples->samples, most);
}

static uint64_t total_weight(const struct run *run, enum weight weight)
{
    uint64_t total = 0;
    for (const struct read_tally *tally = run->first; tally < run->end; tally++)
        total += weight_of(tally, weight);
    return total;
}

/* Shares out an exact count so that nothing is lost to rounding. */
static void share_out(const struct run *run, const struct read_tally *row, enum counter counter,
                      uint64_t count, enum weight weight)
{
    uint64_t left = total_weight(run, weight);
    if (left == 0)
        left = total_weight(run, weight = WEIGHT_COUNT);
    if (left == 0)
        counters_merge_one(&run->snapshot->shares[row->share].counters, counter, count);
    bool divisible = counter_table[counter].merge == COUNTER_MERGE_SUM;
    for (const struct read_tally *tally = run->first; left > 0; tally++) {
        uint64_t own = weight_of(tally, weight);
        uint64_t part = divisible || own == 0 ? proportion(count, own, left) : count;
        counters_merge_one(&run->snapshot->shares[tally->share].counters, counter, part);
        count -= divisible ? part : 0;
        left -= own;
    }
}

static void share_out_row(const struct run *run, const struct read_tally *tally)
{
    const struct row *row = (const void *)tally->record;
    if (tally->type == RECORD_SIGNAL_ROW) {
        share_out(run, tally, COUNTER_SIGNALS, row->signals, WEIGHT_NOT_BIASED);
        share_out(run, tally, COUNTER_BROADCASTS, row->broadcasts, WEIGHT_NOT_BIASED);
        share_out(run, tally, COUNTER_EMPTY_SIGNALS, row->empty_signals, WEIGHT_NOT_BIASED);
        share_out(run, tally, COUNTER_BROADCAST_WOKEN, row->broadcast_woken, WEIGHT_NOT_BIASED);
        return;
    }
    share_out(run, tally, COUNTER_ACQUIRED, row->acquired[false], WEIGHT_NOT_BIASED);
    share_out(run, tally, COUNTER_ACQUIRED, row->acquired[true], WEIGHT_BIASED);
    share_out(run, tally, COUNTER_BIASED, row->acquired[true], WEIGHT_BIASED);
    share_out(run, tally, COUNTER_FAILED_TRIES, row->failed_tries, WEIGHT_FAILED);
    share_out(run, tally, COUNTER_TRY_STREAK_MAX, row->try_streak_max, WEIGHT_FAILED);
}

static void add_run(struct reading *reading, const struct run *run)
{
    reading->snapshot->sites[run->first->context.site].threads++;
    for (const struct read_tally *tally = run->first; tally < run->end; tally++) {
        if (tally->type != RECORD_ROW && tally->type != RECORD_SIGNAL_ROW)
            add_tally(reading, tally);
        else if (tally > run->first && tally[-1].type == tally->type)
            reading_corrupt(reading, "a thread has two rows for one call site");
        else
            share_out_row(run, tally);
    }
}

static int compare_runs(const struct read_tally *a, const struct read_tally *b)
{
    return a->context.site != b->context.site ? compare_numbers(a->context.site, b->context.site)
                                              : compare_numbers(a->area, b->area);
}

static int compare_tallies(const void *left, const void *right)
{
    const struct read_tally *a = left, *b = right;
    int order = compare_runs(a, b);
    if (order == 0)
        order = compare_numbers(a->type, b->type);
    return order ? order : compare_numbers(a->share, b->share);
}

static void add_wait(struct reading *reading, const struct read_wait *wait)
{
    struct snapshot *snapshot = reading->snapshot;
    struct snapshot_share *share = &snapshot->shares[reading_share(reading, &wait->context)];
    struct counters added = {
        .contended = 1, .wait_ns = wait->wait_ns, .wait_max_ns = wait->wait_ns};
    if (wait->in_progress)
        counters_add_waits(&share->counters, snapshot->sites[share->site].kind, &added);
    add_to_histogram(reading, &share->waits, histogram_bucket(wait->wait_ns), 1);
}

void read_shares(struct reading *reading)
{
    collect_tallies(reading);
    add_other_sites(reading);
    make_shares(reading);
    struct read_tally *tallies = reading->tallies.items;
    size_t count = reading->tallies.count;
    for (size_t i = 0; i < count; i++)
        tallies[i].share = reading_share(reading, &tallies[i].context);
    reading_sort(tallies, count, sizeof *tallies, compare_tallies);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && compare_runs(&tallies[first], &tallies[end]) == 0)
            end++;
        add_run(reading, &(struct run){reading->snapshot, tallies + first, tallies + end});
    }
    for (size_t i = 0; i < reading->waits.count; i++)
        add_wait(reading, &reading->waits.items[i]);
}

/* Drops the shares that came to nothing, and merges the rest into their sites. */
void finish_shares(struct reading *reading)
{
    struct snapshot *snapshot = reading->snapshot;
    uint32_t *moved = reading_scratch(reading, snapshot->share_count, sizeof *moved);
    bool *paired = reading_scratch(reading, snapshot->share_count, sizeof *paired);
    for (size_t i = 0; i < snapshot->pair_count; i++)
        paired[snapshot->pairs[i].waiter] = true;
    uint32_t kept = 0;
    for (size_t i = 0; i < snapshot->share_count; i++) {
        const struct snapshot_share *share = &snapshot->shares[i];
        bool last_of_site = i + 1 == snapshot->share_count || share[1].site != share->site;
        bool site_has_one = kept > 0 && snapshot->shares[kept - 1].site == share->site;
        if (!paired[i] && counters_are_zero(&share->counters) && !share->waits.count &&
            !share->holds.count && (site_has_one || !last_of_site))
            continue;
        if (!snapshot->sites[share->site].other)
            counters_merge(&snapshot->sites[share->site].counters, &share->counters);
        moved[i] = kept;
        snapshot->shares[kept++] = *share;
    }
    snapshot->share_count = kept;
    for (size_t i = 0; i < snapshot->pair_count; i++) {
        struct snapshot_pair *pair = &snapshot->pairs[i];
        pair->waiter = moved[pair->waiter];
        if (pair->holder != SNAPSHOT_NONE)
            pair->holder = moved[pair->holder];
    }
}
