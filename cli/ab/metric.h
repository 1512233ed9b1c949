/* Takes a figure from a program's output. */
#ifndef CLI_AB_METRIC_H
#define CLI_AB_METRIC_H

#include "cli/util/error.h"

#include <stddef.h>

/* Exits if the pattern is wrong. */
struct ab_metric *ab_metric_compile(const char *pattern);
void ab_metric_free(struct ab_metric *metric);
/* The number in the last match, or in its first group. A NUL must follow `output`. */
bool ab_metric_read(struct ab_metric *metric, const char *output, size_t length, double *figure,
                    struct error *error);

#endif
