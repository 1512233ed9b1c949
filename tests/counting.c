/* A program with known counts gets exactly those, on the right lines, whenever it is read. */
#include "tests/programs/known_counts.h"
#include "tests/support/command.h"
#include "tests/support/preload.h"
#include "tests/support/report.h"
#include "tests/support/scenario_report.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

enum {
    DEADLINE = 60,
    WORKERS = THREADS * GENERATIONS,
};

#define FRESH "rm -f \"$LOCKSTAT_DIR\"/* lines; "
#define UNTIL_READY "until grep -qs ready lines; do sleep 0.01; done; "

static const struct {
    const char *function, *kind, *field;
    int count;
} known[] = {
    {"takes_shared", "mutex", "acquired", WORKERS *ROUNDS},
    {"reads", "read", "acquired", WORKERS *ROUNDS},
    {"writes", "write", "acquired", WORKERS *ROUNDS / WRITE_EVERY},
    {"spins", "spinlock", "acquired", WORKERS *FEW},
    {"passes", "semaphore", "acquired", WORKERS *FEW},
    {"meets", "barrier", "acquired", WORKERS},
    {"takes_many", "write", "acquired", WORKERS *MANY_LOCKS},
    {"takes_many", "write", "contended", 0},
    {"reenters", "mutex", "acquired", FEW},
    {"holds_for_others", "mutex", "acquired", 1},
    {"tries", "mutex", "failed_tries", FAILED_TRIES},
    {"tries", "mutex", "try_streak_max", FAILED_TRIES},
    {"tries", "mutex", "acquired", 0},
    {"tries", "mutex", "contended", 0},
    {"gives_up", "mutex", "timeouts", FEW},
    {"gives_up", "mutex", "contended", FEW},
    {"gives_up", "mutex", "acquired", 0},
    {"idles", "cond", "cond_waits", FEW},
    {"idles", "cond", "timeouts", FEW},
    {"idles", "cond", "wait_ns", 0},
    {"signals", "cond", "signals", FEW},
    {"signals", "cond", "empty_signals", FEW},
};

/* The number after this word in the file `lines`, which the program printed. */
static long printed(const char *lines, const char *word)
{
    char name[64];
    for (const char *line = lines; *line; line = strchr(line, '\n') + 1) {
        snprintf(name, sizeof name, "%s ", word);
        if (strncmp(line, name, strlen(name)) == 0)
            return strtol(line + strlen(name), NULL, 10);
    }
    cr_assert_fail("the program did not print %s", word);
    return 0;
}

static long long sum_of(json_t *array, const char *field)
{
    long long sum = 0;
    for (size_t i = 0; i < json_array_size(array); i++)
        sum += json_integer_value(json_object_get(json_array_get(array, i), field));
    return sum;
}

static long long sum_of_histogram(json_t *histogram)
{
    long long sum = 0;
    for (size_t i = 0; i < json_array_size(histogram); i++)
        sum += json_integer_value(json_array_get(json_array_get(histogram, i), 1));
    return sum;
}

static void expect_known_counts(json_t *report, const char *policy)
{
    const char *lines = run_ok(DEADLINE, "cat lines").out;
    for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
        long long count = sum_of_sites(report, known[i].function, known[i].kind, known[i].field);
        cr_expect_eq(count, known[i].count, "under %s, %s of %s is %lld", policy, known[i].field,
                     known[i].function, count);
        json_t *site = report_site(report, known[i].function);
        cr_expect_eq(json_integer_value(json_object_get(site, "line")),
                     printed(lines, known[i].function));
        cr_expect_eq(sum_of_histogram(json_object_get(site, "wait_histogram")),
                     report_figure(report, known[i].function, "contended") +
                         report_figure(report, known[i].function, "cond_waits"));
    }
    static const char *const by_thread[] = {"acquired", "contended", "wait_ns", "idle_ns"};
    for (size_t i = 0; i < sizeof by_thread / sizeof *by_thread; i++)
        cr_expect_eq(sum_of(json_object_get(report, "threads"), by_thread[i]),
                     sum_of_sites(report, NULL, NULL, by_thread[i]), "%s", by_thread[i]);
    cr_expect_gt(left_out_of(report, "holds"), 0);
    cr_expect_eq(left_out_of(report, "calls"), 0);
}

static bool is_alive(json_t *report)
{
    json_t *process = json_array_get(json_object_get(report, "processes"), 0);
    return json_is_true(json_object_get(process, "alive"));
}

static json_t *report_in(const char *file)
{
    return parse_report(run_ok(DEADLINE, "cat %s", file).out);
}

