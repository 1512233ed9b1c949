/* Runs one workload once and prints its figures; bench/driver/cases.h has the protocol. */
#include "bench/workloads/workload.h"

#include <dlfcn.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>

enum {
    WARM_UP_DIVISOR = 5, /* the warm-up lasts this fraction of the measured time */
    NS_PER_SECOND = 1000000000,
};

struct reading {
    uint64_t wall_ns;
    uint64_t cpu_ns;
    uint64_t operations;
};

static const struct workload *const tables[] = {
    mutex_workloads, rwlock_workloads, condvar_workloads, lifetime_workloads, site_workloads, NULL,
};

static const struct workload *chosen;
static struct worker *workers;
static int worker_count;
static pthread_barrier_t gate;
static struct reading first, last;
static atomic_bool warm;

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

void note_wait(struct worker *self)
{
    uint64_t now = read_clock(CLOCK_MONOTONIC);
    if (atomic_load(&warm) && now - self->last_completed_ns > self->worst_wait_ns)
        self->worst_wait_ns = now - self->last_completed_ns;
    self->last_completed_ns = now;
}

static struct reading take_reading(void)
{
    struct reading reading = {.cpu_ns = read_clock(CLOCK_PROCESS_CPUTIME_ID)};
    reading.wall_ns = read_clock(CLOCK_MONOTONIC);
    for (int i = 0; i < worker_count; i++)
        reading.operations += atomic_load_explicit(&workers[i].operations, memory_order_relaxed);
    return reading;
}

static void ring_after(long microseconds)
{
    struct itimerval timer = {.it_value = {microseconds / 1000000, microseconds % 1000000}};
    setitimer(ITIMER_REAL, &timer, NULL);
}

static long measured_us;

/* A signal keeps the time, because a thread for it would spoil the one-thread workload. */
static void on_alarm(int signal_number)
{
    (void)signal_number;
    if (!atomic_exchange(&warm, true)) {
        first = take_reading();
        ring_after(measured_us);
    } else {
        last = take_reading();
        atomic_store(&run_state.over, true);
    }
}

static void *work(void *argument)
{
    struct worker *self = argument;
    if (chosen->threads > 0) /* a barrier is counted too, and start-up must leave no segment */
        pthread_barrier_wait(&gate);
    self->last_completed_ns = read_clock(CLOCK_MONOTONIC);
    chosen->work(self);
    return NULL;
}

static void run_workers(void)
{
    struct sigaction action = {.sa_handler = on_alarm, .sa_flags = SA_RESTART};
    sigaction(SIGALRM, &action, NULL);
    pthread_barrier_init(&gate, NULL, worker_count + 1);
    if (chosen->threads == 0) {
        ring_after(measured_us / WARM_UP_DIVISOR);
        work(&workers[0]);
        return;
    }
    for (int i = 0; i < worker_count; i++)
        if (pthread_create(&workers[i].thread, NULL, work, &workers[i]) != 0)
            fail("cannot start a thread");
    ring_after(measured_us / WARM_UP_DIVISOR);
    pthread_barrier_wait(&gate);
    for (int i = 0; i < worker_count; i++)
        pthread_join(workers[i].thread, NULL);
}

static int thread_count(const struct workload *workload, int scale)
{
    if (workload->threads == 0)
        return 1;
    return workload->fixed_threads ? workload->threads : workload->threads * scale;
}

static long resident_kib(void)
{
    static const char field[] = "Rss:";
    FILE *file = fopen("/proc/self/smaps_rollup", "re");
    if (!file)
        fail("cannot read /proc/self/smaps_rollup");
    long kib = 0;
    for (char line[256]; fgets(line, sizeof line, file);)
        if (strncmp(line, field, strlen(field)) == 0)
            kib = strtol(line + strlen(field), NULL, 10);
    fclose(file);
    return kib;
}

static void print_figures(void)
{
    uint64_t worst_wait_ns = 0;
    for (int i = 0; i < worker_count; i++)
        if (workers[i].worst_wait_ns > worst_wait_ns)
            worst_wait_ns = workers[i].worst_wait_ns;
    double wall_ns = (double)(last.wall_ns - first.wall_ns);
    printf("rate=%.3f cpus=%.4f wait_ns=%" PRIu64 " memory_kib=%ld\n",
           (double)(last.operations - first.operations) * NS_PER_SECOND / wall_ns,
           (double)(last.cpu_ns - first.cpu_ns) / wall_ns, worst_wait_ns, resident_kib());
}

/* The loader only warns about a library that it cannot preload, and glibc would be measured. */
static void require_preloaded_library(void)
{
    const char *library = getenv("LD_PRELOAD");
    if (library && *library && !strpbrk(library, ": ") && !dlopen(library, RTLD_LAZY | RTLD_NOLOAD))
        fail("the library in LD_PRELOAD was not loaded");
}

static void run(int scale)
{
    require_preloaded_library();
    worker_count = thread_count(chosen, scale);
    workers = allocate(worker_count, sizeof *workers);
    for (int i = 0; i < worker_count; i++) {
        workers[i].index = i;
        workers[i].threads = worker_count;
        workers[i].random = next_random(next_random(i + 1));
    }
    if (chosen->prepare)
        chosen->prepare(worker_count);
    run_workers();
    if (chosen->check && !chosen->check(take_reading().operations))
        fail("wrong result");
    print_figures();
}

static void list(int scale)
{
    for (const struct workload *const *table = tables; *table; table++)
        for (const struct workload *row = *table; row->name; row++) {
            int threads = thread_count(row, scale);
            printf("%s\t%g\t%s\t%d thread%s, %s\n", row->name, row->target,
                   row->confinement ? row->confinement : "none", threads, threads == 1 ? "" : "s",
                   row->title);
        }
}

static const struct workload *find(const char *name)
{
    for (const struct workload *const *table = tables; *table; table++)
        for (const struct workload *row = *table; row->name; row++)
            if (strcmp(row->name, name) == 0)
                return row;
    fail("no such workload; `workload list 1` names them");
}

static int positive(const char *text)
{
    char *end;
    long value = strtol(text, &end, 10);
    if (*end || value < 1 || value > INT32_MAX)
        fail("the scale and the milliseconds must be positive whole numbers");
    return (int)value;
}

int main(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[1], "list") == 0) {
        list(positive(argv[2]));
    } else if (argc == 5 && (strcmp(argv[1], "speed") == 0 || strcmp(argv[1], "waits") == 0)) {
        run_state.timing_waits = strcmp(argv[1], "waits") == 0;
        chosen = find(argv[2]);
        measured_us = positive(argv[4]) * 1000L;
        run(positive(argv[3]));
    } else {
        fputs("usage: workload list SCALE\n"
              "       workload speed|waits NAME SCALE MILLISECONDS\n",
              stderr);
        return 2;
    }
    return 0;
}
