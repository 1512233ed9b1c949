/* What a profile says should be changed. docs/advice.md has each finding and its threshold. */
#ifndef CLI_ADVICE_ADVICE_H
#define CLI_ADVICE_ADVICE_H

#include "cli/view.h"

#include <jansson.h>

/* The text has names from the profiled program in it: escape it. */
struct finding {
    const char *id; /* never changes, as in "shorten" */
    const char *title;
    const struct site *site; /* the line to change, or NULL */
    const struct lock *lock; /* or NULL */
    uint64_t cost_ns;        /* an estimate of the threads' time at stake */
    const char **evidence;   /* sentences */
    size_t evidence_count;
    const char *change;
    const struct order **cycle; /* of a lock-order inversion: one step for each sentence */
    size_t cycle_length;
};

struct advice {
    struct finding *findings; /* inversions, and then the costliest first */
    size_t count;
    struct arena arena;
};

/* The findings point into the profile. `filter` is as in a view, or NULL. */
struct advice advice_for(const struct profile *profile, const char *filter);
void advice_free(struct advice *advice);

/* A list of {"id", "title", "site", "lock", "cost_ns", "evidence", "change", "cycle"}. */
json_t *advice_json(const struct profile *profile, const char *filter);
/* The section under the report. Prints nothing if there is nothing to say. */
void print_advice(FILE *out, const struct profile *profile, const struct view *view);

#endif
