/* The counts stay exact at scale. The scenarios themselves check that memory does not grow. */
#include "tests/support/command.h"
#include "tests/support/preload.h"
#include "tests/support/scenario_report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 90,
    THREADS_IN_A_LIFE = 10000,
    THREADS_AT_ONCE = 2000,
    MUTEXES = 10000000,
    CONTENDED_MUTEXES = 20000,
    SITES = 50000,
    CALLS_AT_EACH_SITE = 2,
    LOADS_OF_EACH_LIBRARY = 500,
};

static void expect_count(json_t *report, const char *function, const char *kind, const char *field,
                         long long wanted)
{
    long long found = sum_of_sites(report, function, kind, field);
    cr_expect(found == wanted, "%s of %s in %s is %lld, not %lld", field, kind,
              function ? function : "all", found, wanted);
}

Test(scale, ten_thousand_threads_over_a_life)
{
    json_t *report = scenario_report("biased", "scale threads_over_a_life cold");
    expect_count(report, "short_life", "mutex", "acquired", THREADS_IN_A_LIFE);
    cr_expect_eq(left_out_of(report, "threads"), 0);
}

Test(scale, two_thousand_threads_at_once)
{
    for (int i = 0; i < POLICY_COUNT; i++) {
        json_t *report = scenario_report(policies[i], "scale threads_at_once cold");
        expect_count(report, "one_of_a_crowd", "mutex", "acquired", THREADS_AT_ONCE);
        expect_count(report, "one_of_a_crowd", "read", "acquired", THREADS_AT_ONCE);
        expect_count(report, NULL, "write", "contended", 1);
        cr_expect_eq(left_out_of(report, "threads"), 0);
    }
}

Test(scale, ten_million_mutexes_never_destroyed)
{
    json_t *report = scenario_report("biased", "scale mutexes_never_destroyed cold");
    expect_count(report, "use_each_once", "mutex", "acquired", MUTEXES);
}

Test(scale, contended_mutexes_never_destroyed)
{
    json_t *report = scenario_report("biased", "scale contended_mutexes_never_destroyed cold");
    expect_count(report, NULL, "mutex", "timeouts", CONTENDED_MUTEXES);
}

Test(scale, fifty_thousand_call_sites)
{
    json_t *report = scenario_report("biased", "scale call_sites cold");
    cr_expect_eq(json_array_size(json_object_get(report, "sites")), SITES);
    expect_count(report, "lock_from_site_code", "mutex", "acquired",
                 (long long)SITES * CALLS_AT_EACH_SITE);
    cr_expect_eq(left_out_of(report, "calls"), 0);
}

Test(scale, libraries_opened_and_closed_in_a_loop)
{
    json_t *report = scenario_report("biased", "scale libraries_opened_and_closed cold");
    expect_count(report, "even", "mutex", "acquired", LOADS_OF_EACH_LIBRARY);
    expect_count(report, "odd", "mutex", "acquired", LOADS_OF_EACH_LIBRARY);
    cr_expect_eq(json_array_size(json_object_get(report, "sites")), 2);
}

/* The limit on a file's size is also the limit on the segment's. */
Test(scale, past_a_limit_the_report_says_what_was_left_out)
{
    struct command_result run =
        run_ok(DEADLINE, "ulimit -f 256; %s $BUILD/tests/scenarios/scale call_sites cold",
               preloaded("biased"));
    cr_expect(is_one_warning(run.err), "%s", run.err);

    json_t *report = latest_report();
    expect_count(report, NULL, "mutex", "acquired", (long long)SITES * CALLS_AT_EACH_SITE);
    long long named = sum_of_sites(report, "lock_from_site_code", "mutex", "acquired");
    cr_expect(named > 0 && left_out_of(report, "calls") > 0);
    cr_expect_eq(named + left_out_of(report, "calls"), (long long)SITES * CALLS_AT_EACH_SITE);
    cr_expect(strstr(run_ok(DEADLINE, "$CLI report 2>&1").out, "found no room"));
}
