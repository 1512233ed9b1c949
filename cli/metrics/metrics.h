/*
 * Prometheus metrics, added up from readings of any number of processes.
 *
 * A series only ever gains what a process added since its last reading, so it does not fall when
 * the process ends or an estimate is revised. No label names a process or a thread, and programs
 * and call sites are limited in number.
 */
#ifndef CLI_METRICS_METRICS_H
#define CLI_METRICS_METRICS_H

#include "cli/util/map.h"
#include "cli/view.h"

enum {
    METRICS_DEFAULT_SITES = 100,
    METRICS_MAX_PROGRAMS = 50, /* the rest are added up under one name */
    METRICS_MAX_LABEL_BYTES = 200,
    METRICS_WAIT_BOUNDS = 13, /* see metrics_wait_bound */
};

struct tally {
    struct counters counters;
    uint64_t waits_within[METRICS_WAIT_BOUNDS + 1]; /* cumulative; the last has no bound */
};

enum series_level {
    LEVEL_PROGRAM, /* the gauges of one program */
    LEVEL_KIND,    /* all its sites of one kind */
    LEVEL_SITE,
    LEVEL_COUNT,
};

enum gauge {
    GAUGE_PROCESSES,
    GAUGE_WAITING,
    GAUGE_LONGEST_WAIT,
    GAUGE_COUNT,
};

/* One set of labels, with the values of all the metrics that have it. */
struct series {
    char *labels; /* as they stand between the braces */
    enum stats_kind kind;
    struct tally total;
    uint64_t seen_ns;
    uint64_t serial; /* the order of arrival */
    bool shown;

    double recent_loss;           /* a site's wait and blame, fading with time */
    uint64_t gauges[GAUGE_COUNT]; /* a program's, in the latest round */
};

struct series_set {
    struct series **items;
    size_t count;
    struct map by_labels;
};

/* Set site_limit, and leave the rest zero. */
struct metrics {
    size_t site_limit;
    struct series_set levels[LEVEL_COUNT];
    uint64_t round_ns;
    uint64_t next_serial;
};

/* The most that each series has had from one process. All zeroes before its first reading. */
struct marks {
    struct mark **items;
    size_t count;
    struct map by_labels;
    struct arena arena;
};

/* A round is this, metrics_add for each process, then metrics_end_round. */
void metrics_begin_round(struct metrics *metrics, uint64_t now_ns);
/* `view` narrows the sites. The totals of a program always cover all of them. */
void metrics_add(struct metrics *metrics, struct marks *marks, const struct profile *profile,
                 const struct view *view);
/* Drops the series that no reading has had for `forget_ns`, and chooses the sites to show. */
void metrics_end_round(struct metrics *metrics, uint64_t forget_ns);
/* Leaves out all that has happened so far. */
void metrics_restart(struct metrics *metrics);

/* In Prometheus's text format. */
void metrics_write(FILE *out, const struct metrics *metrics);
void metrics_write_gauge(FILE *out, const char *name, const char *help, uint64_t value);

void metrics_free(struct metrics *metrics);
void marks_free(struct marks *marks);

/* From 1 µs to 17 s. A power of two is an edge of the profile's buckets, so none is split. */
static inline uint64_t metrics_wait_bound(size_t index)
{
    return UINT64_C(1024) << (2 * index);
}

#endif
