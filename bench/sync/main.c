/* Sets each part of lockstat/sync.h beside its peers, in interleaved runs: see docs/sync.md. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/driver/child.h"
#include "bench/driver/statistics.h"
#include "bench/driver/support.h"

enum {
    DEFAULT_RUNS = 7,
    DEADLINE_SECONDS = 120,
};

enum side {
    OURS,
    NATIVE,
    JDK,
    SIDE_COUNT,
};

static const struct contest {
    const char *name;
    int threads;
    long steps; /* on each thread: a tenth of a second or so for the slowest side */
    const char *native, *jdk;
} contests[] = {
    {"lock", 1, 5000000, "pthread_mutex_t", "ReentrantLock"},
    {"lock", 4, 1000000, "pthread_mutex_t", "ReentrantLock"},
    {"fair", 4, 50000, NULL, "ReentrantLock(true)"},
    {"monitor", 1, 5000000, "pthread_mutex_t", "synchronized"},
    {"monitor", 4, 1000000, "pthread_mutex_t", "synchronized"},
    {"synchronizer", 4, 1000000, "pthread_mutex_t", "AbstractQueuedSynchronizer"},
    {"striped", 4, 1000000, "pthread_mutex_t[64]", "ReentrantLock[64]"},
    {"condition", 2, 5000, "pthread_cond_t", "Condition"},
    {"rwlock", 4, 1000000, "pthread_rwlock_t", "ReentrantReadWriteLock"},
    {"stamped", 4, 1000000, "pthread_rwlock_t", "StampedLock"},
    {"semaphore", 4, 1000000, "sem_t", "Semaphore"},
    {"barrier", 2, 10000, "pthread_barrier_t", "CyclicBarrier"},
    {"barrier", 8, 2000, "pthread_barrier_t", "CyclicBarrier"},
    {"latch", 4, 5000, "std::latch", "CountDownLatch"},
    {"park", 2, 5000, "sem_t[2]", "LockSupport"},
    {"queue", 4, 100000, "pthread_cond_t[2]", "ArrayBlockingQueue"},
};

static double seconds_of(const char *folder, const struct contest *contest, enum side side)
{
    const char *threads = text("%d", contest->threads), *steps = text("%ld", contest->steps);
    const char *native[] = {text("%s/workloads", folder),
                            contest->name,
                            side == OURS ? "ours" : "peer",
                            threads,
                            steps,
                            NULL};
    const char *java[] = {"/usr/bin/env", "java",  "-cp", folder, "Peers",
                          contest->name,  threads, steps, NULL};
    if (side == NATIVE && !contest->native)
        return NAN;
    struct child child = {.arguments = side == JDK ? java : native,
                          .deadline_seconds = DEADLINE_SECONDS};
    const char *failure = run_child(&child);
    if (failure)
        die("%s: %s", contest->name, failure);
    return strtod(child.output, NULL);
}

static void print_ratio(const char *peer, double *ratios, int runs)
{
    struct spread spread = quartiles(ratios, runs);
    if (peer)
        printf(" `%s` | %.2f (%.2f-%.2f) |", peer, spread.median, spread.low, spread.high);
    else
        printf(" | |");
}

static void run_contest(const char *folder, const struct contest *contest, int runs)
{
    double *over_native = zeroed(runs, sizeof(double)), *over_jdk = zeroed(runs, sizeof(double));
    for (int run = 0; run < runs; run++) {
        double seconds[SIDE_COUNT] = {0};
        for (int turn = 0; turn < SIDE_COUNT; turn++) {
            enum side side = (run + turn) % SIDE_COUNT;
            seconds[side] = seconds_of(folder, contest, side);
        }
        over_native[run] = seconds[NATIVE] / seconds[OURS];
        over_jdk[run] = seconds[JDK] / seconds[OURS];
    }
    printf("| %s | %d |", contest->name, contest->threads);
    print_ratio(contest->native, over_native, runs);
    print_ratio(contest->jdk, over_jdk, runs);
    putchar('\n');
    fflush(stdout);
}

int main(int argc, char **argv)
{
    int runs = argc > 3 ? atoi(argv[3]) : DEFAULT_RUNS;
    const char *patterns = argc > 2 ? argv[2] : "*";
    if (argc < 2 || argc > 4 || runs < 1)
        die("usage: %s FOLDER [WORKLOAD,... [RUNS]]", argv[0]);
    catch_interruptions();
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(contests) && !interrupted(); i++) {
        if (!matches(patterns, contests[i].name))
            continue;
        if (!found)
            puts("| workload | threads | native peer | our speed, × | JDK peer | our speed, × |\n"
                 "|---|---|---|---|---|---|");
        found = true;
        run_contest(argv[1], &contests[i], runs);
    }
    if (!found)
        die("no workload matches %s", patterns);
    return 0;
}
