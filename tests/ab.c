/* `lockstat ab` on shell scripts whose "speed" is a figure that they print, so nothing is timed. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 120
};

/* Seeded noise of up to 3%, on a score that depends on the variant. */
#define WRITE_JOB                                                                                  \
    "echo 1 >state; cat >job <<'END'\n"                                                            \
    "#!/bin/sh\n"                                                                                  \
    "read n <state; n=$(((n * 1103515245 + 12345) %% 2147483648)); echo $n >state\n"               \
    "echo \"${LD_PRELOAD:+on} $LOCKSTAT_POLICY $LOCKSTAT_SPIN\" >>log\n"                           \
    "case $LOCKSTAT_POLICY in aqs*) s=2000;; adaptive) s=500;; *) s=1000;; esac\n"                 \
    "echo score 1; echo score $((s + s * (n / 65536 %% 30) / 1000))\n"                             \
    "END\n"                                                                                        \
    "chmod +x job; "
/* The order of the runs decides which gets what noise, so it is fixed too. A later seed wins. */
#define AB "$CLI ab --seed 1 --metric 'score (\\d+)' "

static json_t *variant_named(json_t *result, const char *name)
{
    size_t index;
    json_t *variant;
    json_array_foreach(json_object_get(result, "variants"), index, variant)
    {
        if (strcmp(json_string_value(json_object_get(variant, "name")), name) == 0)
            return variant;
    }
    cr_assert_fail("no variant %s", name);
    return NULL;
}

static double figure(json_t *result, const char *variant, const char *measure, const char *field)
{
    json_t *value =
        json_object_get(json_object_get(variant_named(result, variant), measure), field);
    cr_assert(json_is_number(value), "%s has no %s.%s", variant, measure, field);
    return json_number_value(value);
}

static const char *result_of(json_t *result, const char *variant)
{
    return json_string_value(json_object_get(variant_named(result, variant), "result"));
}

Test(ab, ends_with_a_line_that_gives_the_winner)
{
    char *out = run_ok(DEADLINE, WRITE_JOB AB "-r 4 -p biased,adaptive,aqs -- ./job | tee out").out;
    expect_text(out, "aqs is 2.0");
    expect_text(out, "worse");
    expect_text(out, "within noise");
    run_ok(DEADLINE, "eval \"$(tail -1 out) ./job\" && [ \"$(tail -1 log)\" = 'on aqs ' ]");
}

Test(ab, a_lower_figure_can_be_the_better_one)
{
    expect_text(
        run_ok(DEADLINE, WRITE_JOB AB "-r 4 --lower-is-better -p adaptive,aqs -- ./job").out,
        "LOCKSTAT_POLICY=adaptive\n");
}

Test(ab, names_those_that_are_as_good)
{
    expect_text(run_ok(DEADLINE, WRITE_JOB AB "-r 4 -p aqs,aqs-fair -- ./job").out,
                "cannot tell it from: aqs");
}

Test(ab, identical_variants_seldom_give_a_winner)
{
    const int comparisons = 20;
    const int most_winners = 3; /* of 1 expected at the stated 5% */
    char *out = run_ok(DEADLINE,
                       WRITE_JOB "for seed in $(seq %d); do " AB "--seed $seed -w 0 -r 4 "
                                 "-v stats=off -v stats=off -- ./job || exit; done >out; "
                                 "grep -c 'no real difference' out",
                       comparisons)
                    .out;
    cr_assert_geq(strtol(out, NULL, 10), comparisons - most_winners);
}

Test(ab, rounds_are_interleaved_shuffled_and_repeatable)
{
    run_ok(DEADLINE, WRITE_JOB
           "go() { rm -f log; " AB "-r 3 -w 2 --seed $1 -p aqs -- ./job >out; cat log; }; "
           "go 1 >one && go 1 >again && go 2 >other && cmp one again && "
           "! cmp -s one other && [ $(wc -l <one) = 15 ] && "
           "[ $(tail -9 one | paste - - - | sort -u | wc -l) = 3 ] && "
           "split -l 3 one round. && "
           "for round in round.*; do [ $(sort -u $round | wc -l) = 3 ] || exit; done");
}

