/* The one table of counters, the kinds of call site, and the buckets of a histogram. */
#ifndef STATS_COUNTERS_H
#define STATS_COUNTERS_H

#include <stdbool.h>
#include <stdint.h>

/* Segments store these numbers. */
enum stats_kind {
    STATS_MUTEX,
    STATS_READ,
    STATS_WRITE,
    STATS_COND,
    STATS_SEMAPHORE,
    STATS_BARRIER,
    STATS_SPINLOCK,
    STATS_LATCH,
    STATS_KIND_COUNT,
};

/* Whether a call of this kind, when it succeeds, leaves its thread holding something. */
static inline bool stats_kind_holds(enum stats_kind kind)
{
    return kind == STATS_MUTEX || kind == STATS_READ || kind == STATS_WRITE ||
           kind == STATS_SPINLOCK;
}

/* As in JSON: mutex, read, write, cond, semaphore, barrier, spinlock, latch. */
extern const char *const stats_kind_names[STATS_KIND_COUNT];

/*
 * X(ID, JSON name, column label, unit, merge, accuracy, help)
 *
 * EXACT holds for a return address. Below that, by stack or by lock, see snapshot_share.
 */
/* clang-format off */
#define STATS_COUNTERS(X) \
    X(ACQUIRED, acquired, "acquired", COUNT, SUM, EXACT, \
      "Acquisitions, or waits that ended in success") \
    X(CONTENDED, contended, "contended", COUNT, SUM, EXACT, \
      "Calls that had to wait, however they ended; never a condvar wait") \
    X(WAIT_NS, wait_ns, "wait", NANOSECONDS, SUM, EXACT, \
      "Time lost in contended calls") \
    X(WAIT_MAX_NS, wait_max_ns, "max wait", NANOSECONDS, MAX, EXACT, \
      "The longest contended call") \
    X(BLAME_NS, blame_ns, "blame", NANOSECONDS, SUM, ESTIMATED, \
      "Time that others waited for a lock taken here") \
    X(HOLD_NS, hold_ns, "hold", NANOSECONDS, SUM, ESTIMATED, \
      "Time for which locks taken here were held") \
    X(HOLD_MAX_NS, hold_max_ns, "max hold", NANOSECONDS, MAX, ESTIMATED, \
      "The longest hold that was timed") \
    X(SPIN_ATTEMPTS, spin_attempts, "spins", COUNT, SUM, EXACT, \
      "Times that a waiter spun") \
    X(SPIN_WINS, spin_wins, "spin wins", COUNT, SUM, EXACT, \
      "Spins that got the lock") \
    X(PARKS, parks, "parks", COUNT, SUM, EXACT, \
      "Times that a waiter went to sleep") \
    X(INFLATIONS, inflations, "inflations", COUNT, SUM, EXACT, \
      "Times that a waiter gave the lock a queue") \
    X(DEFLATIONS, deflations, "deflations", COUNT, SUM, EXACT, \
      "Times that the last waiter left the queue") \
    X(BIASED, biased, "biased", COUNT, SUM, EXACT, \
      "Acquisitions with no atomic instruction on the lock") \
    X(BIAS_GRANTS, bias_grants, "grants", COUNT, SUM, EXACT, \
      "Times that a lock became biased") \
    X(REVOCATIONS, revocations, "revocations", COUNT, SUM, EXACT, \
      "Biases taken from another thread, or from readers") \
    X(BULK_REBIASES, bulk_rebiases, "bulk rebiases", COUNT, SUM, EXACT, \
      "Times that all of a thread's biases were retired at once") \
    X(BULK_REVOKES, bulk_revokes, "bulk revokes", COUNT, SUM, EXACT, \
      "Times that a call site was stopped from granting biases") \
    X(FAILED_TRIES, failed_tries, "failed tries", COUNT, SUM, EXACT, \
      "Try calls that found the lock taken") \
    X(TRY_STREAK_MAX, try_streak_max, "try streak", COUNT, MAX, EXACT, \
      "The most tries that one thread failed in a row") \
    X(TIMEOUTS, timeouts, "timeouts", COUNT, SUM, EXACT, \
      "Calls that gave up at their deadline") \
    X(TURNS_MAX, turns_max, "max turns", COUNT, MAX, ESTIMATED, \
      "The most holds by others that one wait sat through, at least") \
    X(COND_WAITS, cond_waits, "waits", COUNT, SUM, EXACT, \
      "Condvar waits") \
    X(IDLE_NS, idle_ns, "idle", NANOSECONDS, SUM, EXACT, \
      "Time in condvar waits") \
    X(IDLE_MAX_NS, idle_max_ns, "max idle", NANOSECONDS, MAX, EXACT, \
      "The longest condvar wait") \
    X(WAKE_NS, wake_ns, "wake", NANOSECONDS, SUM, ESTIMATED, \
      "The part of idle time between the signal and the wait's return") \
    X(FUTILE_WAKES, futile_wakes, "futile", COUNT, SUM, ESTIMATED, \
      "Wake-ups after which the thread waited again at once, without unlocking") \
    X(SIGNALS, signals, "signals", COUNT, SUM, EXACT, \
      "Condvar signals") \
    X(BROADCASTS, broadcasts, "broadcasts", COUNT, SUM, EXACT, \
      "Condvar broadcasts") \
    X(EMPTY_SIGNALS, empty_signals, "unheard", COUNT, SUM, EXACT, \
      "Signals and broadcasts with nobody waiting") \
    X(BROADCAST_WOKEN, broadcast_woken, "woken", COUNT, SUM, EXACT, \
      "Waiters that broadcasts found") \
    X(SAMPLES, samples, "samples", COUNT, SUM, EXACT, \
      "Calls that were sampled") \
    X(SHARED_SAMPLES, shared_samples, "shared", COUNT, SUM, EXACT, \
      "Samples of a lock that another thread had used") \
    X(PRIVATE_SAMPLES, private_samples, "private", COUNT, SUM, EXACT, \
      "Samples of a lock that no other thread was seen to use") \
    X(HOLDS, holds, "holds", COUNT, SUM, ESTIMATED, \
      "The holds that hold_ns stands for: divide by this for the mean") \
    X(RETAKES, retakes, "retakes", COUNT, SUM, ESTIMATED, \
      "Those holds after which the thread took the same lock again within 250 ns") \
    X(SLEEP_CHECKS, sleep_checks, "sleep checks", COUNT, SUM, EXACT, \
      "Long holds that were checked for sleep") \
    X(SLEEPING_HOLDS, sleeping_holds, "slept", COUNT, SUM, EXACT, \
      "Checked holds in which the holder slept or blocked")
