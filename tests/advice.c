/* Each piece of advice fires on its planted fault, and not on the healthy twin. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEADLINE = 120,
    BUILD_COUNT = 4,
};

#define TOLERANCE 0.1
#define EVERY_POLICY NULL

static const char *const builds[BUILD_COUNT] = {"c-O0", "c-O2", "cxx-O0", "cxx-O2"};

struct fault {
    const char *name;     /* the case in tests/planted/faults.c */
    const char *id;       /* of its finding */
    const char *function; /* that the finding must point at */
    const char *title;
    const char *possible_under; /* policies, each between spaces; or EVERY_POLICY */
};

struct outcome {
    json_t *report;
    const char *text;
    /* By the program's own clock: a true wait is no longer than one, nor shorter than the other. */
    double waited_ns, blocked_ns;
};

static struct outcome run_case(const char *policy, const char *build, const char *name,
                               const char *variant)
{
    struct command_result run =
        run_ok(DEADLINE, "$CLI run --policy %s -o p.json -- $BUILD/tests/planted/faults-%s %s %s",
               policy, build, name, variant);
    char *rest;
    double waited_ns = strtod(run.out, &rest);
    return (struct outcome){parse_report(run_ok(DEADLINE, "cat p.json").out), run.err, waited_ns,
                            strtod(rest, NULL)};
}

static const char *text_of(json_t *object, const char *field)
{
    const char *text = json_string_value(json_object_get(object, field));
    cr_assert(text, "no %s", field);
    return text;
}

static json_t *finding_with(json_t *report, const char *id)
{
    json_t *advice = json_object_get(report, "advice");
    cr_assert(json_is_array(advice));
    for (size_t i = 0; i < json_array_size(advice); i++) {
        if (strcmp(text_of(json_array_get(advice, i), "id"), id) == 0)
            return json_array_get(advice, i);
    }
    return NULL;
}

static bool is_possible(const struct fault *fault, const char *policy)
{
    char word[32];
    snprintf(word, sizeof word, " %s ", policy);
    return fault->possible_under == EVERY_POLICY || strstr(fault->possible_under, word);
}

static void expect_twins(const struct fault *fault, const char *policy, const char *build)
{
    struct outcome planted = run_case(policy, build, fault->name, "planted");
    json_t *finding = finding_with(planted.report, fault->id);
    cr_expect((finding != NULL) == is_possible(fault, policy), "%s, %s:\n%s", policy, build,
              planted.text);
    if (!finding)
        return;
    json_t *site = json_array_get(json_object_get(planted.report, "sites"),
                                  (size_t)json_integer_value(json_object_get(finding, "site")));
    cr_expect_str_eq(text_of(site, "function"), fault->function, "%s, %s:\n%s", policy, build,
                     planted.text);
    expect_line(text_of(finding, "title"), fault->title);
    expect_line(planted.text, fault->title);
    cr_expect_gt(json_array_size(json_object_get(finding, "evidence")), 0);
    cr_expect_str_not_empty(text_of(finding, "change"));

    struct outcome healthy = run_case(policy, build, fault->name, "healthy");
    cr_expect_null(finding_with(healthy.report, fault->id), "the twin, %s, %s:\n%s", policy, build,
                   healthy.text);
}

/* A fault meets every policy and every build; with PLANTED_ALL set, every pair of them. */
static void expect_fault(struct fault fault)
{
    for (size_t policy = 0; policy < POLICY_COUNT; policy++) {
        for (size_t build = 0; build < BUILD_COUNT; build++) {
            if (getenv("PLANTED_ALL") || (policy + strlen(fault.name)) % BUILD_COUNT == build)
                expect_twins(&fault, policies[policy], builds[build]);
        }
    }
}

Test(advice, a_lock_that_only_one_thread_takes)
{
    expect_fault((struct fault){"eliminate", "eliminate", "keep_to_oneself",
                                "Only one thread takes ledger", EVERY_POLICY});
}

Test(advice, a_lock_taken_again_at_once)
{
    expect_fault((struct fault){"coarsen", "coarsen", "add_one_by_one", "takes ledger.* again",
                                EVERY_POLICY});
}

Test(advice, one_hot_lock_with_many_callers)
{
    expect_fault((struct fault){"stripe", "stripe", "crowd_in", "Many callers queue for stripes",
                                EVERY_POLICY});
}

Test(advice, sleeping_while_holding)
{
    expect_fault(
        (struct fault){"sleep", "shorten", "audit", "sleeps while it holds ledger", EVERY_POLICY});
}

Test(advice, long_holds)
{
    expect_fault(
        (struct fault){"compute", "shorten", "audit", "holds ledger.* for too long", EVERY_POLICY});
}

Test(advice, a_rwlock_that_is_mostly_written)
{
    expect_fault((struct fault){"mostly-written", "mostly-written", "update_catalog",
                                "Most calls on catalog.* are writes", EVERY_POLICY});
}

Test(advice, a_trylock_loop)
{
    expect_fault(
        (struct fault){"livelock", "livelock", "take_both", "keeps trying journal", EVERY_POLICY});
}

