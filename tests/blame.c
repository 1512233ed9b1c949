/* Waits, blame and holds agree with what a program measured with its own clock. */
#include "tests/support/command.h"
#include "tests/support/preload.h"
#include "tests/support/report.h"
#include "tests/support/scenario_report.h"

#include <criterion/criterion.h>

enum {
    DEADLINE = 60
};

#define TOLERANCE 0.1

static double measured(json_t *findings, const char *name)
{
    return json_number_value(json_object_get(findings, name));
}

/*
 * Part of a wait lies within no hold: the time that a woken thread takes to run, which is long on
 * a busy machine. It may go to any holder. And a thread may be preempted between reading its clock
 * and making its call, which is always while the slow holder has the lock.
 */
static void expect_blame(json_t *findings, json_t *report, const char *policy)
{
    static const char *const holders[] = {"slow", "medium", "quick"};
    double waited = measured(findings, "waited"), between = waited, reported_wait = 0;
    double arriving = measured(findings, "arriving");
    for (size_t i = 0; i < 3; i++) {
        between -= measured(findings, holders[i]);
        reported_wait += (double)sum_of_sites(report, holders[i], NULL, "wait_ns");
    }
    cr_expect(reported_wait <= waited &&
                  reported_wait >= (1 - TOLERANCE) * (waited - between - arriving),
              "under %s: waited %.0f, reported %.0f", policy, waited, reported_wait);
    for (size_t i = 0; i < 3; i++) {
        double within = measured(findings, holders[i]);
        double blame = (double)sum_of_sites(report, holders[i], NULL, "blame_ns");
        double surely_within = i == 0 ? within - arriving : within;
        cr_expect(blame >= (1 - TOLERANCE) * surely_within - 0.01 * waited &&
                      blame <= (1 + TOLERANCE) * within + between + 0.01 * waited,
                  "under %s, %s: %.0f within its holds, %.0f between holds, blame %.0f", policy,
                  holders[i], within, between, blame);
    }
}

static void expect_scenario(const char *scenario, bool holds_are_sampled)
{
    for (int i = 0; i < POLICY_COUNT; i++) {
        json_t *findings =
            parse_report(run_ok(DEADLINE, "rm -f \"$LOCKSTAT_DIR\"/*; %s $PROGRAMS/known_blame %s",
                                preloaded(policies[i]), scenario)
                             .out);
        json_t *report = latest_report();
        cr_assert_gt(measured(findings, "slow"), 0, "nobody waited for the slow holder");
        expect_blame(findings, report, policies[i]);
        double held = measured(findings, "slow_held");
        if (holds_are_sampled)
            cr_expect_float_eq((double)sum_of_sites(report, "slow", NULL, "hold_ns"), held,
                               TOLERANCE * held, "under %s", policies[i]);
    }
}

Test(blame, several_holders_during_one_wait)
{
    expect_scenario("turns", true);
}

Test(blame, a_deep_queue)
{
    expect_scenario("queue", true);
}

Test(blame, a_rare_long_hold_through_a_hot_wrapper)
{
    expect_scenario("wrapped", false);
}

Test(blame, a_reader_holds_up_writers)
{
    expect_scenario("readers", true);
}

Test(blame, waiters_that_give_up)
{
    expect_scenario("impatient", true);
}

Test(blame, a_spinlock)
{
    expect_scenario("spinlock", true);
}

Test(blame, a_mutex_that_stays_with_glibc)
{
    expect_scenario("robust", true);
}
