/* The three forms of the results. */
#ifndef BENCH_DRIVER_REPORT_H
#define BENCH_DRIVER_REPORT_H

#include "bench/driver/measure.h"

#include <stdio.h>

void write_text(FILE *out, const struct results *results);
void write_markdown(FILE *out, const struct results *results);
void write_chart(FILE *out, const struct results *results);

/* The machine and the length of the runs, in one line. */
const char *describe_method(const struct plan *plan);

#endif
