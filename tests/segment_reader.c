/* The reader opens version 1 for ever, and trusts nothing. */
#include "stats/layout.h"
#include "tests/support/command.h"
#include "tests/support/preload.h"
#include "tests/support/report.h"
#include "tests/support/scenario_report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 60,
    SAMPLE_BYTES = 32768,
    SAMPLE_USED_BYTES = 19000,
    FIRST_RECORD = (sizeof(struct segment_header) + 63) / 64 * 64,
};

/* `poke OFFSET BYTES` changes the copy. */
#define UNPACK                                                                                     \
    "rm -f segment; gzip -dc \"$SOURCE/tests/samples/segment-v1.gz\" >segment; "                   \
    "poke() { printf \"$2\" | dd of=segment bs=1 seek=$1 conv=notrunc status=none; }; "

static size_t count_of(json_t *report, const char *array)
{
    return json_array_size(json_object_get(report, array));
}

Test(segment_reader, version_1_opens_with_its_figures)
{
    json_t *report = parse_report(run_ok(DEADLINE, UNPACK "$CLI report --format json segment").out);
    cr_expect_eq(count_of(report, "sites"), 13);
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "acquired"), 1004);
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "biased"), 871);
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "failed_tries"), 3);
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "wait_ns"), 151705772);
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "blame_ns"), 151705772);
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "hold_ns"), 160689200);
    cr_expect_eq(sum_of_sites(report, NULL, "mutex", "sleeping_holds"), 1);
    cr_expect_eq(sum_of_sites(report, NULL, "write", "wait_ns"), 150520733);
    cr_expect_eq(sum_of_sites(report, NULL, "read", "blame_ns"), 150520733);
    cr_expect_eq(sum_of_sites(report, NULL, "cond", "idle_ns"), 872);
    cr_expect_eq(sum_of_sites(report, NULL, "cond", "empty_signals"), 2);
    cr_expect_eq(count_of(report, "locks"), 4);
    cr_expect_eq(count_of(report, "threads"), 3);
    cr_expect_eq(count_of(report, "holds"), 1);
    cr_expect_eq(count_of(report, "waits"), 1);
    cr_expect_eq(count_of(report, "orders"), 1);
}

static void expect_refusal(const char *damage, size_t number, const char *bytes, const char *cause)
{
    struct command_result run =
        run_command(DEADLINE, UNPACK "%s %zu %s; $CLI report segment", damage, number, bytes);
    cr_expect(run.status == 2 && strstr(run.err, cause), "%s %zu: status %d, %s", damage, number,
              run.status, run.err);
}

Test(segment_reader, damage_is_refused_with_its_cause)
{
    expect_refusal("truncate -s", 100, "segment", "truncated");
    expect_refusal("truncate -s", SAMPLE_BYTES - 1, "segment", "truncated");
    expect_refusal("poke", offsetof(struct segment_header, version), "'\\2'", "newer");
    expect_refusal("poke", offsetof(struct segment_header, version), "'\\0'", "corrupt");
    expect_refusal("poke", offsetof(struct segment_header, used), "'\\1'", "corrupt");
    expect_refusal("poke", FIRST_RECORD + 1, "'\\377'", "corrupt");
    expect_refusal("poke", SAMPLE_BYTES - 8, "garbage", "corrupt");
    /* A sparse giant that claims to be in use. */
    expect_refusal("truncate -s 1T segment; poke", offsetof(struct segment_header, capacity),
                   "'\\0\\0\\0\\0\\0\\1\\0\\0\\0\\0\\0\\0\\0\\1'", "corrupt");
}

Test(segment_reader, random_damage_never_crashes_the_command)
{
    const char *statuses =
        run_ok(DEADLINE,
               "RANDOM=1; for i in $(seq 60); do " UNPACK "for j in 1 2 3 4; do "
               "poke $((RANDOM %% %d)) '\\377\\377'; done; "
               "$CLI report --stacks --histogram segment >/dev/null 2>&1; echo $?; done | sort -u",
               SAMPLE_USED_BYTES)
            .out;
    cr_expect_str_eq(statuses, "0\n2\n");
}

Test(segment_reader, only_regular_files_in_the_folder_are_opened)
{
    const char *out =
        run_ok(DEADLINE, UNPACK "cd \"$LOCKSTAT_DIR\"; ln -s \"$SCRATCH/segment\" lockstat-0-11-1; "
                                "mkfifo lockstat-0-22-2; mkdir lockstat-0-33-3; $CLI list 2>&1; "
                                "! $CLI report 11 && ! $CLI report 11258 && ! $CLI report 22")
            .out;
    expect_no_line(out, "sample");
}

Test(segment_reader, a_growing_segment_can_always_be_read)
{
    run_ok(DEADLINE,
           "%s $BUILD/tests/scenarios/scale threads_over_a_life cold & "
           "until $CLI report $! >/dev/null 2>&1; do sleep 0.01; done; "
           "while kill -0 $! 2>/dev/null; do $CLI report $! >/dev/null || exit; done; wait $!",
           preloaded("biased"));
}