Test(ab, a_variant_has_its_own_settings_and_no_others)
{
    struct command_result result =
        run_ok(DEADLINE, WRITE_JOB "LD_PRELOAD=$LIB LOCKSTAT_SPIN=7 " AB
                                   "-r 2 -v 'LOCKSTAT_POLICY=aqs LOCKSTAT_SPIN=off' -v spin=9 "
                                   "-v default -- ./job >out && LC_ALL=C sort -u log");
    cr_assert_str_eq(result.out, "  \non  \non  9\non aqs off\non native \n");
    expect_text(result.err, "LOCKSTAT_SPIN=7 is left out");
}

Test(ab, measures_time_and_lock_wait_and_leaves_no_segment)
{
    json_t *result =
        parse_report(run_ok(DEADLINE, "$CLI ab -r 2 -w 0 -p aqs --format json -- $CLI probe && "
                                      "! ls $LOCKSTAT_DIR | grep '[0-9]'")
                         .out);
    cr_assert_gt(figure(result, "aqs", "wait_ns", "ratio"), 0);
    cr_assert_float_eq(figure(result, "native", "wait_ns", "ratio"), 1, 1e-9);
    cr_assert_gt(figure(result, "aqs", "wall_ns", "mean"),
                 figure(result, "aqs", "wait_ns", "mean"));
    cr_assert_gt(figure(result, "glibc", "cpu_ns", "mean"), 0);
    cr_assert_leq(figure(result, "aqs", "cpu_ns", "low"), figure(result, "aqs", "cpu_ns", "high"));
}

Test(ab, failed_runs_are_reported_and_neither_count_nor_win)
{
    struct command_result run =
        run_command(DEADLINE, WRITE_JOB
                    "cat >>job <<'END'\n"
                    "case $LOCKSTAT_POLICY in biased) kill -TERM $$;; aqs)\n"
                    "  [ $(grep -c aqs log) != 3 ] || { echo score 999999; exit 3; };; esac\n"
                    "END\n" AB "-r 5 -p aqs,biased --format json -- ./job");
    cr_assert_eq(run.status, 1);
    json_t *result = parse_report(run.out);
    cr_assert_str_eq(result_of(result, "aqs"), "failed");
    cr_assert_str_eq(result_of(result, "biased"), "failed");
    cr_assert(json_is_null(json_object_get(result, "winner")));
    cr_assert_float_eq(figure(result, "aqs", "metric", "mean"), 2030, 30);
    expect_text(run.out, "exited with status 3");
    expect_text(run.out, "killed by signal 15");
}

Test(ab, a_hung_run_is_stopped_with_its_children)
{
    struct command_result run = run_command(
        DEADLINE, "$CLI ab -r 2 -p aqs --timeout 2s -- sh -c "
                  "'[ \"$LOCKSTAT_POLICY\" != aqs ] || { flock held sleep 200 & wait; }'");
    cr_assert_eq(run.status, 1);
    expect_text(run.out, "aqs: the warm-up run hung");
    run_ok(DEADLINE, "flock held true");
}

Test(ab, an_interruption_reports_the_rounds_so_far)
{
    struct command_result run =
        run_command(DEADLINE, WRITE_JOB
                    "echo '[ $(wc -l <log) -lt 7 ] || { kill $PPID; sleep 200; }' >>job; " AB
                    "-w 0 -v stats=off -- ./job");
    cr_assert_eq(run.status, 128 + 15);
    expect_text(run.out, "Cut short after 3 of 10 rounds");
}

Test(ab, a_run_during_which_it_was_suspended_is_done_again)
{
    run_ok(DEADLINE,
           WRITE_JOB "echo '[ $(wc -l <log) != 2 ] || { kill -STOP $PPID; kill -CONT $PPID; }' "
                     ">>job; " AB "-w 0 -r 2 -v stats=off -- ./job && [ $(wc -l <log) = 5 ]");
}

Test(ab, the_json_keeps_its_fields)
{
    char *names = run_command(DEADLINE, "$CLI ab -r 2 -m 7 -v stats=off --format json -- "
                                        "sh -c 'echo 7; [ -z \"$LD_PRELOAD\" ]'" FIELD_NAMES)
                      .out;
    cr_assert_str_eq(names, "command confidence cpu_ns decided_by environment failures high "
                            "higher_is_better low mean metric name output ratio reason result run "
                            "runs seed settings tied_with_winner variants version wait_ns wall_ns "
                            "winner\n");
}

