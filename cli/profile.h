/*
 * The profile: what every view and format reads, whether it came from a segment or a file.
 *
 * What was measured is a set of shares: the figures of one kind of call, from one stack, on the
 * locks of one origin. Sites, locks and pairs are merges of shares, made again whenever the
 * wrappers change. All of it survives saving and loading.
 *
 * A profile owns all that it points to. A string is never NULL, is "" when unknown and is valid
 * UTF-8, but it comes from the profiled program: escape it. A figure can be anything up to
 * UINT64_MAX. Equal frames, stacks and origins are one object, so compare their pointers. An `id`
 * is the object's place in the profile's array of its type.
 */
#ifndef CLI_PROFILE_H
#define CLI_PROFILE_H

#include "cli/model/figures.h"
#include "stats/snapshot.h"

#include <stdio.h>

struct frame {
    size_t id;
    const char *function; /* demangled, without parameters */
    const char *file;
    const char *module; /* its path; "" for generated code */
    uint64_t offset;    /* inside the call instruction, as addr2line takes it */
    uint32_t line;      /* or 0 */
    bool inlined;       /* into the next frame of its stack */
    bool wrapper;
};

struct stack {
    size_t id;
    const struct frame **frames; /* innermost first, wrappers and all */
    size_t depth;                /* at least 1 */
    bool at_release;             /* the callers are those of the unlock: see snapshot_stack */
    size_t wrapper_depth;        /* how many frames come before `place` */
    const struct frame *place;   /* the first frame that is no wrapper, or else the last */
};

enum origin_kind {
    ORIGIN_STATIC, /* the lock is a variable */
    ORIGIN_INITIALISED,
    ORIGIN_FIRST_USED,
    ORIGIN_KIND_COUNT,
};

/* Where some locks came from. Most code wants `lock`, which groups origins by line. */
struct origin {
    size_t id;
    enum origin_kind kind;
    const char *variable;      /* static: name, name[3].lock, name+0x28 or module+0x4040 */
    const char *module;        /* static: where the variable is */
    const struct stack *stack; /* NULL if static */
    uint64_t count;            /* of locks, at least; 0 if unknown */
    const struct lock *lock;
};

struct call {
    enum stats_kind kind;
    const struct stack *stack;
    const struct origin *origin; /* or NULL */
};

struct share {
    size_t id;
    struct call call;
    uint32_t threads; /* that used the innermost frame, at least */
    struct figures figures;
    const struct site *site;
};

/* One line of source, or one address where there is no line, and one kind of call. */
struct site {
    size_t id;
    const struct frame *place;
    enum stats_kind kind;
    bool exact;       /* false if a wrapper's counts were shared out among its callers */
    uint32_t threads; /* at least */
    struct figures figures;
    const struct share **shares; /* most wait first */
    size_t share_count;
};

/* One variable, or all the locks or condvars that were made at one place. */
struct lock {
    size_t id;
    const char *name; /* the variable, or as in "made in open_account" */
    enum origin_kind origin;
    const struct frame *place; /* NULL for a variable */
    const char *module;
    enum stats_kind kind; /* STATS_WRITE for any rwlock */
    uint64_t count;       /* at least; 0 if unknown */
    struct figures figures;
    const struct share **shares; /* most wait first */
    size_t share_count;
};

/* This stack waited for that stack. */
struct blame {
    const struct share *waiter;
    const struct share *holder; /* NULL if unknown */
    uint64_t wait_ns;
    uint64_t waits;
};

/* This line waited for that line. */
struct pair {
    const struct site *waiter;
    const struct site *holder; /* NULL if unknown */
    uint64_t wait_ns;
    uint64_t waits;
};

struct process {
    size_t id;
    pid_t pid;
    pid_t parent;
    const char *command;
    const char *executable;
    const char *policy;
    bool alive;
    bool records_order;
    uint64_t started_unix_ns;
    uint64_t duration_ns;
};

struct thread {
    size_t id;
    const struct process *process;
    pid_t tid; /* 0: all the ended threads that were not kept by name */
    const char *name;
    bool alive;
    struct counters counters; /* only those that snapshot_thread lists */
};

