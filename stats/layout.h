/*
 * The segment's format, version 1. docs/counting.md has the overview.
 *
 * A header, then records, with zero words between them. A record is never moved or freed. Names
 * are written once; every other record has one writing thread. Nothing in it is a pointer.
 */
#ifndef STATS_LAYOUT_H
#define STATS_LAYOUT_H

#include <stdatomic.h>
#include <stddef.h>

#include "stats/counters.h"

#define SEGMENT_MAGIC "LOCKSEG"

enum {
    SEGMENT_VERSION = 1,
    SEGMENT_PAGE = 4096,
    SEGMENT_MOST_BYTES = 256 << 20,
    /* A finished segment is cut to `used` plus this, so its size alone says that it is finished. */
    SEGMENT_TRIMMED_TAIL = 8,
    SEGMENT_LEFT_OUT_SLOTS = 8,
};

/* What is known of each thread, and of the calls that found no room. All are counters' names. */
#define TOTAL_FIELDS(X)                                                                            \
    X(acquired) X(contended) X(wait_ns) X(wait_max_ns) X(parks) X(cond_waits) X(idle_ns)

#define DECLARE_FIELD(name) uint64_t name;

struct totals {
    TOTAL_FIELDS(DECLARE_FIELD)
};

struct segment_header {
    char magic[8];
    uint32_t version;
    uint32_t locked_while_alive; /* the mapping keeps an flock on the file */
    uint64_t capacity;           /* the file's size */
    _Atomic uint64_t used;       /* whole pages, all reserved */
    uint64_t started_ns, started_unix_ns;
    _Atomic uint64_t ended_ns; /* 0 unless exit ran */
    int32_t pid, parent;
    uint32_t records_order;
    uint32_t unused;
    char policy[16];
    char run[64];
    char executable[1024];
    char command[1024];
    uint64_t left_out[SEGMENT_LEFT_OUT_SLOTS];
    struct totals other[STATS_KIND_COUNT];
};

enum record_type {
    RECORD_UNFINISHED = 1,
    /* Names: struct name_record, then the struct of that name. */
    RECORD_MODULE,
    RECORD_STACK,
    RECORD_SITE,
    RECORD_GROUP,
    RECORD_ORDER,
    /* Threads. */
    RECORD_THREAD,
    RECORD_ENDED_THREAD,
    /* Tallies: each starts with struct tally. */
    RECORD_ROW,
    RECORD_SIGNAL_ROW,
    RECORD_WAITS,
    RECORD_SAMPLES,
    RECORD_WAIT_BINS,
    RECORD_HOLD_BINS,
    RECORD_PAIR,
    RECORD_LOCKS,
    RECORD_TYPE_END,
};

enum {
    RECORD_WORD = 8,
    RECORD_SIZE_SHIFT = 8,
    RECORD_CHECK_SHIFT = 32,
};

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

/* A record's first word: type, size in bytes, and a check of both and of where it lies. */
static inline uint64_t record_head(enum record_type type, size_t size, size_t offset)
{
    uint64_t low = (uint64_t)type | size << RECORD_SIZE_SHIFT;
    uint64_t check = ((low << RECORD_CHECK_SHIFT | offset) * GOLDEN_RATIO) >> RECORD_CHECK_SHIFT;
    return low | check << RECORD_CHECK_SHIFT;
}

static inline enum record_type record_type(uint64_t head)
{
    return (uint8_t)head;
}

static inline size_t record_size(uint64_t head)
{
    return (uint32_t)head >> RECORD_SIZE_SHIFT;
}

/* Records refer to names by id. 0 is none. */
enum {
    ID_BITS = 19,
    ID_MASK = (1 << ID_BITS) - 1,
};

struct name_record {
    uint64_t head;
    uint64_t id;
};

