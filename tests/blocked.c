/* lockstat blocked on programs that hang, and the lock order of programs that only might. */
#include "tests/support/command.h"
#include "tests/support/preload.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 120,
    PROCESSES = POLICY_COUNT + 1,
};

struct hang {
    json_t *json;
    const char *text;
    int status;
};

/*
 * One process under each policy with its locks warmed up, and one cold, are read together through
 * their parent. Their locks may have the same addresses, and must not be mixed up. `settle` is a
 * command to run once every thread waits.
 */
static struct hang look_at(const char *scenario, int waiting_threads, const char *settle)
{
    struct command_result run =
        run_command(DEADLINE,
                    "trap 'kill $(jobs -p)' EXIT\n"
                    "start() { LD_PRELOAD=$LIB LOCKSTAT_POLICY=$1 $PROGRAMS/hangs %s $2 & }\n"
                    "start biased cold\n"
                    "for policy in %s %s %s %s %s; do start $policy warm; done\n"
                    "count() { $CLI blocked --format json $$ 2>&1 | grep -c has_deadline; }\n"
                    "until [ \"$(count)\" = %d ]; do sleep 0.05; done\n"
                    "%s\n$CLI blocked --format json $$ >hang.json; $CLI blocked $$; exit $?",
                    scenario, policies[0], policies[1], policies[2], policies[3], policies[4],
                    waiting_threads * PROCESSES, settle);
    expect_width(run.out, 100);
    return (struct hang){parse_report(run_ok(DEADLINE, "cat hang.json").out), run.out, run.status};
}

static const char *text_at(json_t *object, const char *outer, const char *inner)
{
    const char *text = json_string_value(json_object_get(json_object_get(object, outer), inner));
    return text ? text : "";
}

static json_t *cause_of(json_t *step)
{
    json_t *holder = json_object_get(step, "holder");
    return holder ? holder : json_object_get(step, "behind");
}

static void expect_cycle(json_t *steps)
{
    for (size_t i = 0; i < json_array_size(steps); i++) {
        json_t *step = json_array_get(steps, i);
        json_t *next = json_array_get(steps, (i + 1) % json_array_size(steps));
        cr_expect(json_equal(json_object_get(cause_of(step), "tid"),
                             json_object_get(json_object_get(next, "waiter"), "tid")));
        cr_expect_str_eq(text_at(step, "waiter", "function"), "take_second");
        if (json_object_get(step, "holder")) {
            cr_expect_str_eq(text_at(step, "holder", "function"), "take_first");
            cr_expect_str_eq(text_at(step, "holder", "address"),
                             text_at(step, "waiter", "address"));
        }
    }
}

/* In each process, `cycles` of them with `threads` in all. */
static void expect_cycles(const struct hang *hang, const char *list, size_t cycles, size_t threads)
{
    json_t *found = json_object_get(hang->json, list);
    cr_assert_eq(json_array_size(found), cycles * PROCESSES, "%s", hang->text);
    size_t steps = 0;
    for (size_t i = 0; i < json_array_size(found); i++) {
        expect_cycle(json_object_get(json_array_get(found, i), "steps"));
        steps += json_array_size(json_object_get(json_array_get(found, i), "steps"));
    }
    cr_expect_eq(steps, threads * PROCESSES, "%s", hang->text);
}

static struct hang expect_deadlock(const char *scenario, int waiting, size_t cycles, size_t threads)
{
    struct hang hang = look_at(scenario, waiting, strcmp(scenario, "behind") == 0 ? "sleep 1" : "");
    expect_cycles(&hang, "deadlocks", cycles, threads);
    cr_expect_eq(hang.status, 1);
    return hang;
}

Test(blocked, two_threads_and_a_bystander)
{
    const char *text = expect_deadlock("pair", 3, 1, 2).text;
    expect_line(text, "^Deadlock: a cycle of 2 threads$");
    expect_line(text, "Thread [0-9]+ \\(ab\\) has waited [0-9.]+m?s for beta\n"
                      " +at take_second \\(hangs.c:[0-9]+\\)\n +follow_script .*\n"
                      " +thread [0-9]+ \\(ba\\) took it.*\n +at take_first \\(hangs.c:[0-9]+\\)");
    expect_line(text, "^Also waiting\n  Thread [0-9]+ \\(\\.a\\) has waited .* for alpha");
}

Test(blocked, a_ring_of_three)
{
    expect_deadlock("ring", 3, 1, 3);
}

Test(blocked, two_deadlocks_at_once)
{
    expect_line(expect_deadlock("two", 3, 2, 3).text, "a thread waits for itself");
}

Test(blocked, a_reader_that_asks_to_write)
{
    expect_line(expect_deadlock("upgrade", 1, 1, 1).text, "itself took it to read");
}

Test(blocked, one_reader_of_two_is_in_the_cycle)
{
    struct hang hang = expect_deadlock("readers", 2, 1, 2);
    json_t *waits = json_object_get(hang.json, "waits");
    size_t holders = 0;
    for (size_t i = 0; i < json_array_size(waits); i++)
        holders += json_array_size(json_object_get(json_array_get(waits, i), "holders"));
    cr_expect_eq(holders, 3 * (size_t)PROCESSES);
}

