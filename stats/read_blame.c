/*
 * From charges to pairs and blame. A charge that names a holder's site but not its stack is
 * shared among that site's stacks by how long each was seen to hold the lock.
 */
#include "stats/read_private.h"
#include "stats/system.h"

enum {
    MOST_SUSPECTS = 8
};

/* The heaviest shares of some range. */
struct suspects {
    uint32_t shares[MOST_SUSPECTS];
    uint64_t weights[MOST_SUSPECTS];
    size_t count;
};

/* Samples count for a little, for holds that are too short to time or have not ended. */
static uint64_t weight_of(const struct snapshot_share *share)
{
    if (share->stack == SNAPSHOT_NONE)
        return 0;
    const struct counters *counters = &share->counters;
    uint64_t weight = saturating_add(counters->hold_ns, counters->acquired);
    return smaller(saturating_add(weight, counters->samples), UINT64_MAX / MOST_SUSPECTS);
}

static void consider(struct suspects *suspects, uint32_t share, uint64_t weight)
{
    if (weight == 0 ||
        (suspects->count == MOST_SUSPECTS && weight <= suspects->weights[MOST_SUSPECTS - 1]))
        return;
    suspects->count += suspects->count < MOST_SUSPECTS;
    size_t at = suspects->count - 1;
    for (; at > 0 && suspects->weights[at - 1] < weight; at--) {
        suspects->shares[at] = suspects->shares[at - 1];
        suspects->weights[at] = suspects->weights[at - 1];
    }
    suspects->shares[at] = share;
    suspects->weights[at] = weight;
}

/* A stackless share comes last in its group, and a groupless one last in its site. */
static struct suspects find_suspects(const struct reading *reading, const struct context *last,
                                     bool any_group)
{
    const struct snapshot_share *shares = reading->snapshot->shares;
    struct suspects suspects = {0};
    for (uint32_t i = reading_share(reading, last) + 1;
         i-- > 0 && shares[i].site == last->site && (any_group || shares[i].group == last->group);)
        consider(&suspects, i, weight_of(&shares[i]));
    return suspects;
}

static void add_pair(struct reading *reading, struct snapshot_pair pair)
{
    struct snapshot *snapshot = reading->snapshot;
    if (pair.wait_ns == 0)
        return;
    *APPEND(reading, snapshot->pairs, snapshot->pair_count) = pair;
    if (pair.holder != SNAPSHOT_NONE)
        counters_merge_one(&snapshot->shares[pair.holder].counters, COUNTER_BLAME_NS, pair.wait_ns);
}

static void share_among(struct reading *reading, const struct read_charge *charge,
                        const struct suspects *suspects)
{
    uint64_t weight = 0, wait_ns = charge->wait_ns, waits = charge->waits;
    for (size_t i = 0; i < suspects->count; i++)
        weight += suspects->weights[i];
    /* Lightest first, so that what rounding leaves goes to the heaviest. */
    for (size_t i = suspects->count; i-- > 0;) {
        struct snapshot_pair pair = {reading_share(reading, &charge->waiter), suspects->shares[i],
                                     proportion(wait_ns, suspects->weights[i], weight),
                                     proportion(waits, suspects->weights[i], weight)};
        add_pair(reading, pair);
        wait_ns -= pair.wait_ns;
        waits -= pair.waits;
        weight -= suspects->weights[i];
    }
}

static int compare_charges(const void *left, const void *right)
{
    const struct read_charge *a = left, *b = right;
    int order = compare_contexts(&a->holder, &b->holder);
    return order ? order : compare_contexts(&a->waiter, &b->waiter);
}

static void merge_charges(struct reading *reading)
{
    struct read_charge *charges = reading->charges.items;
    size_t kept = 0;
    reading_sort(charges, reading->charges.count, sizeof *charges, compare_charges);
    for (size_t i = 0; i < reading->charges.count; i++) {
        if (kept == 0 || compare_charges(&charges[kept - 1], &charges[i]) != 0) {
            charges[kept++] = charges[i];
            continue;
        }
        charges[kept - 1].wait_ns = saturating_add(charges[kept - 1].wait_ns, charges[i].wait_ns);
        charges[kept - 1].waits = saturating_add(charges[kept - 1].waits, charges[i].waits);
    }
    reading->charges.count = kept;
}

static int compare_pairs(const void *left, const void *right)
{
    const struct snapshot_pair *a = left, *b = right;
    return a->waiter != b->waiter ? compare_numbers(a->waiter, b->waiter)
                                  : compare_numbers(a->holder, b->holder);
}

static void merge_pairs(struct snapshot *snapshot)
{
    struct snapshot_pair *pairs = snapshot->pairs;
    size_t kept = 0;
    reading_sort(pairs, snapshot->pair_count, sizeof *pairs, compare_pairs);
    for (size_t i = 0; i < snapshot->pair_count; i++) {
        if (kept == 0 || compare_pairs(&pairs[kept - 1], &pairs[i]) != 0) {
            pairs[kept++] = pairs[i];
            continue;
        }
        pairs[kept - 1].wait_ns = saturating_add(pairs[kept - 1].wait_ns, pairs[i].wait_ns);
        pairs[kept - 1].waits = saturating_add(pairs[kept - 1].waits, pairs[i].waits);
    }
    snapshot->pair_count = kept;
}

void read_blame(struct reading *reading)
{
    merge_charges(reading);
    /* Charges are in order of holder, so each range of shares is searched once. */
    struct suspects of_site = {0}, of_group = {0};
    struct context searched = {SNAPSHOT_NONE, SNAPSHOT_NONE, SNAPSHOT_NONE};
    for (size_t i = 0; i < reading->charges.count; i++) {
        const struct read_charge *charge = &reading->charges.items[i];
        const struct context *holder = &charge->holder;
        bool lacks_stack = holder->site != SNAPSHOT_NONE && holder->stack == SNAPSHOT_NONE;
        if (lacks_stack && compare_contexts(holder, &searched) != 0) {
            if (holder->site != searched.site)
                of_site = find_suspects(
                    reading, &(struct context){holder->site, SNAPSHOT_NONE, SNAPSHOT_NONE}, true);
            of_group = find_suspects(reading, holder, false);
            searched = *holder;
        }
        if (lacks_stack && of_site.count > 0) {
            share_among(reading, charge, of_group.count > 0 ? &of_group : &of_site);
            continue;
        }
        uint32_t share =
            holder->site == SNAPSHOT_NONE ? SNAPSHOT_NONE : reading_share(reading, holder);
        add_pair(reading, (struct snapshot_pair){reading_share(reading, &charge->waiter), share,
                                                 charge->wait_ns, charge->waits});
    }
    merge_pairs(reading->snapshot);
}
