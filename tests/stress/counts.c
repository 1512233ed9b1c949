#include "tests/stress/counts.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "stats/snapshot.h"
#include "tests/stress/harness.h"

/* The other kinds are not tallied, and the harness itself uses a barrier. */
#define KINDS (STATS_COND + 1)

static const enum counter compared[] = {COUNTER_ACQUIRED,   COUNTER_FAILED_TRIES, COUNTER_TIMEOUTS,
                                        COUNTER_COND_WAITS, COUNTER_BROADCASTS,   COUNTER_SIGNALS};

static _Atomic uint64_t tally[KINDS][COUNTER_COUNT];

void counts_add(enum stats_kind kind, enum counter counter)
{
    RELAXED_ADD(&tally[kind][counter], 1);
}

static void add_segment(const char *path, struct counters totals[KINDS])
{
    struct snapshot_error error;
    struct snapshot *snapshot = snapshot_read(path, 0, &error);
    REQUIRE(snapshot, "%s: %s", path, error.message);
    for (size_t i = 0; i < snapshot->site_count; i++)
        if (snapshot->sites[i].kind < KINDS)
            counters_merge(&totals[snapshot->sites[i].kind], &snapshot->sites[i].counters);
    REQUIRE(!snapshot->wait_count, "left over in the profile: a wait in progress");
    snapshot_free(snapshot);
}

/* There is no segment until the first call. */
static void read_profile(struct counters totals[KINDS])
{
    const char *folder = getenv("LOCKSTAT_DIR");
    struct segment_list list;
    struct snapshot_error error;
    REQUIRE(segment_list_read(folder ? folder : SEGMENT_DEFAULT_FOLDER, &list, &error),
            "cannot list the segments: %s", error.message);
    for (size_t i = 0; i < list.count; i++)
        if (list.entries[i].process.pid == getpid() && list.entries[i].process.alive)
            add_segment(list.entries[i].path, totals);
    segment_list_free(&list);
}

void counts_begin(void)
{
    struct counters profile[KINDS] = {0};
    read_profile(profile);
    for (size_t kind = 0; kind < KINDS; kind++)
        for (size_t counter = 0; counter < COUNTER_COUNT; counter++)
            tally[kind][counter] = profile[kind].value[counter];
}

void counts_check(void)
{
    struct counters profile[KINDS] = {0};
    read_profile(profile);
    for (size_t kind = 0; kind < KINDS; kind++) {
        for (size_t i = 0; i < sizeof compared / sizeof *compared; i++) {
            uint64_t theirs = profile[kind].value[compared[i]];
            uint64_t ours = tally[kind][compared[i]];
            REQUIRE(theirs == ours, "%s %s: the profile has %" PRIu64 ", and the harness %" PRIu64,
                    stats_kind_names[kind], counter_table[compared[i]].name, theirs, ours);
        }
    }
}
