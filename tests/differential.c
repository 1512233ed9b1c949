/* Random call sequences give the same results under every policy as on glibc. */
#include "tests/support/command.h"
#include "tests/support/preload.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 90
};

static const char transcript[] = "$BUILD/tests/scenarios/differential transcript warm";

Test(differential, every_policy_matches_glibc)
{
    /* Each takes its own route through the exported functions. */
    static const char *const settings[] = {"", "LOCKSTAT_STATS=off", "", "LOCKSTAT_ORDER=on"};
    for (size_t seed = 0; seed < sizeof settings / sizeof settings[0]; seed++) {
        run_ok(DEADLINE, "SEED=%zu %s > glibc", seed, transcript);
        for (int i = 0; i < POLICY_COUNT; i++) {
            struct command_result result =
                run_command(DEADLINE, "SEED=%zu %s %s %s | diff glibc -", seed, settings[seed],
                            preloaded(policies[i]), transcript);
            cr_expect(result.status == 0, "seed %zu under %s %s:\n%.600s%s", seed, policies[i],
                      settings[seed], result.out, result.err);
        }
    }
}

Test(differential, a_sequence_reaches_every_result)
{
    static const char *const results[] = {
        "mutex_lock = EDEADLK",
        "mutex_trylock = EBUSY",
        "mutex_timedlock = EINVAL",
        "mutex_clocklock = ETIMEDOUT",
        "mutex_unlock = EPERM",
        "rwlock_rdlock = EDEADLK",
        "rwlock_wrlock = EDEADLK",
        "rwlock_tryrdlock = EBUSY",
        "rwlock_clockwrlock = EINVAL",
        "rwlock_timedrdlock = ETIMEDOUT",
        "cond_timedwait = EPERM",
        "cond_clockwait = EINVAL",
        "cond_clockwait = ETIMEDOUT",
        "a waiter arrives",
        "a writer arrives",
        "warm = 0",
    };
    const char *text = run_ok(DEADLINE, "SEED=1 %s", transcript).out;
    for (size_t i = 0; i < sizeof results / sizeof results[0]; i++)
        cr_expect(strstr(text, results[i]), "never saw %s", results[i]);
    cr_expect_str_neq(text, run_ok(DEADLINE, "SEED=2 %s", transcript).out);
}
