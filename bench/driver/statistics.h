/* Summaries of measurements, among which NaN stands for a missing one. */
#ifndef BENCH_DRIVER_STATISTICS_H
#define BENCH_DRIVER_STATISTICS_H

#include <stddef.h>

struct spread {
    double low, median, high; /* the three quartiles; NaN without any value */
};

/* Leaves the missing values out, and overwrites the array. */
struct spread quartiles(double *values, size_t count);

/* NaN if any value is missing. */
double geometric_mean(const double *values, size_t count);

#endif
