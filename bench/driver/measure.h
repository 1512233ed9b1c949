/* Runs every case under every subject, round after round, and sums the runs up. */
#ifndef BENCH_DRIVER_MEASURE_H
#define BENCH_DRIVER_MEASURE_H

#include "bench/driver/cases.h"
#include "bench/driver/statistics.h"
#include "bench/driver/subjects.h"

struct plan {
    const char *suite;
    bool suite_applies_settings; /* they follow its arguments: a server gets them, its client not */
    struct case_list cases;
    struct subject_list subjects;
    int rounds;
    int wait_rounds;
    int milliseconds;
    int scale;
    int deadline_seconds;
};

/* One case under one subject. A figure that was not measured is NaN, and so are all on failure. */
struct result {
    bool failed;
    struct spread ratio; /* of the rate to glibc's in the same round */
    double rate;
    double cpus;
    double worst_wait_ns;
    double extra_memory_kib; /* above glibc's */
};

struct results {
    const struct plan *plan;
    struct result *items;
    bool any_failed;
};

struct results measure(const struct plan *plan);
const struct result *result_of(const struct results *results, size_t item, size_t subject);

/* Over the headline cases. NaN if one of them failed, since leaving it out would flatter. */
double headline_mean(const struct results *results, size_t subject);

#endif
