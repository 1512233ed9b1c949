/* Between the files of the reader. */
#ifndef STATS_READ_PRIVATE_H
#define STATS_READ_PRIVATE_H

#include <setjmp.h>

#include "stats/layout.h"
#include "stats/snapshot.h"

void snapshot_explain(struct snapshot_error *error, int number, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* A macro, because static analysis does not follow a variadic function to its result. */
#define snapshot_fail(...) (snapshot_explain(__VA_ARGS__), false)

/* A private copy of the part of a segment that is in use, whose header has been checked. */
struct segment_copy {
    struct segment_process process;
    char *bytes;
    size_t size;
    int file;          /* -1 if there is none */
    uint64_t ended_ns; /* 0 if unknown */
};

/* Checks the header of an open file, and finds out whether its process is alive. */
bool segment_examine(int file, struct segment_process *process, struct snapshot_error *error);
/* Asks /proc, and returns `otherwise` if that will not say. */
bool segment_is_mapped_by_its_process(const struct segment_process *process, bool otherwise);
/* Opens a regular file for reading. Returns -1 on failure. */
int segment_open_checked(const char *path, struct snapshot_error *error);
struct snapshot *snapshot_build(const struct segment_copy *copy, struct snapshot_error *error);

/* A tally whose ids have become indexes. */
struct read_tally {
    enum record_type type;
    uint32_t area;
    struct context context;
    uint32_t share;
    const struct tally *record;
};

/* Waiting that is charged to a holder, whose stack may be unknown. */
struct read_charge {
    struct context waiter, holder;
    uint64_t wait_ns, waits;
};

/* A wait that no tally has in full. */
struct read_wait {
    struct context context;
    uint64_t wait_ns;
    bool in_progress; /* else it lacks only its histogram */
};

/* A wait in progress for a lock whose hold is unlisted. */
struct witness {
    struct unlisted_holder holder;
    uint64_t lock, seen_ns;
    uint32_t group;
};

#define ARRAY_OF(type)                                                                             \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count;                                                                              \
    }

/* The state of one reading. A failure jumps out of it, and all its memory is then freed. */
struct reading {
    const struct segment_copy *copy;
    struct snapshot *snapshot;
    struct snapshot_error *error;
    jmp_buf failed;
    ARRAY_OF(const void *) records[RECORD_TYPE_END];
    uint32_t *names; /* by id: a record's type in the low byte, under its index */
    size_t name_count;
    ARRAY_OF(struct read_tally) tallies;
    ARRAY_OF(struct read_charge) charges;
    ARRAY_OF(struct read_wait) waits;
    ARRAY_OF(struct witness) witnesses;
    ARRAY_OF(void *) scratch;
};

_Noreturn void reading_corrupt(struct reading *reading, const char *what);
/* Zeroed. The first is freed with the reading; the second is for the snapshot. */
void *reading_scratch(struct reading *reading, size_t count, size_t size);
void *reading_allocate(struct reading *reading, size_t count, size_t size);
/* Makes room in an array for one more item, zeroed. */
void reading_grow(struct reading *reading, void *items_address, size_t count, size_t size);
#define APPEND(reading, items, count)                                                              \
    (reading_grow(reading, (void *)&(items), count, sizeof *(items)), &(items)[(count)++])
#define APPEND_TO(reading, array) APPEND(reading, (array).items, (array).count)

void reading_sort(void *items, size_t count, size_t size,
                  int (*compare)(const void *, const void *));

static inline int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

/* The steps, in order. */
void read_names(struct reading *reading);
void read_threads(struct reading *reading);
void read_shares(struct reading *reading);
void read_blame(struct reading *reading);
void finish_shares(struct reading *reading);

/* Ids to indexes. What a live process had not yet written is SNAPSHOT_NONE, the site too. */
uint32_t reading_index(const struct reading *reading, uint32_t id, enum record_type type);
struct context reading_context(const struct reading *reading, const struct context *ids);
/* Of a context that some tally, charge or wait has. */
uint32_t reading_share(const struct reading *reading, const struct context *context);

void counters_add_totals(struct counters *into, const struct totals *totals);
/* At a cond site, the waits go in as idle time. */
void counters_add_waits(struct counters *into, enum stats_kind kind, const struct counters *waits);
/* By site, group and stack: the order of shares. */
int compare_contexts(const void *left, const void *right);

#endif
