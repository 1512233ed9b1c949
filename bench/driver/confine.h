/* Runs a case on one CPU, or in a cgroup that allows half of the CPUs' time. */
#ifndef BENCH_DRIVER_CONFINE_H
#define BENCH_DRIVER_CONFINE_H

#include "bench/driver/cases.h"

int usable_cpus(void);

/* False when this user may not make a cgroup. The cgroup is removed at exit. */
bool prepare_quota(void);

/* In the child before exec, so that a library sees the limit from its start. */
bool confine_self(enum confinement confinement);

#endif