Test(ab, reads_figures_as_programs_print_them)
{
    const struct {
        const char *line, *pattern;
        double figure;
    } rows[] = {
        {"Requests/sec:  12345.67", "Requests/sec: +[\\d.]+", 12345.67},
        {"p99 1,234,567.5 ops", "p99 ([\\d,.]+) ops", 1234567.5},
        {"took 0,250 s", "took (\\S+)", 0.25},
        {"took 12,5 s", "took (\\S+)", 12.5},
        {"rate=1.5e+06", "rate=(.*)$", 1.5e6},
        {"time .5s", "^time (.*)", 0.5},
        {"b 7", "a (\\d)|b (\\d)", 7},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        json_t *result =
            parse_report(run_ok(DEADLINE,
                                "echo '%s' >in; $CLI ab -r 2 -w 0 -v stats=off --input in "
                                "--format json -m '%s' -- sh -c 'cat >&2'",
                                rows[i].line, rows[i].pattern)
                             .out);
        cr_expect_float_eq(figure(result, "glibc", "metric", "mean") / rows[i].figure, 1, 1e-9,
                           "%s", rows[i].line);
    }
}

Test(ab, finds_the_figure_after_a_flood_of_output)
{
    expect_text(run_ok(DEADLINE, AB "-r 2 -w 0 -v stats=off -- sh -c "
                                    "'head -c 9000000 /dev/zero; echo score 4711'")
                    .out,
                "4711");
}

Test(ab, refuses_what_it_cannot_compare)
{
    const char *const rows[][2] = {
        {"-p fast -- true", "use biased, adaptive"},
        {"-p , -- true", "names no policy"},
        {"-v spinn=off -- true", "LOCKSTAT_SPINN is not a setting"},
        {"-v aqs,biased -- true", "twice"},
        {"-v dir=/tmp -- true", "cannot be part of a variant"},
        {"-r 1 -- true", "--runs takes a number from 2"},
        {"--confidence 0.95 -- true", "--confidence takes"},
        {"-m '(' -- true", "no regular expression"},
        {"-m score -- echo nothing", "printed nothing that matches"},
        {"-m score -- echo score", "finds no number"},
        {"-m '.+' -- echo -3", "above zero"},
        {"--input missing -- true", "cannot read missing"},
        {"--prepare 'exit 4' -- true", "--prepare exited with status 4"},
        {"-- 'echo a b'", "sh -c"},
        {"-- sh -c 'echo oops >&2; exit 9'",
         "plain glibc, the command exited with status 9\n  | oops"},
    };
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        struct command_result run = run_command(DEADLINE, "$CLI ab %s", rows[i][0]);
        cr_expect_eq(run.status, 2, "%s", rows[i][0]);
        expect_text(run.err, rows[i][1]);
    }
}

Test(ab, a_change_of_unit_is_a_failed_run)
{
    struct command_result run =
        run_command(DEADLINE, "$CLI ab -r 2 -m '.+' -v stats=off -- sh -c "
                              "'[ -n \"$LD_PRELOAD\" ] && echo 1.1ms || echo 900us'");
    cr_assert_eq(run.status, 1);
    expect_text(run.out, "gave its figure in 'ms'");
}

Test(ab, output_and_arguments_stay_text)
{
    struct command_result run =
        run_command(DEADLINE, "$CLI ab -r 2 -v stats=off -- sh -c "
                              "'echo \"$0\" >&2; [ -z \"$LD_PRELOAD\" ]' $'\\e[2J\\xff'");
    expect_text(run.out, "| \\x1b[2J\\xff");
    cr_assert_null(strpbrk(run.out, "\033\xff"));
}

Test(ab, a_terminal_gets_a_progress_bar)
{
    char *out = run_ok(DEADLINE, "TERM=xterm LC_ALL=C NO_COLOR=1 script -qec "
                                 "'$CLI ab -r 2 -v stats=off -- true' /dev/null")
                    .out;
    expect_text(out, "#....");
    expect_text(out, "round 2 of 2: stats=off");
    cr_assert_str_empty(run_ok(DEADLINE, "$CLI ab -r 2 -v stats=off -- true").err);
}
