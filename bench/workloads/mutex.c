/* Workloads on long-lived mutexes. */
#include "bench/workloads/workload.h"

#include <unistd.h>

enum {
    TABLE_LOCKS = 1024,
    COLD_LOCKS = 1 << 17,   /* 16 MiB, which no core's own cache holds */
    LONGEST_BURST_LOG = 12, /* 4,096 */
    ACCOUNTS = 16,
    FEW_LOCKS = 4,
    NESTING_DEPTH = 12,
    RECURSION_DEPTH = 3,
    SHORT_NS = 20,
    TASK_NS = 200,
    MEDIUM_INSIDE_NS = 1000,
    MEDIUM_OUTSIDE_NS = 2000,
    SPINNABLE_HOLD_NS = 4000,
    LONG_NS = 50000,
    GREEDY_HOLD_NS = 10000,
    PAUSE_US = 100,
    VISIT_INTERVAL_US = 1000,
};

static void make_table(int threads)
{
    (void)threads;
    make_cells(TABLE_LOCKS, PTHREAD_MUTEX_DEFAULT);
}

static void make_cold_table(int threads)
{
    (void)threads;
    make_cells(COLD_LOCKS, PTHREAD_MUTEX_DEFAULT);
}

static void make_accounts(int threads)
{
    (void)threads;
    make_cells(ACCOUNTS, PTHREAD_MUTEX_DEFAULT);
}

static void make_chains(int threads)
{
    make_cells((size_t)threads * NESTING_DEPTH, PTHREAD_MUTEX_DEFAULT);
}

static void make_recursive(int threads)
{
    make_cells(threads, PTHREAD_MUTEX_RECURSIVE);
}

static void own_lock(struct worker *self)
{
    for (struct cell *own = &cells[self->index]; running(); completed(self))
        increment(own);
}

static void random_locks(struct worker *self)
{
    for (; running(); completed(self))
        increment(&cells[random_below(self, TABLE_LOCKS)]);
}

static void cold_locks(struct worker *self)
{
    for (; running(); completed(self))
        increment(&cells[random_below(self, COLD_LOCKS)]);
}

/* Every order of magnitude is as likely, so that no threshold for granting a bias is safe. */
static void bursts(struct worker *self)
{
    while (running()) {
        struct cell *cell = &cells[random_below(self, TABLE_LOCKS)];
        uint32_t longest = 1U << random_below(self, LONGEST_BURST_LOG + 1);
        for (uint32_t left = 1 + random_below(self, longest); left > 0; left--) {
            increment(cell);
            completed(self);
        }
    }
}

/* The count is read before the work and written after it, so that any overlap loses an update. */
static inline void hold_for(struct cell *cell, unsigned nanoseconds)
{
    pthread_mutex_lock(&cell->mutex);
    uint64_t count = cell->count;
    compute(nanoseconds);
    cell->count = count + 1;
    pthread_mutex_unlock(&cell->mutex);
}

static void short_sections(struct worker *self)
{
    for (; running(); completed(self)) {
        hold_for(cells, SHORT_NS);
        compute(SHORT_NS);
    }
}

static void empty_sections(struct worker *self)
{
    for (; running(); completed(self))
        increment(cells);
}

static void medium_sections(struct worker *self)
{
    for (; running(); completed(self)) {
        hold_for(cells, MEDIUM_INSIDE_NS);
        compute(MEDIUM_OUTSIDE_NS);
    }
}

static void long_sections(struct worker *self)
{
    for (; running(); completed(self))
        hold_for(cells, LONG_NS);
}

static void sleeping_holder(struct worker *self)
{
    for (; running(); completed(self)) {
        pthread_mutex_lock(&cells->mutex);
        uint64_t count = cells->count;
        usleep(PAUSE_US);
        cells->count = count + 1;
        pthread_mutex_unlock(&cells->mutex);
    }
}

static void greedy_and_polite(struct worker *self)
{
    for (; running(); completed(self)) {
        if (self->index == 0) {
            hold_for(cells, GREEDY_HOLD_NS);
        } else {
            increment(cells);
            usleep(PAUSE_US);
        }
    }
}

