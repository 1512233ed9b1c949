/* Any bytes, as a segment: refused with a cause, or all that stats/snapshot.h promises. */
#include <stdlib.h>
#include <string.h>

#include "stats/snapshot.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

static bool is_optional(uint32_t index, size_t count)
{
    return index == SNAPSHOT_NONE || index < count;
}

static void check_context(const struct snapshot *snapshot, uint32_t site, uint32_t stack,
                          uint32_t group)
{
    REQUIRE(site < snapshot->site_count);
    REQUIRE(is_optional(stack, snapshot->stack_count));
    REQUIRE(is_optional(group, snapshot->group_count));
}

static void check_names(const struct snapshot *snapshot)
{
    REQUIRE(strlen(snapshot->process.command) < sizeof snapshot->process.command);
    for (size_t i = 0; i < snapshot->module_count; i++) {
        REQUIRE(strlen(snapshot->modules[i].path) <= sizeof snapshot->process.executable);
        REQUIRE(snapshot->modules[i].build_id_size <= SNAPSHOT_BUILD_ID_SIZE);
    }
    for (size_t i = 0; i < snapshot->stack_count; i++) {
        REQUIRE(snapshot->stacks[i].depth > 0);
        for (size_t frame = 0; frame < snapshot->stacks[i].depth; frame++)
            REQUIRE(is_optional(snapshot->stacks[i].frames[frame].module, snapshot->module_count));
    }
    for (size_t i = 0; i < snapshot->group_count; i++) {
        REQUIRE(is_optional(snapshot->groups[i].where.module, snapshot->module_count));
        REQUIRE(is_optional(snapshot->groups[i].stack, snapshot->stack_count));
    }
    for (size_t i = 0; i < snapshot->thread_count; i++)
        REQUIRE(strlen(snapshot->threads[i].name) < sizeof snapshot->threads[i].name);
}

static void check_histogram(const struct snapshot_histogram *histogram)
{
    for (size_t i = 0; i < histogram->count; i++) {
        REQUIRE(histogram->bins[i].bucket < HISTOGRAM_BUCKETS && histogram->bins[i].count > 0);
        REQUIRE(i == 0 || histogram->bins[i - 1].bucket < histogram->bins[i].bucket);
    }
}

static void check_shares(const struct snapshot *snapshot)
{
    size_t next = 0;
    for (uint32_t site = 0; site < snapshot->site_count; site++) {
        REQUIRE(snapshot->sites[site].kind < STATS_KIND_COUNT);
        REQUIRE(is_optional(snapshot->sites[site].where.module, snapshot->module_count));
        REQUIRE(next < snapshot->share_count && snapshot->shares[next].site == site);
        struct counters merged = {0};
        for (; next < snapshot->share_count && snapshot->shares[next].site == site; next++) {
            const struct snapshot_share *share = &snapshot->shares[next];
            check_context(snapshot, site, share->stack, share->group);
            check_histogram(&share->waits);
            check_histogram(&share->holds);
            counters_merge(&merged, &share->counters);
        }
        REQUIRE(memcmp(merged.value, snapshot->sites[site].counters.value, sizeof merged) == 0);
    }
    REQUIRE(next == snapshot->share_count);
}

static void check_activities(const struct snapshot *snapshot,
                             const struct snapshot_activity *activities, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        REQUIRE(activities[i].thread < snapshot->thread_count);
        check_context(snapshot, activities[i].site, activities[i].stack, activities[i].group);
    }
}

static void check_relations(const struct snapshot *snapshot)
{
    for (size_t i = 0; i < snapshot->pair_count; i++) {
        REQUIRE(snapshot->pairs[i].waiter < snapshot->share_count);
        REQUIRE(is_optional(snapshot->pairs[i].holder, snapshot->share_count));
    }
    check_activities(snapshot, snapshot->holds, snapshot->hold_count);
    check_activities(snapshot, snapshot->waits, snapshot->wait_count);
    for (size_t i = 0; i < snapshot->order_count; i++) {
        const struct snapshot_order *order = &snapshot->orders[i];
        check_context(snapshot, order->held.site, order->held.stack, order->held.group);
        check_context(snapshot, order->taken.site, order->taken.stack, order->taken.group);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct snapshot_error error = {0};
    struct snapshot *snapshot = snapshot_parse(bytes, size, &error);
    REQUIRE(snapshot || (error.number && error.message[0]));
    if (snapshot) {
        check_names(snapshot);
        check_shares(snapshot);
        check_relations(snapshot);
        snapshot_free(snapshot);
    }
    return 0;
}
