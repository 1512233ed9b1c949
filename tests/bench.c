/* The benchmark's own correctness. Nothing here depends on how fast anything is. */
#include "tests/support/command.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 120
};

/*
 * A suite whose rates are known. glibc's change from round to round, so that only ratios taken
 * within a round come out right: 2, 5, 1, 3, 4 for "first", and always 12 for "second".
 */
#define WITH_KNOWN_SUITE                                                                           \
    "cat >suite <<'END'\n"                                                                         \
    "#!/bin/bash\n"                                                                                \
    "if [ $1 = list ]; then\n"                                                                     \
    "    printf 'extra\\t0\\tnone\\tx\\nfirst\\t1\\tnone\\ta < b\\nsecond\\t1\\tnone\\ty\\n'\n"    \
    "    exit\n"                                                                                   \
    "fi\n"                                                                                         \
    "who=${6:-WHO=glibc}\n"                                                                        \
    "round=$(grep -c \"^$2 $who\" runs)\n"                                                         \
    "echo $2 $who >>runs\n"                                                                        \
    "base=(10 20 400 50 30) first=(2 5 1 3 4) second=(12 12 12 12 12) extra=(9 9 9 9 9)\n"         \
    "declare -n ratios=$2\n"                                                                       \
    "[ $who != WHO=glibc ] || ratios=(1 1 1 1 1)\n"                                                \
    "echo rate=$((base[round % 5] * ratios[round % 5]))\n"                                         \
    "[ \"$2 $who $round\" != 'second WHO=broken 3' ]\n"                                            \
    "END\n"                                                                                        \
    "chmod +x suite; touch runs; bench() { $BUILD/bench/bench -p ./suite -s glibc \"$@\"; }\n"

static struct command_result with_known_suite(const char *command)
{
    return run_command(DEADLINE, "%s%s", WITH_KNOWN_SUITE, command);
}

static void expect_text(const char *whole, const char *part)
{
    cr_expect(strstr(whole, part), "no '%s' in:\n%s", part, whole);
}

Test(bench, ratios_are_paired_by_round_and_summed_up)
{
    struct command_result result = with_known_suite(
        "bench -a 'ours:suite WHO=ours' -m table -c chart && cat table chart | tr -s ' '");
    cr_assert_eq(result.status, 0, "%s", result.err);
    expect_text(result.out, "| first | 3.00 (2.00-4.00) |");
    expect_text(result.out, "| second | 12.00 (12.00-12.00) |");
    expect_text(result.out, "| extra | 9.00 (9.00-9.00) |");
    expect_text(result.out, "| geometric mean | 6.00 |");
    expect_text(result.out, ">6.00×</text>");
    expect_text(result.out, ">a &#60; b</text>");
}

Test(bench, quartiles_interpolate_between_rounds)
{
    struct command_result result =
        with_known_suite("bench -a 'ours:suite WHO=ours' -w first -r 4 | tr -s ' '");
    expect_text(result.out, "ours 2.50 1.75-3.50");
}

Test(bench, a_failed_run_is_reported_and_never_averaged_in)
{
    struct command_result result =
        with_known_suite("set -o pipefail; bench -a 'bad:suite WHO=broken' | tr -s ' '");
    cr_expect_eq(result.status, 1);
    expect_text(result.err, "second under bad failed: exit status 1");
    expect_text(result.out, "second FAILED");
    expect_text(result.out, "geometric mean -");
}

Test(bench, runs_are_interleaved_and_shuffled)
{
    struct command_result result = with_known_suite(
        "bench -a 'ours:suite WHO=ours' -w first -r 40 >/dev/null; paste - - <runs | sort -u");
    cr_expect_str_eq(result.out,
                     "first WHO=glibc\tfirst WHO=ours\nfirst WHO=ours\tfirst WHO=glibc\n");
}

Test(bench, bad_arguments_are_named)
{
    static const char *const cases[][2] = {
        {"-w private,privat", "no workload matches 'privat'"},
        {"-w private -s nsink", "no subject matches 'nsink'"},
        {"-w private -s glibc -a old:missing.so", "missing.so: No such file"},
        {"-r 0", "--rounds takes a whole number"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct command_result result = run_command(DEADLINE, "$BUILD/bench/bench %s", cases[i][0]);
        cr_expect_eq(result.status, 2);
        expect_text(result.err, cases[i][1]);
    }
}

Test(bench, every_workload_passes_its_own_check)
{
    struct command_result result =
        run_ok(DEADLINE, "$BUILD/bench/workload list 1 | while read -r name _; do\n"
                         "    $BUILD/bench/workload waits $name 1 5 || exit\n"
                         "done");
    expect_text(result.out, "rate=");
}

Test(bench, a_lock_that_excludes_nobody_fails_the_check)
{
    struct command_result result =
        run_command(DEADLINE, "printf 'int pthread_mutex_%%s(void) { return 0; }' lock unlock |\n"
                              "    cc -shared -fPIC -x c - -o broken.so &&\n"
                              "$BUILD/bench/bench -w long -s glibc -a none:broken.so -r 3 -W 0");
    cr_expect_eq(result.status, 1, "%s", result.err);
    expect_text(result.err, "wrong result");
    expect_text(result.err, "long under none failed");
}

Test(bench, a_library_that_does_not_load_is_not_measured)
{
    struct command_result result = run_command(
        DEADLINE, "echo text >bad.so; $BUILD/bench/bench -w single -s glibc -a bad:bad.so -d 5");
    cr_expect_eq(result.status, 1);
    expect_text(result.err, "was not loaded");
}
