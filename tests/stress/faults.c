#include "tests/stress/faults.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "locks/fault.h"
#include "tests/stress/harness.h"

enum {
    HOOK_BITS = 9,
    HOOK_LIMIT = 1 << HOOK_BITS,
    /* A thread's first visits to a step are often delayed, and later ones ever more seldom. */
    FIRST_DELAY_PERIOD = 3,
    LAST_DELAY_PERIOD = 400,
    MOST_RULES = 12,
    ALWAYS = 1,
};

/* The call fails once in `period`. Calls that a plan does not name never fail. */
struct rule {
    const char *call;
    unsigned period;
};

/* clang-format off */
#define SPURIOUS_WAKEUPS {"futex wait", 12}
/* Without the alarm a lost wake-up hangs; without the heuristics the rare paths run often. */
#define NO_SAFETY_NETS \
    {"alarm", ALWAYS}, {"barrier budget", ALWAYS}, {"site ban", ALWAYS}, \
    {"slot penalty", ALWAYS}, {"revocation rate", ALWAYS}, {"fence", 2}, \
    {"brief hold", 2}
/* clang-format on */

static const struct plan {
    const char *name;
    bool spoils_counts;
    struct rule rules[MOST_RULES];
} plans[] = {
    {"races", false, {SPURIOUS_WAKEUPS, NO_SAFETY_NETS, {"queue items", 2}, {"read holds", 2}}},
    {"alarms", false, {SPURIOUS_WAKEUPS}},
    {"no-memory", true, {SPURIOUS_WAKEUPS, NO_SAFETY_NETS, {"thread record", 2}, {"mmap", 2}}},
    {"no-segment", true, {SPURIOUS_WAKEUPS, NO_SAFETY_NETS, {"segment", 2}}},
    {"no-barrier", false, {SPURIOUS_WAKEUPS, NO_SAFETY_NETS, {"membarrier", 4}}},
};

static const struct plan *plan;

/* The names of the hooks that have run, by their addresses. */
typedef _Atomic(const char *) hook_set[HOOK_LIMIT];
static struct hooks {
    hook_set raced, failed, reached;
} before_main, *hooks = &before_main;
static _Atomic uint64_t wakeups;

static THREAD_LOCAL struct {
    uint64_t random;
    _Atomic bool *asleep;
    bool cancel_in_sleep;
    uint16_t visits[HOOK_LIMIT];
} local;

void random_seed(uint64_t seed)
{
    local.random = seed;
}

/* SplitMix64. */
uint64_t random_next(void)
{
    uint64_t bits = local.random += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

unsigned random_below(unsigned limit)
{
    return (unsigned)((random_next() >> 32) * limit >> 32);
}

bool one_in(unsigned period)
{
    return random_below(period) == 0;
}

void nap(uint64_t nanoseconds)
{
    struct timespec time = {(time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND)};
    platform_syscall(SYS_nanosleep, (long)&time, 0, 0, 0, 0, 0);
}

void dawdle(void)
{
    if (one_in(400)) {
        nap(random_below(5 * MILLISECOND)); /* enough to starve a waiter */
    } else if (one_in(6)) {
        nap(random_below(100 * MICROSECOND));
    } else if (one_in(12)) {
        platform_yield();
    } else {
        for (unsigned pauses = random_below(1U << random_below(10)); pauses; pauses--)
            platform_pause();
    }
}

/* Only loads, after the first time: a fence here would hide one that the lock lacks. */
static unsigned note(hook_set set, const char *name)
{
    unsigned place = address_hash(name, HOOK_BITS);
    for (unsigned probes = 0; probes < HOOK_LIMIT; probes++, place = (place + 1) % HOOK_LIMIT) {
        const char *found = RELAXED_LOAD(&set[place]);
        if (!found && atomic_compare_exchange_strong_explicit(
                          &set[place], &found, name, memory_order_relaxed, memory_order_relaxed))
            return place;
        if (found == name)
            return place;
    }
    fail("more than %d hooks", HOOK_LIMIT);
}

static void pass_sleep(bool entering)
{
    if (local.asleep)
        RELAXED_STORE(local.asleep, entering);
    if (local.cancel_in_sleep && (!entering || one_in(4))) {
        local.cancel_in_sleep = false;
        pthread_cancel(pthread_self());
        pthread_testcancel();
    }
}

void fault_race(const char *step)
{
    uint16_t *visits = &local.visits[note(hooks->raced, step)];
    if (one_in(FIRST_DELAY_PERIOD + *visits / 2))
        dawdle();
    *visits += *visits < 2 * LAST_DELAY_PERIOD;

    if (strcmp(step, "before sleeping") == 0)
        pass_sleep(true);
    else if (strcmp(step, "after sleeping") == 0)
        pass_sleep(false);
    else if (strcmp(step, "before resolving a waiter") == 0)
        RELAXED_ADD(&wakeups, 1);
}

bool fault_fails(const char *call)
{
    for (size_t i = 0; plan && i < MOST_RULES && plan->rules[i].call; i++) {
        if (strcmp(plan->rules[i].call, call) == 0 && one_in(plan->rules[i].period)) {
            note(hooks->failed, call);
            return true;
        }
    }
    return false;
}

void fault_reached(const char *path)
{
    note(hooks->reached, path);
}

bool faults_choose(const char *name)
{
    /* Shared, because some paths run only in the child of a fork. */
    hooks = mmap(NULL, sizeof *hooks, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    REQUIRE(hooks != MAP_FAILED, "no memory for the hooks");
    for (size_t i = 0; i < sizeof plans / sizeof *plans; i++) {
        if (strcmp(plans[i].name, name) == 0) {
            plan = &plans[i];
            return true;
        }
    }
    return false;
}

bool faults_spare_counts(void)
{
    return !plan->spoils_counts;
}

void faults_watch_sleep(_Atomic bool *asleep)
{
    local.asleep = asleep;
}

void faults_cancel_in_sleep(bool cancel)
{
    local.cancel_in_sleep = cancel;
}

uint64_t faults_wakeups(void)
{
    return RELAXED_LOAD(&wakeups);
}

static void print_set(const char *macro, hook_set set)
{
    for (size_t i = 0; i < HOOK_LIMIT; i++)
        if (set[i])
            printf("%s(\"%s\")\n", macro, set[i]);
}

void faults_print_hooks(void)
{
    print_set("RACE", hooks->raced);
    print_set("FAILS", hooks->failed);
    print_set("REACHED", hooks->reached);
}