/* A place is a run-time address, or this bit, a module's id and an address in its ELF file. */
#define PLACE_IN_MODULE (UINT64_C(1) << 63)
#define PLACE_MODULE_SHIFT 40
#define PLACE_ADDRESS_MASK ((UINT64_C(1) << PLACE_MODULE_SHIFT) - 1)

static inline uint32_t place_module(uint64_t place)
{
    return place & PLACE_IN_MODULE ? (uint32_t)(place >> PLACE_MODULE_SHIFT) & ID_MASK : 0;
}

enum {
    MODULE_PATH_SIZE = 1024,
    STACK_MOST_FRAMES = 32,
};

struct module_name {
    uint64_t start, end, bias;
    uint64_t file_size, file_mtime_ns;
    uint64_t build_id_size;
    uint8_t build_id[32];
    char path[MODULE_PATH_SIZE]; /* cut short after its terminator */
};

struct stack_name {
    uint32_t at_release;
    uint32_t depth;
    uint64_t places[STACK_MOST_FRAMES]; /* cut short at `depth` */
};

struct site_name {
    uint64_t place;
    uint64_t kind;
};

enum group_origin {
    ORIGIN_STATIC,
    ORIGIN_INITIALISED,
    ORIGIN_FIRST_USED,
};

struct group_name {
    uint64_t place;
    uint32_t origin;
    uint32_t stack;
};

/* A site, a stack and a group: what figures are kept by. */
struct context {
    uint32_t site, stack, group;
};

/* Of each pair, the first is the lock that was held and the second the lock that was taken. */
struct order_name {
    struct context contexts[2];
    uint64_t tid;
    uint64_t locks[2];
    uint32_t serials[2];
    uint32_t shared[2];
};

/* A mark says who holds a lock: a site's id, the thread's tag, and two flags. */
#define TAG_SHIFT ID_BITS
#define TAG_COUNT (1U << 11)
#define TAG_MASK ((TAG_COUNT - 1) << TAG_SHIFT)
#define MARK_READER (1U << 30)
#define MARK_LOGGED (1U << 31) /* only in a lock's note: the hold is over and in the hold log */
#define MARK_FLAGS (MARK_READER | MARK_LOGGED)
/* Only in a note, where a logged mark drops MARK_READER: a hold that no table lists. */
#define MARK_UNLISTED MARK_FLAGS

enum {
    HELD_SLOT_BITS = 6,
    HELD_SLOTS = 1 << HELD_SLOT_BITS, /* by the hash of the lock's address */
    HELD_MOST = 2 * HELD_SLOTS,       /* the rest take collisions */
};

/* Makes the release take the general path. Alone, it does that to the slot's next acquisition. */
#define HELD_DETAILED (UINT64_C(1) << 63)

struct held {
    _Atomic uint64_t lock; /* 0: free */
    uint32_t mark;
    uint32_t stack; /* these three are valid with HELD_DETAILED */
    uint32_t group;
    uint32_t unused;
    uint64_t since_ns;
};

struct current_wait {
    _Atomic uint64_t since_ns; /* 0: not waiting */
    uint64_t lock;
    struct context context;
    uint32_t has_deadline;
};

/* Who held the lock when the waiter last looked, if that hold was unlisted. Otherwise zero. */
struct unlisted_holder {
    uint32_t site;
    int32_t tid;
};

/* The last unlisted hold that the thread ended while another was waiting. */
struct unlisted_release {
    uint64_t lock, at_ns;
};

/* A wait that is counted, but not yet in a histogram or a pair. */
struct unsettled_wait {
    _Atomic uint64_t wait_ns; /* 0: none */
    struct context context;
    uint32_t holder; /* a mark */
};

struct thread_figures {
    int64_t tid;
    char name[16];
    struct totals totals;
};

enum {
    MOST_AREAS = 1 << 15
};

