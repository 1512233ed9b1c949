#include "bench/driver/statistics.h"

#include <math.h>
#include <stdlib.h>

static int ascending(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

/* Interpolates between the two nearest ranks. */
static double quantile(const double *sorted, size_t count, double fraction)
{
    double rank = fraction * (double)(count - 1);
    double below = sorted[(size_t)floor(rank)], above = sorted[(size_t)ceil(rank)];
    return below + (above - below) * (rank - floor(rank));
}

struct spread quartiles(double *values, size_t count)
{
    size_t present = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values[i]))
            values[present++] = values[i];
    if (present == 0)
        return (struct spread){NAN, NAN, NAN};
    qsort(values, present, sizeof *values, ascending);
    return (struct spread){quantile(values, present, 0.25), quantile(values, present, 0.5),
                           quantile(values, present, 0.75)};
}

double geometric_mean(const double *values, size_t count)
{
    double sum_of_logs = 0;
    for (size_t i = 0; i < count; i++)
        sum_of_logs += log(values[i]);
    return count > 0 ? exp(sum_of_logs / (double)count) : NAN;
}