Test(advice, a_starved_writer)
{
    expect_fault((struct fault){"starved", "starved", "write_among_readers",
                                "is starved of catalog", EVERY_POLICY});
}

Test(advice, a_broadcast_that_wakes_a_herd)
{
    expect_fault(
        (struct fault){"herd", "herd", "announce", "wakes a herd on changed", EVERY_POLICY});
}

Test(advice, bias_that_does_not_pay)
{
    expect_fault(
        (struct fault){"bias", "bias", "pass_parcels", "costs more than it saves", " biased "});
}

Test(advice, spinning_that_does_not_pay)
{
    cpu_set_t cpus;
    cr_assert(sched_getaffinity(0, sizeof cpus, &cpus) == 0);
    expect_fault((struct fault){"spin", "spin", "knock", "seldom gets the lock",
                                CPU_COUNT(&cpus) > 1 ? " biased adaptive aqs aqs-fair " : ""});
}

static json_t *most_blamed(json_t *report)
{
    json_t *sites = json_object_get(report, "sites"), *first = NULL;
    for (size_t i = 0; i < json_array_size(sites); i++) {
        json_t *site = json_array_get(sites, i);
        if (!first || json_integer_value(json_object_get(site, "blame_ns")) >
                          json_integer_value(json_object_get(first, "blame_ns")))
            first = site;
    }
    return first;
}

static void expect_as_measured(const struct outcome *run, const char *function, const char *field)
{
    double reported = (double)report_figure(run->report, function, field);
    cr_expect(reported >= (1 - TOLERANCE) * run->blocked_ns && reported <= run->waited_ns,
              "%s of %s is %.0f, measured %.0f to %.0f:\n%s", field, function, reported,
              run->blocked_ns, run->waited_ns, run->text);
}

Test(advice, the_holder_that_never_waits_has_the_blame_in_every_build)
{
    for (int i = 0; i < POLICY_COUNT * BUILD_COUNT; i++) {
        const char *policy = policies[i / BUILD_COUNT], *build = builds[i % BUILD_COUNT];
        struct outcome run = run_case(policy, build, "sleep", "planted");
        cr_assert_str_eq(text_of(most_blamed(run.report), "function"), "audit");
        cr_expect_eq(report_figure(run.report, "audit", "contended"), 0);
        expect_as_measured(&run, "post_entry", "wait_ns");
        expect_as_measured(&run, "audit", "blame_ns");
    }
}

static const char *report_on(const char *sites, const char *seconds, const char *flags)
{
    return run_ok(DEADLINE,
                  "echo '{\"version\": 1, \"duration_ns\": %s000000000, \"sites\": [%s]}' | "
                  "$CLI report %s -",
                  seconds, sites, flags)
        .out;
}

#define TRIES(name, failed)                                                                        \
    "{\"function\": \"" name "\", \"kind\": \"mutex\", \"try_streak_max\": 500, "                  \
    "\"failed_tries\": " failed "}"
#define FOUR_LOOPS                                                                                 \
    TRIES("small", "1000000")                                                                      \
    "," TRIES("huge", "9000000000000000000") "," TRIES("big", "5000000") "," TRIES("tiny", "90000" \
                                                                                           "0")

Test(advice, findings_are_ranked_few_and_filtered)
{
    const char *text = report_on(FOUR_LOOPS, "1", "");
    const char *huge = strstr(text, "] huge"), *big = strstr(text, "] big");
    cr_expect(huge && big > huge && strstr(text, "] small") > big, "%s", text);
    expect_no_line(text, "] tiny");
    expect_width(text, 100);
    text = report_on(FOUR_LOOPS, "1", "--filter tiny");
    expect_line(text, "] tiny");
    expect_no_line(text, "] huge");
    expect_text(report_on(FOUR_LOOPS, "1", "--format html"), "huge keeps trying");
}

Test(advice, the_same_fault_in_a_long_run_does_not_matter)
{
    expect_line(report_on(TRIES("poll", "1000000"), "1", ""), "^Advice");
    expect_no_line(report_on(TRIES("poll", "1000000"), "3600", ""), "Advice");
}

Test(advice, the_guides_example_gets_its_advice_and_then_none)
{
    expect_line(run_ok(DEADLINE, "$CLI run -- $BUILD/examples/word_count slow").err,
                "\\[shorten\\] save .* sleeps while it holds totals_lock");
    expect_no_line(run_ok(DEADLINE, "$CLI run -- $BUILD/examples/word_count best").err, "Advice");
}

Test(advice, db_bench_is_reported_by_rocksdbs_own_functions)
{
    for (int i = 0; i < POLICY_COUNT; i++) {
        const char *text =
            run_ok(DEADLINE,
                   "COLUMNS=300 $CLI run --policy %s --sort acquired -- db_bench --db=db "
                   "--num=1000 --threads=2 --compression_type=none --benchmarks=fillrandom",
                   policies[i])
                .err;
        expect_line(text, " mutex +rocksdb::DBImpl::");
        expect_no_line(text, "port::|InstrumentedMutex|MutexLock|std::mutex");
    }
}