Test(blocked, a_reader_behind_a_waiting_writer)
{
    expect_line(expect_deadlock("behind", 3, 1, 3).text, "goes first, since it waits to write");
}

Test(blocked, a_holder_that_has_exited)
{
    struct hang hang =
        look_at("dead", 1,
                "for pid in $(jobs -p); do "
                "until [ $(ls /proc/$pid/task | wc -l) = 2 ]; do sleep 0.01; done; done");
    cr_expect_eq(hang.status, 1);
    cr_expect_eq(json_array_size(json_object_get(hang.json, "deadlocks")), PROCESSES, "%s",
                 hang.text);
    expect_line(hang.text, "\\(ax\\), which has exited, took it.*\n +at take_first");
}

Test(blocked, a_cycle_with_a_deadline_is_no_deadlock)
{
    struct hang hang = look_at("timed", 2, "");
    expect_cycles(&hang, "timed_cycles", 1, 2);
    expect_cycles(&hang, "deadlocks", 0, 0);
    cr_expect_eq(hang.status, 0);
}

Test(blocked, a_chain_is_no_deadlock)
{
    struct hang hang = look_at("chain", 3, "");
    cr_expect_eq(hang.status, 0);
    expect_line(hang.text, "^12 threads blocked, 6 idle, no deadlock");
    expect_line(hang.text, "^Idle on a condvar\n.*\\(dc\\) has waited .* for never");
    expect_no_line(hang.text, "no holder is known");
}

Test(blocked, a_busy_process_never_shows_a_cycle)
{
    const char *text =
        run_ok(DEADLINE,
               "%s $PROGRAMS/hangs churn cold & trap \"kill $!\" EXIT\n"
               "until $CLI report $! >/dev/null; do sleep 0.05; done\n"
               "for ((seen = 0; seen < 5;)); do\n"
               "    $CLI blocked $! | tee now || exit; grep -q 'has waited' now && ((++seen))\n"
               "done",
               preloaded("biased"))
            .out;
    expect_no_line(text, "cycle");
}

/* What a torn reading would look like, which a real one is too seldom to test with. */
Test(blocked, young_waits_make_no_cycle_in_a_running_process)
{
    run_ok(DEADLINE,
           "%s $PROGRAMS/hangs pair cold & trap \"kill $!\" EXIT\n"
           "until $CLI blocked $! 2>&1 | grep Deadlock; [ ${PIPESTATUS[1]} = 0 ]; do :; done\n"
           "$CLI report -o hang.json $!",
           preloaded("biased"));
    cr_expect_eq(run_command(DEADLINE, "$CLI blocked hang.json").status, 1);
    run_ok(DEADLINE, "sed 's/\"age_ns\": [0-9]*/\"age_ns\": 900/' hang.json | $CLI blocked -");
}

Test(blocked, no_such_process_is_an_error)
{
    struct command_result run = run_command(DEADLINE, "$CLI blocked 2147483000");
    cr_expect_eq(run.status, 2);
    expect_line(run.err, "^lockstat: there is no process");
}

static const char *report_order(const char *policy, const char *scenario)
{
    return run_ok(
               DEADLINE,
               "LOCKSTAT_ORDER=on $CLI run --policy %s -o p.json -- $PROGRAMS/hangs order-%s warm",
               policy, scenario)
        .err;
}

static void expect_inversion(const char *policy, const char *scenario, size_t length)
{
    const char *text = report_order(policy, scenario);
    expect_line(text, "^ +first take_first .*\n +follow_script .*\n"
                      " +then  take_second .*\n +follow_script ");
    json_t *advice = json_object_get(parse_report(run_ok(DEADLINE, "cat p.json").out), "advice");
    json_t *cycle = json_object_get(json_array_get(advice, 0), "cycle");
    cr_assert_eq(json_array_size(cycle), length, "%s", text);
    for (size_t i = 0; i < length; i++)
        cr_expect_str_eq(text_at(json_array_get(cycle, i), "taken", "lock"),
                         text_at(json_array_get(cycle, (i + 1) % length), "held", "lock"));
    cr_expect_eq(json_array_size(json_object_get(json_array_get(advice, 1), "cycle")), 0);
}

Test(blocked, inversions_that_have_not_deadlocked)
{
    for (int i = 0; i < POLICY_COUNT; i++) {
        expect_inversion(policies[i], "pair", 2);
        expect_inversion(policies[i], "ring", 3);
    }
    expect_inversion("biased", "written", 2);
}

Test(blocked, orders_that_cannot_deadlock)
{
    static const char *const scenarios[] = {"kept", "tried", "read", "renewed"};
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++) {
        expect_line(report_order("biased", scenarios[i]), "no inversion was seen");
        expect_line(report_order("native", scenarios[i]), "no inversion was seen");
    }
}
