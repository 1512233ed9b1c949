/*
 * The table of things under test. A file in subjects/ adds its rows from a constructor, and each
 * workload then runs on every subject that has the traits which it needs.
 */
#ifndef TESTS_STRESS_SUBJECT_H
#define TESTS_STRESS_SUBJECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum mode {
    EXCLUSIVE,
    SHARED,
    MODE_COUNT,
};

enum manner {
    BY_WAITING,
    BY_TRYING,       /* may give EBUSY */
    BY_TIMEOUT,      /* may give ETIMEDOUT; with INTERRUPTIBLE, EINTR too */
    BY_INTERRUPTION, /* waits, but may give EINTR, which uses the interrupt up */
};

struct attempt {
    enum mode mode;
    enum manner manner;
    uint64_t timeout; /* nanoseconds from now */
};

enum trait {
    HAS_EXCLUSIVE = 1 << 0,
    HAS_SHARED = 1 << 1,
    HAS_CONDITION = 1 << 2,
    REENTERS_EXCLUSIVE = 1 << 3,
    REENTERS_SHARED = 1 << 4,
    ANYONE_RELEASES_EXCLUSIVE = 1 << 5,
    ANYONE_RELEASES_SHARED = 1 << 6,
    INTERRUPTIBLE = 1 << 7,
    SURVIVES_CANCEL = 1 << 8, /* an asynchronous one while it waits to acquire */
    WAIT_IS_CANCELLABLE = 1 << 9,
    SURVIVES_FORK = 1 << 10, /* the child may release an exclusive hold and carry on */
    FAIR = 1 << 11,          /* exclusive waiters are served first come, first served */
    WAKES_NO_HERD = 1 << 12,
    COUNTED = 1 << 13, /* each call is in the profile */
    CONVERTS = 1 << 14,
};

struct round;

/* Calls return 0 or an error number. A lock and a condition each get a zeroed page at most. */
struct subject {
    const char *name; /* FAMILY/KIND */
    unsigned traits;
    int variant;       /* the subject's own */
    unsigned capacity; /* the most shared holders at once, or 0 for any number */
    bool signals_need_lock;

    int (*init)(void *lock, int variant);
    int (*acquire)(void *lock, struct attempt attempt);
    int (*release)(void *lock, enum mode mode);
    int (*destroy)(void *lock); /* may be NULL */
    /* With no holder and no waiter: what is wrong with it, or NULL. See leftovers.h. */
    const char *(*left_over)(void *lock);

    /* HAS_CONDITION. A wait is never BY_TRYING, and always ends with the lock held. */
    int (*condition_init)(void *condition, void *lock, int variant);
    int (*wait)(void *condition, void *lock, struct attempt attempt);
    int (*signal)(void *condition, bool all);
    int (*condition_destroy)(void *condition); /* may be NULL */

    /* CONVERTS. Never waits, and lets no writer in between. Only an upgrade may fail. */
    bool (*convert)(void *lock, enum mode to);

    /* INTERRUPTIBLE. */
    void *(*current_thread)(void);
    void (*interrupt)(void *thread);

    /* A workload of its own, for what is not a lock or can do more than one. See harness.h. */
    void (*exercise)(const struct round *round);
};

/* Copies it. */
void subject_add(const struct subject *subject);

#endif
