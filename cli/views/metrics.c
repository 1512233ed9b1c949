#include "cli/views/metrics.h"

#include "cli/util/text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

static const char *const computed_names[] = {"p50", "p99", "max", "hold_p50", "hold_p99"};
_Static_assert(COUNT_OF(computed_names) == METRIC_COUNT - METRIC_P50, "one name for each");

const char *metric_name(size_t metric)
{
    static struct short_text without_unit[COUNTER_COUNT];
    if (metric >= COUNTER_COUNT)
        return metric < METRIC_COUNT ? computed_names[metric - METRIC_P50] : NULL;
    char *text = without_unit[metric].text;
    if (!*text) {
        const char *name = counter_table[metric].name;
        size_t length = strlen(name) - (text_ends_with(name, "_ns") ? strlen("_ns") : 0);
        snprintf(text, sizeof(struct short_text), "%.*s", (int)length, name);
    }
    return text;
}

size_t metric_named(const char *name)
{
    size_t metric = 0;
    while (metric < METRIC_COUNT && strcmp(metric_name(metric), name) != 0)
        metric++;
    return metric;
}

struct short_text metric_heading(size_t metric)
{
    struct short_text heading;
    snprintf(heading.text, sizeof heading.text, "%s",
             metric < COUNTER_COUNT ? counter_table[metric].label : metric_name(metric));
    for (char *letter = heading.text; *letter; letter++)
        *letter = (char)(*letter == '_' ? ' ' : toupper(*letter));
    return heading;
}

uint64_t metric_value(size_t metric, const struct figures *figures)
{
    const struct counters *counters = &figures->counters;
    switch (metric) {
    case METRIC_P50:
        return figures_wait_percentile(figures, 50);
    case METRIC_P99:
        return figures_wait_percentile(figures, 99);
    case METRIC_MAX:
        return counters->wait_max_ns ? counters->wait_max_ns : counters->idle_max_ns;
    case METRIC_HOLD_P50:
        return figures_hold_percentile(figures, 50);
    case METRIC_HOLD_P99:
        return figures_hold_percentile(figures, 99);
    default:
        return counters->value[metric];
    }
}

struct short_text metric_text(size_t metric, const struct figures *figures)
{
    uint64_t value = metric_value(metric, figures);
    if (metric < COUNTER_COUNT && counter_table[metric].unit == COUNTER_UNIT_COUNT)
        return count_text(value);
    return value ? duration_text(value) : (struct short_text){"-"};
}