/* clang-format on */

enum counter {
#define X(id, name, label, unit, merge, accuracy, help) COUNTER_##id,
    STATS_COUNTERS(X)
#undef X
    COUNTER_COUNT,
};

enum counter_unit {
    COUNTER_UNIT_COUNT,
    COUNTER_UNIT_NANOSECONDS,
};

enum counter_merge {
    COUNTER_MERGE_SUM,
    COUNTER_MERGE_MAX,
};

enum counter_accuracy {
    COUNTER_EXACT,
    COUNTER_ESTIMATED,
};

struct counter_info {
    const char *name;
    const char *label;
    enum counter_unit unit;
    enum counter_merge merge;
    enum counter_accuracy accuracy;
    const char *help;
};

extern const struct counter_info counter_table[COUNTER_COUNT];

/* By name (counters.wait_ns) or by number (counters.value[COUNTER_WAIT_NS]). */
struct counters {
    union {
        struct {
#define X(id, name, label, unit, merge, accuracy, help) uint64_t name;
            STATS_COUNTERS(X)
#undef X
        };
        uint64_t value[COUNTER_COUNT];
    };
};

/* Sums saturate. */
void counters_merge_one(struct counters *into, enum counter counter, uint64_t value);
void counters_merge(struct counters *into, const struct counters *from);
bool counters_are_zero(const struct counters *counters);

static inline uint64_t saturating_add(uint64_t a, uint64_t b)
{
    return a + b < a ? UINT64_MAX : a + b;
}

/* Four buckets for each power of two of nanoseconds. The last takes all from half an hour up. */
enum {
    HISTOGRAM_STEP_BITS = 2,
    HISTOGRAM_STEPS = 1 << HISTOGRAM_STEP_BITS,
    HISTOGRAM_BUCKETS = 160,
};

static inline unsigned histogram_bucket(uint64_t nanoseconds)
{
    if (nanoseconds < HISTOGRAM_STEPS)
        return (unsigned)nanoseconds;
    unsigned shift = 63U - (unsigned)__builtin_clzll(nanoseconds) - HISTOGRAM_STEP_BITS;
    unsigned bucket = shift * HISTOGRAM_STEPS + (unsigned)(nanoseconds >> shift);
    return bucket < HISTOGRAM_BUCKETS ? bucket : HISTOGRAM_BUCKETS - 1;
}

/* The least time in a bucket. It ends where bucket + 1 starts. */
static inline uint64_t histogram_bucket_start(unsigned bucket)
{
    if (bucket < HISTOGRAM_STEPS)
        return bucket;
    return (uint64_t)(HISTOGRAM_STEPS + bucket % HISTOGRAM_STEPS) << (bucket / HISTOGRAM_STEPS - 1);
}

#endif
