/* --format prometheus: one reading of the metrics that `lockstat serve` offers. */
#include "cli/format.h"
#include "cli/metrics/metrics.h"

static void write_prometheus(FILE *out, const struct profile *profile, const struct view *view)
{
    struct metrics metrics = {.site_limit = view->top ? view->top : METRICS_DEFAULT_SITES};
    /* Without --sort the metrics choose, and give holders a place beside waiters. */
    struct view sites = {
        .sort = view->sort,
        .top = view->sort ? metrics.site_limit : 0,
        .filter = view->filter,
    };
    struct marks marks = {0};
    metrics_begin_round(&metrics, 0);
    metrics_add(&metrics, &marks, profile, &sites);
    metrics_end_round(&metrics, 0);
    metrics_write(out, &metrics);
    marks_free(&marks);
    metrics_free(&metrics);
}

const struct format prometheus_format = {
    .name = "prometheus",
    .extension = "prom",
    .write = write_prometheus,
};
