/* The benchmark's workloads: plain pthread code that knows nothing of the locks under it. */
#ifndef BENCH_WORKLOADS_WORKLOAD_H
#define BENCH_WORKLOADS_WORKLOAD_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Two cache lines, since CPUs fetch them in pairs. */
#define OWN_LINE __attribute__((aligned(128)))

struct worker {
    _Atomic uint64_t operations; /* written by this thread alone */
    uint64_t random;
    uint64_t last_completed_ns;
    uint64_t worst_wait_ns;
    int index;
    int threads; /* in the whole workload */
    pthread_t thread;
} OWN_LINE;

struct workload {
    const char *name;
    const char *title;
    int threads; /* 0: runs on the main thread of a process that starts no other */
    bool fixed_threads;
    double target;           /* times glibc; the headline workloads are those that have one */
    const char *confinement; /* "one-cpu" or "quota": for the driver to set up before exec */
    void (*prepare)(int threads);
    void (*work)(struct worker *self);
    bool (*check)(uint64_t operations);
};

/* Each ends with a row that has no name. */
extern const struct workload mutex_workloads[];
extern const struct workload rwlock_workloads[];
extern const struct workload condvar_workloads[];
extern const struct workload lifetime_workloads[];
extern const struct workload site_workloads[];

struct run_state {
    atomic_bool over;
    bool timing_waits;
} OWN_LINE;
extern struct run_state run_state;

void note_wait(struct worker *self);
_Noreturn void fail(const char *reason);
void *allocate(size_t count, size_t size); /* zeroed and aligned as OWN_LINE; never NULL */

static inline bool running(void)
{
    return !atomic_load_explicit(&run_state.over, memory_order_relaxed);
}

static inline void completed(struct worker *self)
{
    uint64_t before = atomic_load_explicit(&self->operations, memory_order_relaxed);
    atomic_store_explicit(&self->operations, before + 1, memory_order_relaxed);
    if (__builtin_expect(run_state.timing_waits, 0))
        note_wait(self);
}

static inline uint64_t next_random(uint64_t state)
{
    return state * 6364136223846793005U + 1442695040888963407U;
}

static inline uint32_t random_below(struct worker *self, uint32_t limit)
{
    self->random = next_random(self->random);
    return (uint32_t)(((self->random >> 32) * limit) >> 32);
}

/* Keeps the CPU busy for about this long, with the same instructions in every run. */
void compute(unsigned nanoseconds);

/* A counter and the mutex that guards it. An update is lost if exclusion ever fails. */
struct cell {
    pthread_mutex_t mutex;
    uint64_t count;
} OWN_LINE;

extern struct cell *cells;
void make_cells(size_t count, int mutex_type);
void make_one_cell(int threads);
void make_cell_per_thread(int threads);
uint64_t cells_total(void);
bool one_count_per_operation(uint64_t operations);

/* Always inline, so that each use is a call site of its own. */
static inline __attribute__((always_inline)) void increment(struct cell *cell)
{
    pthread_mutex_lock(&cell->mutex);
    cell->count++;
    pthread_mutex_unlock(&cell->mutex);
}

#endif
