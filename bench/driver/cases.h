/*
 * What is measured. A suite is a program that lists its cases and runs one of them once:
 *
 *     SUITE list SCALE                            NAME, TARGET, CONFINEMENT and TITLE, with tabs
 *     SUITE speed|waits NAME SCALE MILLISECONDS   rate=R [cpus=C] [wait_ns=W] [memory_kib=M]
 *
 * A run whose result is wrong exits with a status other than 0.
 */
#ifndef BENCH_DRIVER_CASES_H
#define BENCH_DRIVER_CASES_H

#include <stdbool.h>
#include <stddef.h>

enum confinement {
    UNCONFINED,
    ONE_CPU,
    CPU_QUOTA,
};

struct bench_case {
    const char *name;
    const char *title;
    double target; /* times glibc; 0 unless it is a headline case */
    enum confinement confinement;
};

struct case_list {
    struct bench_case *items; /* the headline cases first */
    size_t count;
    size_t headline_count;
};

/* The patterns match a case's name, or its group: "headline" or "other". */
struct case_list select_cases(const char *suite, int scale, const char *patterns);

#endif
