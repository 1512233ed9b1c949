/* Workloads with many call sites, which a profiler has to tell apart. */
#include "bench/workloads/workload.h"

#define TIMES_2(code) code code
#define TIMES_10(code) TIMES_2(code code code code code)
#define TIMES_200(code) TIMES_2(TIMES_10(TIMES_10(code)))

static void use_200_sites(struct worker *self)
{
    struct cell *own = &cells[self->index];
    while (running()) {
        TIMES_200(increment(own);)
        completed(self);
    }
}

static void use_2000_sites(struct worker *self)
{
    struct cell *own = &cells[self->index];
    while (running()) {
        TIMES_10(TIMES_200(increment(own);) completed(self);)
    }
}

/* An operation is one pass over 200 sites. */
static bool counted_by_200(uint64_t operations)
{
    return cells_total() == operations * 200;
}

/* clang-format off */
const struct workload site_workloads[] = {
    {"sites", "own mutexes, 2,000 call sites", 2, .prepare = make_cell_per_thread,
     .work = use_2000_sites, .check = counted_by_200},
    {"footprint", "own mutexes, 200 call sites", 8, .fixed_threads = true,
     .prepare = make_cell_per_thread, .work = use_200_sites, .check = counted_by_200},
    {0},
};
/* clang-format on */
