/* Prometheus's text format. The names of the metrics follow from the table of counters. */
#include "cli/metrics/metrics.h"
#include "cli/views/metrics.h"

#include <inttypes.h>
#include <stdlib.h>

/* A site has only these, because each one costs a series for every site. */
static const enum counter site_counters[] = {
    COUNTER_ACQUIRED, COUNTER_CONTENDED, COUNTER_WAIT_NS, COUNTER_BLAME_NS, COUNTER_HOLD_NS,
};

struct family {
    const char *name; /* after "lockstat_" */
    const char *type;
    const char *help;
};

static void write_family(FILE *out, struct family family)
{
    fprintf(out, "# HELP lockstat_%s %s.\n", family.name, family.help);
    fprintf(out, "# TYPE lockstat_%s %s\n", family.name, family.type);
}

static void write_sample(FILE *out, const char *name, const char *labels, uint64_t value,
                         enum counter_unit unit)
{
    fprintf(out, "lockstat_%s{%s} ", name, labels);
    if (unit == COUNTER_UNIT_NANOSECONDS)
        fprintf(out, "%" PRIu64 ".%09" PRIu64 "\n", value / SECOND, value % SECOND);
    else
        fprintf(out, "%" PRIu64 "\n", value);
}

void metrics_write_gauge(FILE *out, const char *name, const char *help, uint64_t value)
{
    write_family(out, (struct family){name, "gauge", help});
    fprintf(out, "lockstat_%s %" PRIu64 "\n", name, value);
}

static void write_counter(FILE *out, const char *prefix, const struct series_set *set,
                          enum counter counter)
{
    const struct counter_info *info = &counter_table[counter];
    bool adds_up = info->merge == COUNTER_MERGE_SUM;
    char *name =
        xprintf("%s%s%s%s", prefix, metric_name(counter),
                info->unit == COUNTER_UNIT_NANOSECONDS ? "_seconds" : "", adds_up ? "_total" : "");
    write_family(out, (struct family){name, adds_up ? "counter" : "gauge", info->help});
    for (size_t i = 0; i < set->count; i++) {
        const struct series *series = set->items[i];
        if (series->shown)
            write_sample(out, name, series->labels, series->total.counters.value[counter],
                         info->unit);
    }
    free(name);
}

static void write_wait_histogram(FILE *out, const struct series *series)
{
    const uint64_t *within = series->total.waits_within;
    for (size_t i = 0; i <= METRICS_WAIT_BOUNDS; i++) {
        char *labels = i == METRICS_WAIT_BOUNDS
                           ? xprintf("%s,le=\"+Inf\"", series->labels)
                           : xprintf("%s,le=\"%.11g\"", series->labels,
                                     (double)metrics_wait_bound(i) / (double)SECOND);
        write_sample(out, "wait_duration_seconds_bucket", labels, within[i], COUNTER_UNIT_COUNT);
        free(labels);
    }
    write_sample(out, "wait_duration_seconds_sum", series->labels, series->total.counters.wait_ns,
                 COUNTER_UNIT_NANOSECONDS);
    write_sample(out, "wait_duration_seconds_count", series->labels, within[METRICS_WAIT_BOUNDS],
                 COUNTER_UNIT_COUNT);
}

static void write_kinds(FILE *out, const struct series_set *kinds)
{
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        write_counter(out, "", kinds, counter);
    write_family(out, (struct family){"wait_duration_seconds", "histogram",
                                      "How long contended calls waited"});
    for (size_t i = 0; i < kinds->count; i++) {
        if (kinds->items[i]->kind != STATS_COND)
            write_wait_histogram(out, kinds->items[i]);
    }
}

static void write_programs(FILE *out, const struct series_set *programs)
{
    static const struct {
        struct family family;
        enum counter_unit unit;
    } gauges[GAUGE_COUNT] = {
        [GAUGE_PROCESSES] = {{"processes", "gauge", "Processes that are running"},
                             COUNTER_UNIT_COUNT},
        [GAUGE_WAITING] = {{"waiting_threads", "gauge", "Threads in a contended call now"},
                           COUNTER_UNIT_COUNT},
        [GAUGE_LONGEST_WAIT] = {{"waiting_longest_seconds", "gauge",
                                 "The age of the oldest contended call that is still waiting"},
                                COUNTER_UNIT_NANOSECONDS},
    };
    for (enum gauge gauge = 0; gauge < GAUGE_COUNT; gauge++) {
        write_family(out, gauges[gauge].family);
        for (size_t i = 0; i < programs->count; i++)
            write_sample(out, gauges[gauge].family.name, programs->items[i]->labels,
                         programs->items[i]->gauges[gauge], gauges[gauge].unit);
    }
}

static void write_sites(FILE *out, const struct series_set *sites)
{
    for (size_t i = 0; i < COUNT_OF(site_counters); i++)
        write_counter(out, "site_", sites, site_counters[i]);
    size_t left_out = 0;
    for (size_t i = 0; i < sites->count; i++)
        left_out += !sites->items[i]->shown && sites->items[i]->recent_loss > 0;
    metrics_write_gauge(out, "sites_left_out",
                        "Call sites that waited or were waited for, but are beyond --top",
                        left_out);
}

void metrics_write(FILE *out, const struct metrics *metrics)
{
    write_programs(out, &metrics->levels[LEVEL_PROGRAM]);
    write_kinds(out, &metrics->levels[LEVEL_KIND]);
    write_sites(out, &metrics->levels[LEVEL_SITE]);
}
