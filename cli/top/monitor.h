/* Reads a process again and again, and keeps what happened between the last two readings. */
#ifndef CLI_TOP_MONITOR_H
#define CLI_TOP_MONITOR_H

#include "cli/command.h"
#include "cli/source.h"

enum {
    MONITOR_HISTORY = 60
};

struct monitor {
    struct source *source;
    const struct arguments *arguments; /* for the wrapper flags */
    struct profile *total;
    struct profile *window; /* NULL until the second reading */
    bool ended;
    struct error trouble;            /* why the last reading failed, or "" */
    double waiting[MONITOR_HISTORY]; /* threads waiting, on average, in each window; newest last */
    size_t history_count;
};

/* `what` is as for profile_open. */
bool monitor_open(struct monitor *monitor, const char *what, const struct arguments *arguments,
                  struct error *error);
/* Pointers into the earlier profiles die. */
void monitor_refresh(struct monitor *monitor);
void monitor_close(struct monitor *monitor);

/* As in "pid 42, biased, 8 threads, up 1m02s: ./server". The caller frees it. */
char *monitor_title(const struct monitor *monitor);

#endif
