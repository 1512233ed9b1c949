/* Runs one process to its end or its deadline, and keeps what it prints. */
#ifndef BENCH_DRIVER_CHILD_H
#define BENCH_DRIVER_CHILD_H

#include "bench/driver/cases.h"

struct child {
    const char *const *arguments;
    const char *const *settings; /* added to the environment; may be NULL */
    enum confinement confinement;
    int deadline_seconds;
    char output[16384];
};

/* NULL when it exited with 0, or else what went wrong. */
const char *run_child(struct child *child);

/* From now on a request to stop ends the running child, and interrupted() says that it came. */
void catch_interruptions(void);
bool interrupted(void);

#endif