/* A lock that is held or a wait in progress, at the moment of reading or when the process ended. */
struct activity {
    const struct thread *thread;
    struct call call;
    uint64_t address;  /* of the lock, in the thread's process */
    uint64_t age_ns;   /* 0 for a hold that was not timed */
    bool has_deadline; /* a wait that will time out */
};

struct order_end {
    struct call call;
    uint64_t address;
    uint32_t serial; /* tells apart locks that had one address, or 0 */
};

/* `taken` was asked for while `held` was held. */
struct order {
    const struct process *process;
    pid_t tid;
    struct order_end held, taken;
};

struct wrappers {
    bool off;           /* name the innermost frame, whatever it is */
    const char **added; /* patterns, besides the built-in ones */
    size_t added_count;
};

/* `for (size_t i = 0; i < profile->site_count; i++) profile->sites[i]->...` */
#define PROFILE_LIST(type, one, many)                                                              \
    type **many;                                                                                   \
    size_t one##_count

struct profile {
    uint64_t started_unix_ns;
    uint64_t duration_ns;
    bool is_interval; /* a window in the program's life */
    uint64_t left_out[LEFT_OUT_COUNT];
    struct wrappers wrappers;
    PROFILE_LIST(const char, warning, warnings); /* sentences that the reader should see */

    PROFILE_LIST(struct process, process, processes);
    PROFILE_LIST(struct thread, thread, threads);
    PROFILE_LIST(struct frame, frame, frames);
    PROFILE_LIST(struct stack, stack, stacks);
    PROFILE_LIST(struct origin, origin, origins);
    PROFILE_LIST(struct share, share, shares);
    PROFILE_LIST(struct blame, blame, blames);
    PROFILE_LIST(struct activity, hold, holds);
    PROFILE_LIST(struct activity, wait, waits);
    PROFILE_LIST(struct order, order, orders);

    /* Merged from the above, each with the most wait first. Condvars are among them, by kind. */
    PROFILE_LIST(struct site, site, sites);
    PROFILE_LIST(struct lock, lock, locks);
    PROFILE_LIST(struct pair, pair, pairs);
    struct figures total; /* of all but condvar sites, though with their holds and blame */

    struct profile_store *store;
};

/*
 * `what` is a process id, a saved profile, a segment, "-" for stdin, or NULL for the obvious
 * process. Returns NULL on failure. To read a process again and again, see cli/source.h.
 */
struct profile *profile_open(const char *what, struct error *error);
/* From the bytes of a saved profile. */
struct profile *profile_parse(const char *bytes, size_t size, struct error *error);
/* Writes the saved form. */
void profile_write(FILE *out, const struct profile *profile);
void profile_free(struct profile *profile);

/* A new profile, of what happened between two readings of the same processes. */
struct profile *profile_subtract(const struct profile *later, const struct profile *earlier);
/* These two make `sites`, `locks` and `pairs` anew, so pointers to the old ones die. */
void profile_merge(struct profile *into, const struct profile *from);
void profile_set_wrappers(struct profile *profile, const struct wrappers *wrappers);

/* The one that started first, after which the profile is named. There must be a process. */
const struct process *profile_first_process(const struct profile *profile);

/* Names for people. Each is the caller's to free, and is not escaped. */
char *frame_name(const struct frame *frame);  /* ns::f, or without a symbol libx.so+0x1a2b */
char *frame_where(const struct frame *frame); /* bank.c:42, or without a line libx.so+0x1a2b */
char *frame_text(const struct frame *frame);  /* both, as in "transfer (bank.c:42)" */
char *lock_text(const struct lock *lock);     /* "ledger", "made in open_account (bank.c:17)" */
/* A part of `command`: "/usr/bin/make -C /src" gives "make -C /src". */
const char *command_without_folder(const char *command);
/* As stats_kind_names has it, but "rwlock" for both reads and writes. */
const char *lock_kind_name(const struct lock *lock);

#endif
