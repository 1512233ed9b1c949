/*
 * The reader's interface: finding segments, and copying one into plain memory.
 *
 * Every index in a snapshot is in range, or SNAPSHOT_NONE where a comment allows it. Every string
 * is terminated and never NULL, but holds whatever bytes the program chose: escape it. Figures
 * can be anything up to UINT64_MAX. Times are on CLOCK_MONOTONIC unless they say otherwise.
 */
#ifndef STATS_SNAPSHOT_H
#define STATS_SNAPSHOT_H

#include <stddef.h>
#include <sys/types.h>

#include "stats/counters.h"

#define SNAPSHOT_NONE UINT32_MAX
#define SEGMENT_DEFAULT_FOLDER "/dev/shm"

enum {
    SNAPSHOT_ERROR_SIZE = 256,
    SNAPSHOT_BUILD_ID_SIZE = 32,
};

/* A cause without the file's name, such as "truncated segment". */
struct snapshot_error {
    int number; /* an errno value; EINVAL for bad contents, EAGAIN while it is being created */
    char message[SNAPSHOT_ERROR_SIZE];
};

/* One program image: a process that calls exec or fork leaves one segment for each. */
struct segment_process {
    pid_t pid;
    pid_t parent;
    uid_t owner; /* of the file */
    bool alive;  /* still running this image */
    bool records_order;
    uint64_t started_ns;      /* the first count */
    uint64_t started_unix_ns; /* the same on CLOCK_REALTIME */
    uint64_t bytes;           /* in use */
    char policy[16];
    char run[64];          /* LOCKSTAT_RUN, or "" */
    char executable[1024]; /* or "" */
    char command[1024];    /* the arguments, joined by spaces */
};

struct segment_entry {
    char *path;
    struct segment_process process; /* if unreadable: only pid, owner, alive and bytes */
    bool readable;
    struct snapshot_error error; /* why not */
};

struct segment_list {
    struct segment_entry *entries; /* oldest first */
    size_t count;
};

/* Lists the segments that this user may open. Fails only if the folder cannot be read. */
bool segment_list_read(const char *folder, struct segment_list *list, struct snapshot_error *error);
void segment_list_free(struct segment_list *list);
/* Unlinks it. A live process carries on, unseen. One that is already gone is no error. */
bool segment_remove(const char *path, struct snapshot_error *error);
/* Whether a file that starts with these bytes (8 are enough) is meant as a segment. */
bool segment_has_magic(const void *bytes, size_t size);

/* A file is one module however often, and wherever, it was loaded. */
struct snapshot_module {
    char *path;
    uint64_t start, end, bias; /* of its first load; run-time address = ELF address + bias */
    uint8_t build_id[SNAPSHOT_BUILD_ID_SIZE];
    size_t build_id_size;              /* 0 if it has none */
    uint64_t file_size, file_mtime_ns; /* when first seen, or 0; for want of a build id */
};

/* Code addresses are return addresses: look up address - 1. */
struct snapshot_address {
    uint32_t module;  /* or SNAPSHOT_NONE: generated code, the heap */
    uint64_t address; /* as in the module's ELF file; with no module, as at run time */
};

struct snapshot_stack {
    struct snapshot_address *frames; /* innermost first; frames[0] is the call site */
    size_t depth;                    /* at least 1 */
    /*
     * A holder's stack that was taken when it unlocked. frames[0] is still where it locked; the
     * rest are the unlock call and its callers. Past the wrappers, that is usually the right
     * function and a later line.
     */
    bool at_release;
};

/*
 * One return address and kind. At a cond site, `acquired` is the waits that were woken,
 * `contended` and `wait_ns` are zero, and holds and blame are those of the mutex that the wait
 * took back. Calls that signal are cond sites too.
 */
struct snapshot_site {
    struct snapshot_address where;
    enum stats_kind kind;
    bool other;               /* all of this kind that found no room; it has no address */
    uint32_t threads;         /* how many used it, at least */
    struct counters counters; /* all threads', with waits in progress */
};

/* A lock in a module's data, or all the locks that were made at one place. */
struct snapshot_group {
    enum {
        GROUP_STATIC,      /* `where` is the lock itself: name it by its symbol */
        GROUP_INITIALISED, /* `where` is the call that initialised them */
        GROUP_FIRST_USED,  /* `where` is the first call on them that was sampled or waited */
    } origin;
    struct snapshot_address where;
    uint32_t stack; /* of that call, or SNAPSHOT_NONE */
    uint64_t locks; /* how many were seen, at least; 0 if unknown */
};

struct snapshot_bin {
    uint32_t bucket; /* see histogram_bucket_start */
    uint64_t count;
};