/* As with per-thread statistics, which a reporter sums now and then. */
static void own_lock_with_visitor(struct worker *self)
{
    if (self->index > 0) {
        own_lock(self);
        return;
    }
    for (; running(); usleep(VISIT_INTERVAL_US))
        for (int i = 1; i < self->threads; i++) {
            increment(&cells[i]);
            completed(self);
        }
}

static void transfers(struct worker *self)
{
    for (; running(); completed(self)) {
        uint32_t low = random_below(self, ACCOUNTS - 1);
        uint32_t high = low + 1 + random_below(self, ACCOUNTS - 1 - low);
        pthread_mutex_lock(&cells[low].mutex);
        pthread_mutex_lock(&cells[high].mutex);
        cells[low].count--;
        cells[high].count += 2;
        pthread_mutex_unlock(&cells[high].mutex);
        pthread_mutex_unlock(&cells[low].mutex);
    }
}

static void deep_nesting(struct worker *self)
{
    struct cell *chain = &cells[(size_t)self->index * NESTING_DEPTH];
    for (; running(); completed(self)) {
        for (int i = 0; i < NESTING_DEPTH; i++)
            pthread_mutex_lock(&chain[i].mutex);
        chain->count++;
        for (int i = 0; i < NESTING_DEPTH; i++)
            pthread_mutex_unlock(&chain[i].mutex);
    }
}

static void recurse_on(struct cell *cell, struct worker *self)
{
    for (; running(); completed(self)) {
        for (int i = 0; i < RECURSION_DEPTH; i++)
            pthread_mutex_lock(&cell->mutex);
        cell->count++;
        for (int i = 0; i < RECURSION_DEPTH; i++)
            pthread_mutex_unlock(&cell->mutex);
    }
}

static void recurse_on_own(struct worker *self)
{
    recurse_on(&cells[self->index], self);
}

static void recurse_on_shared(struct worker *self)
{
    recurse_on(cells, self);
}

static void try_until_taken(struct worker *self)
{
    for (; running(); completed(self)) {
        while (pthread_mutex_trylock(&cells->mutex) != 0)
            compute(SHORT_NS);
        cells->count++;
        pthread_mutex_unlock(&cells->mutex);
        compute(SHORT_NS);
    }
}

/* Only a change of owner makes progress: the worst case for a lock that favours its last owner. */
static void poll_for_turn(struct worker *self)
{
    while (running()) {
        pthread_mutex_lock(&cells->mutex);
        bool my_turn = cells->count % 2 == (uint64_t)self->index;
        if (my_turn)
            cells->count++;
        pthread_mutex_unlock(&cells->mutex);
        if (my_turn)
            completed(self);
    }
}

static void look_at(struct cell *cell)
{
    pthread_mutex_lock(&cell->mutex);
    compute(SHORT_NS);
    pthread_mutex_unlock(&cell->mutex);
}

/* One thread works, and reports each step. The other keeps asking how far it has got. */
static void work_or_poll(struct worker *self)
{
    if (self->index == 0) {
        for (; running(); completed(self)) {
            compute(MEDIUM_INSIDE_NS);
            increment(cells);
        }
    }
    while (running())
        look_at(cells);
}

/* As an idle thread of a pool does, which looks for work in every queue. */
static void work_or_scan(struct worker *self)
{
    if (self->index == 0) {
        for (; running(); completed(self)) {
            compute(TASK_NS);
            hold_for(&cells[random_below(self, FEW_LOCKS)], SHORT_NS);
        }
    }
    for (unsigned i = 0; running(); i = (i + 1) % FEW_LOCKS)
        look_at(&cells[i]);
}

static void short_sections_with_visitor(struct worker *self)
{
    if (self->index > 0) {
        short_sections(self);
        return;
    }
    for (; running(); completed(self)) {
        increment(cells);
        compute(MEDIUM_OUTSIDE_NS);
    }
}

static void back_to_back_sections(struct worker *self)
{
    for (; running(); completed(self))
        hold_for(cells, SPINNABLE_HOLD_NS);
}

