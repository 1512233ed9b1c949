#include "stats/counters.h"

const char *const stats_kind_names[STATS_KIND_COUNT] = {
    [STATS_MUTEX] = "mutex",       [STATS_READ] = "read",           [STATS_WRITE] = "write",
    [STATS_COND] = "cond",         [STATS_SEMAPHORE] = "semaphore", [STATS_BARRIER] = "barrier",
    [STATS_SPINLOCK] = "spinlock", [STATS_LATCH] = "latch",
};

const struct counter_info counter_table[COUNTER_COUNT] = {
#define X(id, name, label, unit, merge, accuracy, help)                                            \
    {#name, label, COUNTER_UNIT_##unit, COUNTER_MERGE_##merge, COUNTER_##accuracy, help},
    STATS_COUNTERS(X)
#undef X
};

void counters_merge_one(struct counters *into, enum counter counter, uint64_t value)
{
    uint64_t *merged = &into->value[counter];
    if (counter_table[counter].merge == COUNTER_MERGE_SUM)
        *merged = saturating_add(*merged, value);
    else if (value > *merged)
        *merged = value;
}

void counters_merge(struct counters *into, const struct counters *from)
{
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        counters_merge_one(into, counter, from->value[counter]);
}

bool counters_are_zero(const struct counters *counters)
{
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        if (counters->value[counter])
            return false;
    return true;
}