/* An area serves one thread after another, and its tallies run on. */
struct thread_record {
    uint64_t head;
    uint64_t area;
    struct thread_figures figures; /* `acquired` lacks what the rows count */
    uint64_t rows_acquired_before; /* by the area's earlier threads */
    struct totals unnamed;         /* earlier threads that have no ended_thread_record */
    uint64_t seen_ns;
    struct current_wait wait;
    struct unsettled_wait unsettled;
    struct unlisted_holder wait_holder;
    struct unlisted_release unlisted_release;
    uint64_t wait_holder_seen_ns; /* earlier than the wait if it looked only at the start */
    struct held held[HELD_MOST];
};

struct ended_thread_record {
    uint64_t head;
    struct thread_figures figures;
};

struct tally_key {
    struct context context;
    union {
        uint32_t first_bucket; /* bins */
        uint32_t holder_site;  /* a pair */
    };
    uint32_t holder_stack;
};

struct tally {
    uint64_t head;
    struct tally_key key;
    uint32_t area;
};

/* The calls at one site that did not wait. Its key has only a site. */
struct row {
    struct tally tally;
    uint32_t mark;
    int32_t countdown; /* calls to let by before the next sample */
    union {
        struct {
            uint64_t acquired[2]; /* not biased, and biased */
            uint64_t failed_tries, try_streak_max;
        };
        struct {
            uint64_t signals, broadcasts, empty_signals, broadcast_woken;
        };
    };
    /* The writer's own notes. They mean nothing to a reader, which accepts any length of them. */
    uint64_t site_key;
    uint32_t unlisted_mark; /* ready made, to spare the hot path an instruction */
    uint32_t drawn;
    uint16_t period;
    uint8_t samples, sleep_checks_left;
    uint32_t last_stack;
    uint32_t try_streak, acquired_at_streak;
    uint64_t sampled_ns;
};

/*
 * The calls that waited or moved a lock on the ladder. `acquired` and `biased` count only those
 * that waited. A condvar's waits are in `contended`, `wait_ns` and `wait_max_ns`.
 */
/* clang-format off */
#define WAITS_FIELDS(X) \
    X(acquired) X(contended) X(wait_ns) X(wait_max_ns) X(spin_attempts) X(spin_wins) X(parks) \
    X(inflations) X(deflations) X(biased) X(bias_grants) X(revocations) X(bulk_rebiases) \
    X(bulk_revokes) X(timeouts) X(turns_max) X(wake_ns) X(futile_wakes)
/* clang-format on */

struct waits_tally {
    struct tally tally;
    WAITS_FIELDS(DECLARE_FIELD)
};

/* clang-format off */
#define SAMPLES_FIELDS(X) \
    X(samples) X(shared_samples) X(private_samples) X(holds) X(hold_ns) X(hold_max_ns) X(retakes) \
    X(sleep_checks) X(sleeping_holds)
/* clang-format on */

/* Which of a row's counts a sample stands for. Signals use the first. */
enum weight {
    WEIGHT_NOT_BIASED,
    WEIGHT_BIASED,
    WEIGHT_FAILED,
    WEIGHT_COUNT,
};

struct samples_tally {
    struct tally tally;
    uint64_t weights[WEIGHT_COUNT];
    SAMPLES_FIELDS(DECLARE_FIELD)
};

enum {
    BINS_PER_TALLY = 8,
    /*
     * Holds under a microsecond scatter with the clock's noise, and would fill several tallies at
     * every site. They go in one, with this first_bucket, that has a bin for each power of two
     * from 4 ns. Its first bin takes all below too.
     */
    COARSE_BINS = HISTOGRAM_BUCKETS,
    COARSE_BINS_END = (BINS_PER_TALLY + 1) * HISTOGRAM_STEPS,
};

struct bins_tally {
    struct tally tally;
    uint64_t counts[BINS_PER_TALLY];
};

struct pair_tally {
    struct tally tally;
    uint64_t wait_ns, waits;
};

/* Its key has only a group. */
struct locks_tally {
    struct tally tally;
    uint64_t locks;
};

#endif
