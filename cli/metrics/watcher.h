/* Follows every segment in the folder from one scrape to the next. */
#ifndef CLI_METRICS_WATCHER_H
#define CLI_METRICS_WATCHER_H

#include "cli/metrics/metrics.h"

struct watcher {
    const struct arguments *arguments; /* for the wrapper flags */
    struct view view;
    uint64_t forget_ns;
    struct metrics metrics;

    struct watched_segment **segments; /* the rest starts as zero */
    size_t segment_count;
    size_t unreadable_count;
};

/* Brings the metrics up to date. Fails only if the folder cannot be read. */
bool watcher_read(struct watcher *watcher, struct error *error);
void watcher_write(FILE *out, const struct watcher *watcher);
void watcher_free(struct watcher *watcher);

#endif
