#include "bench/workloads/workload.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/*
 * A step is a multiplication and an addition that depend on the last: four cycles, taken at 3 GHz.
 * Calibrating at run time would give each run a different amount of work.
 */
enum {
    STEPS_PER_MICROSECOND = 750
};

struct run_state run_state;
struct cell *cells;
static size_t cell_count;

void fail(const char *reason)
{
    fprintf(stderr, "workload: %s\n", reason);
    exit(1);
}

void *allocate(size_t count, size_t size)
{
    void *memory;
    if (posix_memalign(&memory, _Alignof(struct cell), count * size) != 0)
        fail("out of memory");
    return memset(memory, 0, count * size);
}

void compute(unsigned nanoseconds)
{
    uint64_t state = 0;
    for (uint64_t left = (uint64_t)nanoseconds * STEPS_PER_MICROSECOND / 1000; left > 0; left--) {
        state = next_random(state);
        __asm__ volatile("" : "+r"(state));
    }
}

void make_cells(size_t count, int mutex_type)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, mutex_type);
    cells = allocate(count, sizeof *cells);
    cell_count = count;
    for (size_t i = 0; i < count; i++)
        pthread_mutex_init(&cells[i].mutex,
                           mutex_type == PTHREAD_MUTEX_DEFAULT ? NULL : &attributes);
    pthread_mutexattr_destroy(&attributes);
}

void make_one_cell(int threads)
{
    (void)threads;
    make_cells(1, PTHREAD_MUTEX_DEFAULT);
}

void make_cell_per_thread(int threads)
{
    make_cells(threads, PTHREAD_MUTEX_DEFAULT);
}

uint64_t cells_total(void)
{
    uint64_t total = 0;
    for (size_t i = 0; i < cell_count; i++)
        total += cells[i].count;
    return total;
}

bool one_count_per_operation(uint64_t operations)
{
    return cells_total() == operations;
}