static void few_locks(struct worker *self)
{
    for (; running(); completed(self)) {
        hold_for(&cells[random_below(self, FEW_LOCKS)], SHORT_NS);
        compute(SHORT_NS);
    }
}

static void few_locks_and_tasks(struct worker *self)
{
    for (; running(); completed(self)) {
        hold_for(&cells[random_below(self, FEW_LOCKS)], SHORT_NS);
        compute(TASK_NS);
    }
}

#define COUNTED(prepare_cells, worker_body)                                                        \
    .prepare = (prepare_cells), .work = (worker_body), .check = one_count_per_operation

/* clang-format off */
const struct workload mutex_workloads[] = {
    {"private", "each with its own mutex", 2, .target = 3.0,
     COUNTED(make_cell_per_thread, own_lock)},
    {"single", "alone in its process", 0, .target = 1.0, COUNTED(make_one_cell, own_lock)},
    {"random", "1,024 mutexes at random", 2, .target = 1.0, COUNTED(make_table, random_locks)},
    {"bursts", "bursts of 1 to 4,096 on random mutexes", 2, .target = 1.0,
     COUNTED(make_table, bursts)},
    {"hot-2", "one hot mutex", 2, .target = 1.7, COUNTED(make_one_cell, short_sections)},
    {"hot-8", "one hot mutex", 8, .target = 1.7, COUNTED(make_one_cell, short_sections)},
    {"hot-32", "one hot mutex", 32, .target = 1.7, COUNTED(make_one_cell, short_sections)},
    {"medium", "1 µs inside and 2 µs outside", 8, .target = 1.0,
     COUNTED(make_one_cell, medium_sections)},
    {"long", "50 µs inside", 8, .target = 0.98, COUNTED(make_one_cell, long_sections)},
    {"hot-empty", "one hot mutex and no other work", 4, COUNTED(make_one_cell, empty_sections)},
    {"cold", "131,072 mutexes at random", 2, COUNTED(make_cold_table, cold_locks)},
    {"sleeper", "the holder sleeps", 8, COUNTED(make_one_cell, sleeping_holder)},
    {"greedy", "one of which locks again at once", 2, COUNTED(make_one_cell, greedy_and_polite)},
    {"visited", "own mutexes, visited every millisecond", 3,
     COUNTED(make_cell_per_thread, own_lock_with_visitor)},
    {"nested", "two of 16 mutexes at once", 4, COUNTED(make_accounts, transfers)},
    {"nested-deep", "12 own mutexes at once", 2, COUNTED(make_chains, deep_nesting)},
    {"recursive", "own recursive mutexes", 2, COUNTED(make_recursive, recurse_on_own)},
    {"recursive-hot", "one recursive mutex", 4, COUNTED(make_recursive, recurse_on_shared)},
    {"trylock", "trylock loops on one mutex", 4, COUNTED(make_one_cell, try_until_taken)},
    {"turns", "polling for turns under a mutex", 2, .fixed_threads = true,
     COUNTED(make_one_cell, poll_for_turn)},
    {"polled", "one works while the other polls", 2, .fixed_threads = true,
     COUNTED(make_one_cell, work_or_poll)},
    {"scanned", "one works while the other polls 4 mutexes", 2, .fixed_threads = true,
     COUNTED(make_accounts, work_or_scan)},
    {"hot-visited", "one hot mutex, which one visits every 2 µs", 4,
     COUNTED(make_one_cell, short_sections_with_visitor)},
    {"saturated", "4 µs inside and nothing outside", 4,
     COUNTED(make_one_cell, back_to_back_sections)},
    {"few", "4 hot mutexes at random", 8, COUNTED(make_accounts, few_locks)},
    {"few-tasks", "4 mutexes, with 200 ns between", 8, COUNTED(make_accounts, few_locks_and_tasks)},
    {"one-cpu-hot", "one hot mutex on one CPU", 8, .confinement = "one-cpu",
     COUNTED(make_one_cell, short_sections)},
    {"quota-medium", "1 µs inside, under a CPU quota", 8, .confinement = "quota",
     COUNTED(make_one_cell, medium_sections)},
    {0},
};
/* clang-format on */
