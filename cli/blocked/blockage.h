/* Who waits for whom at one moment, and which of those waits can never end. */
#ifndef CLI_BLOCKED_BLOCKAGE_H
#define CLI_BLOCKED_BLOCKAGE_H

#include "cli/profile.h"

#include <jansson.h>

struct waiter {
    const struct activity *wait;
    const struct activity *const *holds; /* all that its lock has */
    size_t hold_count;
    const struct activity *behind; /* for a reader that only a waiting writer keeps out */
};

/* One thread keeps another waiting. */
struct obstacle {
    const struct activity *wait;
    const struct activity *cause; /* a hold, or the wait of a writer that goes first */
    bool is_hold;
};

enum knot_kind {
    KNOT_CYCLE,
    KNOT_DEAD_HOLDER, /* one obstacle, whose holder has exited */
    KNOT_TIMED_CYCLE, /* no deadlock: a deadline will break it */
};

struct knot {
    enum knot_kind kind;
    struct obstacle *steps; /* the cause of each is the thread that waits in the next */
    size_t length;
};

struct blockage {
    const struct profile *profile;
    struct waiter *waiters; /* oldest first, and condvars last */
    size_t waiter_count;
    struct knot *knots;
    size_t knot_count;
    size_t deadlock_count;
    struct arena arena;
};

/* In a running process, only waits that have lasted `settled_ns` can be part of a knot. */
struct blockage blockage_find(const struct profile *profile, uint64_t settled_ns);
void blockage_free(struct blockage *blockage);
bool thread_has_exited(const struct thread *thread);

void blockage_print(FILE *out, const struct blockage *blockage, bool all_stacks);
json_t *blockage_json(const struct blockage *blockage);

#endif