Test(counting, after_exit)
{
    for (int i = 0; i < POLICY_COUNT; i++) {
        run_ok(DEADLINE, FRESH "%s $PROGRAMS/known_counts >lines", preloaded(policies[i]));
        expect_known_counts(latest_report(), policies[i]);
    }
}

Test(counting, while_recording_lock_order)
{
    run_ok(DEADLINE, "LOCKSTAT_ORDER=on %s $PROGRAMS/known_counts >lines", preloaded("biased"));
    expect_known_counts(latest_report(), "biased");
}

Test(counting, live_and_after_kill)
{
    for (int i = 0; i < POLICY_COUNT; i++) {
        run_ok(DEADLINE,
               FRESH "%s $PROGRAMS/known_counts pause >lines & " UNTIL_READY
                     "$CLI report --format json $! >live; kill -9 $!; wait; "
                     "$CLI report --format json $! >killed",
               preloaded(policies[i]));
        json_t *live = report_in("live"), *killed = report_in("killed");
        cr_expect(is_alive(live) && !is_alive(killed));
        expect_known_counts(live, policies[i]);
        expect_known_counts(killed, policies[i]);
    }
}

Test(counting, a_wait_in_progress_counts_and_blames_the_holder)
{
    for (int i = 0; i < POLICY_COUNT; i++) {
        run_ok(DEADLINE,
               FRESH "%s $PROGRAMS/known_counts deadlock >lines & " UNTIL_READY
                     "until $CLI report --format json $! | grep -q 'blocks.*\"contended\": 1'; "
                     "do sleep 0.01; done; sleep 0.1; $CLI report --format json $! >live; kill $!",
               preloaded(policies[i]));
        json_t *report = report_in("live");
        long long waited = sum_of_sites(report, "blocks", "mutex", "wait_ns");
        cr_expect_geq(waited, 100000000);
        cr_expect_eq(report_figure(report, "holds_for_others", "blame_ns"), waited);
        cr_expect_eq(json_array_size(json_object_get(report, "holds")), 2);
        if (strcmp(policies[i], "biased") == 0)
            cr_expect_gt(report_figure(report, "holds_for_others", "biased"), WARM_UP / 2);
    }
}

static void expect_own_counts(const char *mode)
{
    const char *lines =
        run_ok(DEADLINE, FRESH "%s $PROGRAMS/known_counts %s", preloaded("biased"), mode).out;
    json_t *parent = parse_report(
        run_ok(DEADLINE, "$CLI report --format json %ld", printed(lines, "parent")).out);
    json_t *child = parse_report(
        run_ok(DEADLINE, "$CLI report --format json %ld", printed(lines, "child")).out);
    cr_expect_eq(report_figure(parent, "takes_shared", "acquired"), 2 * (int64_t)ROUNDS);
    cr_expect_eq(report_figure(child, "takes_shared", "acquired"), FEW);
}

Test(counting, a_child_counts_apart_from_its_parent)
{
    expect_own_counts("fork");
}

Test(counting, so_does_a_child_made_without_fork_handlers)
{
    expect_own_counts("clone");
}

Test(counting, samples_tell_private_locks_from_shared_ones)
{
    run_ok(DEADLINE, "%s $PROGRAMS/known_counts", preloaded("biased"));
    json_t *report = latest_report();
    cr_expect_gt(report_figure(report, "takes_shared", "shared_samples"), 0);
    cr_expect_gt(report_figure(report, "takes_many", "private_samples"), 0);
    cr_expect_eq(report_figure(report, "takes_many", "shared_samples"), 0);
    expect_line(run_ok(DEADLINE, "$CLI report --by thread").out, "worker");
}

/* Returns the share of the calls that were sampled. */
static double sampled_among(int threads)
{
    run_ok(DEADLINE, FRESH "%s $PROGRAMS/crowd %d", preloaded("biased"), threads);
    json_t *report = latest_report();
    double calls = (double)report_figure(report, "takes_own", "acquired");
    double holds = (double)report_figure(report, "takes_own", "holds");
    cr_expect(holds > 0.9 * calls && holds < 1.1 * calls, "%.0f holds in %.0f calls", holds, calls);
    return (double)report_figure(report, "takes_own", "samples") / calls;
}

Test(counting, a_lone_thread_samples_every_slow_call)
{
    cr_expect_gt(sampled_among(1), 0.99);
}

Test(counting, threads_on_one_cpu_share_its_samples)
{
    double share = sampled_among(32);
    cr_expect_lt(share, 0.67, "%.2f of the calls were sampled", share);
}
