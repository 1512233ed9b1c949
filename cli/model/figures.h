/* Counters with their histograms. All zeroes is an empty set of figures. */
#ifndef CLI_MODEL_FIGURES_H
#define CLI_MODEL_FIGURES_H

#include "cli/util/memory.h"
#include "stats/counters.h"

struct bin {
    unsigned bucket; /* see histogram_bucket_start */
    uint64_t count;
};

struct histogram {
    struct bin *bins; /* ascending, and only those in use */
    size_t count;
};

struct figures {
    struct counters counters;
    struct histogram waits; /* contended calls; for a condvar, every wait */
    struct histogram holds; /* estimated from samples */
};

/* The bins live in `arena`. */
void histogram_add(struct arena *arena, struct histogram *into, unsigned bucket, uint64_t count);
void figures_merge(struct arena *arena, struct figures *into, const struct figures *from);
/* Adds only what a condvar wait says about the mutex that it took back: holds and blame. */
void figures_merge_holding(struct arena *arena, struct figures *into, const struct figures *from);

uint64_t histogram_total(const struct histogram *histogram);
/* `percent` is 0 to 100. The result is good to a bucket's width, and never above the maximum. */
uint64_t figures_wait_percentile(const struct figures *figures, double percent);
uint64_t figures_hold_percentile(const struct figures *figures, double percent);
/* The default ranking: negative if `a` comes first. By wait, then blame, then calls. */
int figures_compare(const struct figures *a, const struct figures *b);
bool figures_are_empty(const struct figures *figures);

#endif
