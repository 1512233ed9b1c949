#include "cli/formats/export.h"

#include <stdlib.h>
#include <string.h>

#define PERCENTILE(what, percent, metric)                                                          \
    {                                                                                              \
        {#what "_p" #percent "_ns", "p" #percent " " #what,                                        \
         COUNTER_UNIT_NANOSECONDS,  COUNTER_MERGE_MAX,                                             \
         COUNTER_ESTIMATED,         #percent "% of the " #what "s were no longer"},                \
            metric                                                                                 \
    }

const struct percentile percentiles[PERCENTILE_COUNT] = {
    PERCENTILE(wait, 50, METRIC_P50),
    PERCENTILE(wait, 99, METRIC_P99),
    PERCENTILE(hold, 50, METRIC_HOLD_P50),
    PERCENTILE(hold, 99, METRIC_HOLD_P99),
};

enum counter export_weight(const struct view *view)
{
    size_t metric = view_metric(view, ROWS_ALL);
    if (metric < COUNTER_COUNT && counter_table[metric].merge == COUNTER_MERGE_SUM)
        return metric;
    return view->by == BY_HOLDER ? COUNTER_BLAME_NS : COUNTER_WAIT_NS;
}

char *export_escape(const char *text)
{
    static const char semicolon[] = "\\x3b";
    char *escaped = text_escape(text);
    char *result = xcalloc(strlen(escaped) + 1, strlen(semicolon));
    char *end = result;
    for (const char *next = escaped; *next; next++) {
        if (*next == ';')
            end = stpcpy(end, semicolon);
        else
            *end++ = *next;
    }
    free(escaped);
    return result;
}