struct snapshot_histogram {
    struct snapshot_bin *bins; /* ascending, and only those in use */
    size_t count;
};

/*
 * The part of a site's figures that belongs to one stack and one group. A site's shares merge to
 * exactly its counters, so any view is a merge of shares. The split is estimated: acquisitions,
 * failed tries and signals are shared out from samples, and a wait whose stack was not taken goes
 * with the last that was. The split of waits and ladder moves by group is exact.
 */
struct snapshot_share {
    uint32_t site;
    uint32_t stack; /* or SNAPSHOT_NONE */
    uint32_t group; /* or SNAPSHOT_NONE */
    struct counters counters;
    struct snapshot_histogram waits; /* every contended call; at a cond site, every wait */
    struct snapshot_histogram holds; /* estimated: samples, weighted */
};

/* "This waited for that", estimated. The pairs of a holder add up to its blame_ns. */
struct snapshot_pair {
    uint32_t waiter; /* a share */
    uint32_t holder; /* a share, or SNAPSHOT_NONE if the holder is unknown */
    uint64_t wait_ns;
    uint64_t waits; /* in which this holder had the largest part */
};

struct snapshot_thread {
    pid_t tid; /* 0: all the ended threads beyond those that are kept by name */
    bool alive;
    char name[16];
    /* Only acquired, contended, wait_ns, wait_max_ns, parks, cond_waits and idle_ns; exact. */
    struct counters counters;
};

/* A lock that is held, or a wait in progress; in a finished process, as it was at the end. */
struct snapshot_activity {
    uint32_t thread;
    uint64_t lock;     /* its run-time address, which joins waits to holds */
    uint32_t site;     /* its kind tells reading from writing */
    uint32_t stack;    /* or SNAPSHOT_NONE */
    uint32_t group;    /* or SNAPSHOT_NONE */
    uint64_t since_ns; /* 0 for a hold that was not timed */
    bool has_deadline; /* a wait that will time out */
};

struct snapshot_order_end {
    uint64_t lock;   /* its run-time address */
    uint32_t serial; /* tells apart locks that had one address; 0 if the lock had no room for it */
    uint32_t site;
    uint32_t stack; /* or SNAPSHOT_NONE */
    uint32_t group; /* or SNAPSHOT_NONE */
};

/* The first time that `taken` was asked for, other than by a try, while `held` was held. */
struct snapshot_order {
    struct snapshot_order_end held, taken;
    pid_t tid;
};

/* X(ID, JSON name, what a report says after the number). All are zero within the limits. */
#define SNAPSHOT_LEFT_OUT(X)                                                                       \
    X(CALLS, calls, "calls found no room, and are counted under \"other\"")                        \
    X(THREADS, threads, "threads found no room, and are counted under \"other\"")                  \
    X(DETAILS, details, "stacks, samples or waiter and holder pairs found no room")                \
    X(HOLDS, holds, "holds were not followed, because a thread held too many locks at once")       \
    X(ORDERS, orders, "nested acquisitions found no room in the lock order")

enum left_out {
#define X(id, name, text) LEFT_OUT_##id,
    SNAPSHOT_LEFT_OUT(X)
#undef X
    LEFT_OUT_COUNT,
};

struct snapshot {
    struct segment_process process;
    uint64_t taken_ns; /* now; for a finished process its end, or else its last sign of life */
    uint64_t left_out[LEFT_OUT_COUNT];

    struct snapshot_module *modules;
    struct snapshot_stack *stacks;
    struct snapshot_site *sites;
    struct snapshot_group *groups;
    struct snapshot_share *shares; /* in order of site; each site has at least one */
    struct snapshot_pair *pairs;
    struct snapshot_thread *threads;
    struct snapshot_activity *holds; /* a biased mutex may show only while it is waited for */
    struct snapshot_activity *waits; /* each lasted for the whole of the reading */
    struct snapshot_order *orders;
    size_t module_count, stack_count, site_count, group_count, share_count, pair_count;
    size_t thread_count, hold_count, wait_count, order_count;
};

/*
 * Never blocks, follows a symlink or disturbs the program. Returns NULL and fills `error` on
 * failure. `ended_ns` is when the caller saw the process end, or 0: a killed process cannot say,
 * and its unfinished waits last until then.
 */
struct snapshot *snapshot_read(const char *path, uint64_t ended_ns, struct snapshot_error *error);
/* The same for the bytes of a finished segment. */
struct snapshot *snapshot_parse(const void *bytes, size_t size, struct snapshot_error *error);
void snapshot_free(struct snapshot *snapshot);

#endif
