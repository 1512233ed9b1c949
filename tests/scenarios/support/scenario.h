/*
 * A scenario is a plain pthread program that knows nothing of the library and passes on glibc.
 * Each file in tests/scenarios/ is one executable:
 *
 *     PROGRAM --list          one line for each way to run it: NAME cold|warm [TRAIT...]
 *     PROGRAM NAME cold|warm  runs one; silent with status 0 if it passes
 *
 * A warm run first uses each lock some thousands of times, so that a mutex is biased and a
 * rwlock's readers are on their per-thread path.
 */
#ifndef TESTS_SCENARIOS_SUPPORT_SCENARIO_H
#define TESTS_SCENARIOS_SUPPORT_SCENARIO_H

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

enum scenario_trait {
    COLD_ONLY = 1 << 0,
    MAY_WARN = 1 << 1,    /* the library may print one line */
    NEEDS_BARGE = 1 << 2, /* cannot hold where nobody passes a queued thread */
};

enum {
    PAGE = 4096,
    SCENARIO_SKIPPED = 77 /* the exit status when the machine does not allow the scenario */
};

struct scenario {
    const char *name;
    void (*run)(void);
    unsigned traits;
};

#define SCENARIO_WITH(name, traits)                                                                \
    static void name(void);                                                                        \
    static const struct scenario name##_scenario = {#name, name, traits};                          \
    static const struct scenario *const name##_entry __attribute__((used, section("scenarios"))) = \
        &name##_scenario;                                                                          \
    static void name(void)
#define SCENARIO(name) SCENARIO_WITH(name, 0)

/* Runs before the constructor of any library, with the name of the scenario that will follow. */
#define BEFORE_CONSTRUCTORS(name)                                                                  \
    static void early_work(const char *(name));                                                    \
    static void preinit(int argc, char **argv)                                                     \
    {                                                                                              \
        warm_run = argc == 3 && strcmp(argv[2], "warm") == 0;                                      \
        early_work(argc == 3 ? argv[1] : "");                                                      \
    }                                                                                              \
    static void (*const preinit_entry)(int, char **)                                               \
        __attribute__((used, section(".preinit_array"))) = preinit;                                \
    static void early_work(const char *(name))

extern bool warm_run;

_Noreturn void fail(const char *file, int line, const char *what, long got, long wanted);
_Noreturn void skip(const char *reason);

static inline void expect_at(const char *file, int line, const char *what, long got, long wanted)
{
    if (got != wanted)
        fail(file, line, what, got, wanted);
}

#define EXPECT(value, wanted) expect_at(__FILE__, __LINE__, #value, (long)(value), (long)(wanted))
#define OK(call) expect_at(__FILE__, __LINE__, #call, (call), 0)
#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition, 0, 1))

/* Polls. The process's watchdog ends a wait that never does. */
#define AWAIT(condition)                                                                           \
    while (!(condition))                                                                           \
    sleep_microseconds(50)

void sleep_microseconds(long microseconds);
struct timespec microseconds_from_now(clockid_t clock, long microseconds);
bool has_passed(clockid_t clock, struct timespec deadline);

/* Zeroed pages between two that fault. Their addresses are never used again. */
void *map_pages(size_t size);
void *map_shared_pages(size_t size);
void unmap_pages(void *pages, size_t size);

/* Forks; the child dies with its parent. */
pid_t fork_child(void);
void expect_clean_exit(pid_t child);

#endif
