/* Gathers the segments of one run of a command and of all its children into one profile. */
#ifndef CLI_COLLECTOR_H
#define CLI_COLLECTOR_H

#include "cli/profile.h"

enum collector_options {
    COLLECT_NAMES = 1 << 0, /* look up symbols; totals are the same without */
    COLLECT_KEEP = 1 << 1,  /* leave a small run's segments for a later `lockstat report` */
};

enum {
    COLLECTOR_MOST_KEPT = 8 /* processes, for a run to count as small */
};

struct collector *collector_new(unsigned options);
/* The value for LOCKSTAT_RUN. It starts with our process id. */
const char *collector_tag(const struct collector *collector);
/*
 * Takes in the processes that have ended, and removes their segments. Call it now and then while
 * the command runs. Returns how long to wait before the next call, in nanoseconds.
 */
uint64_t collector_poll(struct collector *collector);
/* Takes in the rest, running or not, and frees the collector. Never NULL. */
struct profile *collector_finish(struct collector *collector);

#endif
