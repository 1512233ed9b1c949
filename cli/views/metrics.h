/* A figure that a table can show and sort by: any counter, or a percentile. */
#ifndef CLI_VIEWS_METRICS_H
#define CLI_VIEWS_METRICS_H

#include "cli/model/figures.h"
#include "cli/util/units.h"

/* The values below METRIC_P50 are those of enum counter. */
enum metric {
    METRIC_P50 = COUNTER_COUNT,
    METRIC_P99,
    METRIC_MAX,
    METRIC_HOLD_P50,
    METRIC_HOLD_P99,
    METRIC_COUNT,
};

/* As --sort takes it; NULL past the last. */
const char *metric_name(size_t metric);
/* METRIC_COUNT if there is none. */
size_t metric_named(const char *name);
struct short_text metric_heading(size_t metric);
uint64_t metric_value(size_t metric, const struct figures *figures);
struct short_text metric_text(size_t metric, const struct figures *figures);

#endif
