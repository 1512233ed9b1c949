/* Many threads, locks, call sites and libraries. The suite checks the counts in the report. */
#include "tests/scenarios/support/call_sites.h"
#include "tests/scenarios/support/locking.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#define SITES 50000
enum {
    THREADS_IN_A_LIFE = 10000,
    THREADS_AT_ONCE = 2000,
    SMALL_STACK = 1 << 16,
    MUTEXES = 10000000,
    MUTEXES_IN_A_BLOCK = 100000,
    CONTENDED_MUTEXES = 20000,
    LOADS = 1000,
    /* In KiB: far less than a byte for each lock, or a page for every tenth thread. */
    ALLOWED_GROWTH = 1024,
};

CALL_SITES(lock_from_site, pthread_mutex_lock, SITES)

/* Includes shared pages, so the counts' segment too. */
static long resident_kib(void)
{
    char line[128];
    FILE *file = fopen("/proc/self/smaps_rollup", "r");
    CHECK(file);
    while (fgets(line, sizeof line, file) && strncmp(line, "Rss:", strlen("Rss:")) != 0) {
    }
    fclose(file);
    long kib = strtol(line + strlen("Rss:"), NULL, 10);
    CHECK(kib > 0);
    return kib;
}

static void expect_no_growth(long earlier_kib)
{
    long growth_kib = resident_kib() - earlier_kib;
    if (growth_kib > ALLOWED_GROWTH)
        EXPECT(growth_kib, ALLOWED_GROWTH);
}

static struct gate gate;

static void *short_life(void *unused)
{
    OK(pthread_mutex_lock(&gate.mutex));
    gate.tickets++;
    OK(pthread_mutex_unlock(&gate.mutex));
    return unused;
}

SCENARIO_WITH(threads_over_a_life, COLD_ONLY)
{
    long earlier = 0;
    for (int i = 0; i < THREADS_IN_A_LIFE; i++) {
        pthread_t thread;
        OK(pthread_create(&thread, NULL, short_life, NULL));
        OK(pthread_join(thread, NULL));
        if (i == THREADS_IN_A_LIFE / 10)
            earlier = resident_kib();
    }
    EXPECT(gate.tickets, THREADS_IN_A_LIFE);
    expect_no_growth(earlier);
}

static pthread_rwlock_t rwlock;

static void *one_of_a_crowd(void *unused)
{
    OK(pthread_rwlock_rdlock(&rwlock));
    OK(pthread_mutex_lock(&gate.mutex));
    gate.arrived++;
    while (gate.tickets == 0)
        OK(pthread_cond_wait(&gate.cond, &gate.mutex));
    gate.tickets--;
    OK(pthread_mutex_unlock(&gate.mutex));
    OK(pthread_rwlock_unlock(&rwlock));
    return unused;
}

SCENARIO_WITH(threads_at_once, COLD_ONLY)
{
    static pthread_t threads[THREADS_AT_ONCE];
    pthread_attr_t attributes;
    OK(pthread_attr_init(&attributes));
    OK(pthread_attr_setstacksize(&attributes, SMALL_STACK));
    OK(lock(&gate.mutex));
    for (int i = 0; i < THREADS_AT_ONCE; i++)
        OK(pthread_create(&threads[i], &attributes, one_of_a_crowd, NULL));
    OK(unlock(&gate.mutex));
    AWAIT(gate.arrived == THREADS_AT_ONCE);
    struct actor *writer = blocked_in(pass_write, &rwlock);
    OK(lock(&gate.mutex));
    gate.tickets = THREADS_AT_ONCE;
    OK(pthread_cond_broadcast(&gate.cond));
    OK(unlock(&gate.mutex));
    OK(finish_and_retire(writer));
    EXPECT(gate.tickets, 0);
    for (int i = 0; i < THREADS_AT_ONCE; i++)
        OK(pthread_join(threads[i], NULL));
}

static __attribute__((noinline)) void use_each_once(pthread_mutex_t *mutexes)
{
    for (int i = 0; i < MUTEXES_IN_A_BLOCK; i++) {
        if (i % 2)
            OK(pthread_mutex_init(&mutexes[i], NULL));
        OK(pthread_mutex_lock(&mutexes[i]));
        OK(pthread_mutex_unlock(&mutexes[i]));
    }
}

/* The same pages move to new addresses, so the program's own memory stays the same. */
SCENARIO_WITH(mutexes_never_destroyed, COLD_ONLY)
{
    const size_t size = (MUTEXES_IN_A_BLOCK * sizeof(pthread_mutex_t) / PAGE + 1) * PAGE;
    void *block = map_pages(size);
    long earlier = 0;
    for (int used = 0; used < MUTEXES; used += MUTEXES_IN_A_BLOCK) {
        block = mremap(block, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, map_pages(size));
        CHECK(block != MAP_FAILED);
        use_each_once(memset(block, 0, size));
        if (used == MUTEXES / 10)
            earlier = resident_kib();
    }
    expect_no_growth(earlier);
}

static __attribute__((noinline)) void time_out_on(pthread_mutex_t *mutex)
{
    struct timespec deadline = microseconds_from_now(CLOCK_REALTIME, 1);
    EXPECT(pthread_mutex_timedlock(mutex, &deadline), ETIMEDOUT);
}

SCENARIO_WITH(contended_mutexes_never_destroyed, COLD_ONLY)
{
    const size_t size = CONTENDED_MUTEXES * sizeof(pthread_mutex_t);
    pthread_mutex_t *mutexes = memset(map_pages(size), 0, size);
    OK(prctl(PR_SET_TIMERSLACK, 1));
    long earlier = 0;
    for (int i = 0; i < CONTENDED_MUTEXES; i++) {
        OK(lock(&mutexes[i]));
        time_out_on(&mutexes[i]);
        OK(unlock(&mutexes[i]));
        if (i == CONTENDED_MUTEXES / 2)
            earlier = resident_kib();
    }
    expect_no_growth(earlier);
}

SCENARIO_WITH(call_sites, COLD_ONLY)
{
    for (int round = 0; round < 2; round++) {
        for (int site = 0; site < SITES; site++) {
            OK(lock_from_site(site, &gate.mutex));
            OK(unlock(&gate.mutex));
        }
    }
}

/* The two libraries are likely to take turns at one address. */
SCENARIO_WITH(libraries_opened_and_closed, COLD_ONLY)
{
    long earlier = 0;
    for (int i = 0; i < LOADS; i++) {
        char path[PATH_MAX];
        const char *name = i % 2 ? "odd" : "even";
        snprintf(path, sizeof path, "$ORIGIN/%s.so", name);
        void *library = dlopen(path, RTLD_NOW);
        CHECK(library);
        void (*enter)(void) = (void (*)(void))dlsym(library, name);
        CHECK(enter);
        enter();
        OK(dlclose(library));
        if (i == LOADS / 10)
            earlier = resident_kib();
    }
    expect_no_growth(earlier);
}
