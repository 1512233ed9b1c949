/* Each rung of the ladder is reached, and the report shows it. */
#include <criterion/criterion.h>
#include <sched.h>
#include <stdlib.h>

#include "tests/programs/ladder.h"
#include "tests/support/command.h"
#include "tests/support/report.h"

enum {
    DEADLINE = 60,
    THIN_BEFORE_BIAS = 129,
    COUNTED_BEFORE_SLOTS = 256,
};

static json_t *climb(const char *settings, const char *scenario)
{
    return parse_report(run_ok(DEADLINE,
                               "%s $CLI run -o profile -- $PROGRAMS/ladder %s && cat profile",
                               settings, scenario)
                            .out);
}

#define EXPECT(relation, report, function, field, value)                                           \
    cr_expect_##relation(report_figure(report, function, field), value, "%s of %s is %lld", field, \
                         function, (long long)report_figure(report, function, field))

Test(ladder, a_streak_earns_a_bias)
{
    json_t *report = climb("", "alone");
    EXPECT(eq, report, "owner_locks", "acquired", STREAK);
    EXPECT(eq, report, "owner_locks", "bias_grants", 1);
    EXPECT(eq, report, "owner_locks", "biased", STREAK - THIN_BEFORE_BIAS);
}

Test(ladder, stays_thin_when_bias_is_off_or_delayed)
{
    static const char *const settings[] = {"LOCKSTAT_POLICY=adaptive", "LOCKSTAT_POLICY=aqs",
                                           "LOCKSTAT_POLICY=aqs-fair", "LOCKSTAT_POLICY=native",
                                           "LOCKSTAT_BIAS_DELAY=600000"};
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        json_t *report = climb(settings[i], "alone");
        EXPECT(eq, report, "owner_locks", "acquired", STREAK);
        EXPECT(eq, report, "owner_locks", "biased", 0);
    }
}

Test(ladder, a_bias_is_revoked_without_a_wait_from_an_owner_that_is_dead_or_outside)
{
    static const char *const scenarios[] = {"owner_dead", "owner_outside"};
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++) {
        json_t *report = climb("", scenarios[i]);
        EXPECT(eq, report, "visitor_locks", "revocations", 1);
        EXPECT(eq, report, "visitor_locks", "contended", 0);
    }
}

Test(ladder, a_revoker_waits_for_an_owner_that_is_inside)
{
    json_t *report = climb("", "owner_inside");
    EXPECT(eq, report, "holder_locks", "biased", 1);
    EXPECT(eq, report, "visitor_locks", "revocations", 1);
    EXPECT(eq, report, "visitor_locks", "contended", 1);
    EXPECT(geq, report, "visitor_locks", "parks", 1);
}

Test(ladder, one_barrier_retires_many_biases)
{
    json_t *report = climb("", "one_owner_loses_many");
    EXPECT(eq, report, "visitor_locks", "revocations", MANY_OWNERS);
    EXPECT(eq, report, "visitor_locks", "bulk_rebiases", 1);
}

Test(ladder, a_site_that_keeps_losing_its_biases_grants_no_more)
{
    json_t *report = climb("", "many_owners_lose_one");
    EXPECT(geq, report, "visitor_locks", "bulk_revokes", 1);
    EXPECT(eq, report, "owner_locks", "bias_grants", MANY_OWNERS);
}

Test(ladder, sleepers_inflate_it_and_it_comes_all_the_way_down)
{
    json_t *report = climb("", "inflate_then_bias");
    EXPECT(geq, report, "visitor_locks", "parks", CROWD);
    EXPECT(geq, report, "visitor_locks", "inflations", 1);
    EXPECT(geq, report, "visitor_locks", "deflations", 1);
    EXPECT(eq, report, "owner_locks", "biased", STREAK - THIN_BEFORE_BIAS);
}

Test(ladder, spinning_wins_brief_waits_unless_it_is_off)
{
    cpu_set_t cpus;
    if (sched_getaffinity(0, sizeof cpus, &cpus) == 0 && CPU_COUNT(&cpus) < 2)
        cr_skip_test("nobody spins on one CPU");
    json_t *adaptive = climb("", "brief_holds");
    EXPECT(gt, adaptive, "hold_briefly", "spin_wins", 0);
    json_t *fixed = climb("LOCKSTAT_SPIN=1000", "brief_holds");
    EXPECT(gt, fixed, "hold_briefly", "spin_wins", 0);
    json_t *off = climb("LOCKSTAT_SPIN=off", "brief_holds");
    EXPECT(eq, off, "hold_briefly", "spin_attempts", 0);
    EXPECT(gt, off, "hold_briefly", "parks", 0);
}

Test(ladder, nobody_spins_on_one_cpu)
{
    json_t *report = climb("taskset -c \"$(taskset -cp $$ | grep -oE '[0-9]+$')\"", "owner_inside");
    EXPECT(eq, report, "visitor_locks", "contended", 1);
    EXPECT(eq, report, "visitor_locks", "spin_attempts", 0);
}

/* In acquisitions, not in time: the greedy thread must stop for the waiter at once. */
Test(ladder, a_starving_waiter_is_not_passed_again_and_again)
{
    static const char *const fair_enough[] = {"biased", "adaptive", "aqs-fair"};
    for (size_t i = 0; i < sizeof fair_enough / sizeof *fair_enough; i++) {
        const char *passes =
            run_ok(DEADLINE, "LOCKSTAT_POLICY=%s LD_PRELOAD=$LIB $PROGRAMS/ladder greedy",
                   fair_enough[i])
                .out;
        cr_expect_leq(strtol(passes, NULL, 10), 3, "%s: %s", fair_enough[i], passes);
    }
}

Test(ladder, readers_move_to_their_own_records_until_a_writer_comes)
{
    json_t *report = climb("", "readers");
    EXPECT(eq, report, "reader_locks", "biased", STREAK - COUNTED_BEFORE_SLOTS);
    EXPECT(eq, report, "writer_locks", "revocations", 1);
}
