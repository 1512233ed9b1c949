/* Runs every scenario of tests/scenarios/ on plain glibc and under each policy. */
#include "tests/scenarios/support/scenario.h"
#include "tests/support/command.h"
#include "tests/support/preload.h"
#include "tests/support/scenario_report.h"

#include <criterion/criterion.h>
#include <stdio.h>

enum {
    DEADLINE = 90 /* longer than a scenario's own watchdog, which lets the others still run */
};

/* `line` is from the program's --list. Returns false if the machine does not allow it. */
static bool run_scenario(const char *program, const char *line, const char *policy)
{
    char name[128], temperature[8];
    cr_assert(sscanf(line, "%127s %7s", name, temperature) == 2);
    struct command_result result = run_command(DEADLINE, "%s $BUILD/tests/scenarios/%s %s %s",
                                               preloaded(policy), program, name, temperature);
    if (result.status == SCENARIO_SKIPPED)
        return false;
    bool quiet = !*result.err || (strstr(line, " may-warn") && is_one_warning(result.err));
    cr_expect(result.status == 0 && quiet && !*result.out, "%s %s under %s: status %d\n%s%s",
              program, line, policy ? policy : "glibc", result.status, result.out, result.err);
    return true;
}

static void run_program(const char *program, const char *policy)
{
    char *list = run_ok(DEADLINE, "$BUILD/tests/scenarios/%s --list", program).out;
    cr_assert(*list, "%s has no scenarios", program);
    bool fair = policy && strcmp(policy, "aqs-fair") == 0;
    int skipped = 0;
    for (char *rest, *line = strtok_r(list, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest)) {
        if (!(fair && strstr(line, " needs-barge")))
            skipped += !run_scenario(program, line, policy);
    }
    if (skipped)
        cr_skip_test("this machine does not allow %d of the scenarios", skipped);
}

#define UNDER(program, name, policy)                                                               \
    Test(traps, program##_##name)                                                                  \
    {                                                                                              \
        run_program(#program, policy);                                                             \
    }
#define PROGRAM(program)                                                                           \
    UNDER(program, glibc, NULL)                                                                    \
    UNDER(program, biased, "biased")                                                               \
    UNDER(program, adaptive, "adaptive")                                                           \
    UNDER(program, aqs, "aqs")                                                                     \
    UNDER(program, aqs_fair, "aqs-fair")                                                           \
    UNDER(program, native, "native")

PROGRAM(cancellation)
PROGRAM(forking)
PROGRAM(guest)
PROGRAM(lifetime)
PROGRAM(memory)
PROGRAM(mixed)
PROGRAM(others)
PROGRAM(ownership)
PROGRAM(preemption)
PROGRAM(realtime)
PROGRAM(sandbox)
PROGRAM(signals)
PROGRAM(symbols)

/* Without these, the warm runs could quietly become a second copy of the cold ones. */
Test(traps, a_warm_run_reaches_the_biased_paths)
{
    json_t *warm = scenario_report("biased", "memory all_zeroes_is_a_lock warm");
    cr_expect_gt(sum_of_sites(warm, NULL, "mutex", "biased"), 0);
    cr_expect_gt(sum_of_sites(warm, NULL, "mutex", "revocations"), 0);
    cr_expect_gt(sum_of_sites(warm, NULL, "read", "biased"), 0);
    json_t *cold = scenario_report("biased", "memory all_zeroes_is_a_lock cold");
    cr_expect_eq(sum_of_sites(cold, NULL, "mutex", "biased"), 0);
}

Test(traps, the_stepped_races_are_run_on_biased_locks)
{
    enum {
        FEWEST_RACES = 32
    };
    json_t *report = scenario_report("biased", "preemption a_late_store_loses_no_waiter warm");
    cr_expect_geq(sum_of_sites(report, NULL, "mutex", "revocations"), FEWEST_RACES);
    cr_expect_geq(sum_of_sites(report, NULL, "write", "revocations"), FEWEST_RACES);
}

Test(traps, what_stays_with_glibc_is_counted)
{
    json_t *report = scenario_report("biased", "mixed a_robust_mutex_reports_a_dead_thread cold");
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "acquired"), 6);
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "failed_tries"), 1);
    cr_expect_geq(sum_of_sites(report, NULL, "mutex", "contended"), 1);
}

Test(traps, a_forked_child_gets_its_own_segment)
{
    struct command_result files =
        run_ok(DEADLINE,
               "%s $BUILD/tests/scenarios/forking what_another_thread_only_used_is_free warm && ls "
               "\"$LOCKSTAT_DIR\" | wc -l",
               preloaded("biased"));
    cr_expect_str_eq(files.out, "2\n");
}
