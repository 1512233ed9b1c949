/* liblockstat-sync: its scenarios, what it exports, and programs built against it once installed.
 */
#include <criterion/criterion.h>

#include "tests/support/command.h"
#include "tests/support/preload.h"
#include "tests/support/report.h"

enum {
    DEADLINE = 300
};

#define EACH_SCENARIO(filter)                                                                      \
    "set -o pipefail; $BUILD/tests/sync/scenarios --list | grep " filter                           \
    " | while read -r name mode; do "                                                              \
    "%s $BUILD/tests/sync/scenarios $name $mode || { echo $name failed; exit 1; }; done"

/* The build is up to date, so this only copies. */
#define INSTALL                                                                                    \
    "set -e; MAKEFLAGS= make -s -C \"$SOURCE\" -o all BUILD=\"$BUILD\" install "                   \
    "PREFIX=$SCRATCH/usr >&2; "                                                                    \
    "export PKG_CONFIG_PATH=$SCRATCH/usr/lib/pkgconfig LD_LIBRARY_PATH=$SCRATCH/usr/lib; "         \
    "shared=$(pkg-config --cflags --libs lockstat-sync); "                                         \
    "static=\"-Wl,-Bstatic $shared -Wl,-Bdynamic\"; "                                              \
    "strict='-O2 -g -Wall -Wextra -Wpedantic -Werror'; "

Test(sync, every_part_behaves)
{
    run_ok(DEADLINE, EACH_SCENARIO("-v litmus"), preloaded(NULL));
}

Test(sync, every_part_behaves_while_it_is_counted)
{
    cr_assert_str_empty(run_ok(DEADLINE, EACH_SCENARIO("-v litmus"), preloaded("biased")).err);
}

Test(sync, litmus_tests_see_no_forbidden_outcome)
{
    run_ok(DEADLINE, EACH_SCENARIO("litmus"), preloaded(NULL));
}

Test(sync, both_libraries_define_the_headers_functions_and_nothing_else)
{
    run_ok(DEADLINE,
           "set -e; names() { nm --defined-only \"$@\" | awk 'NF == 3 && $2 != \"A\" "
           "{ sub(/@.*/, \"\", $3); print $3 }' | sort; }; "
           "grep -E '^[a-z]' \"$SOURCE/include/lockstat/sync.h\" | grep -vE '^(static|typedef)' | "
           "grep -oE 'lockstat_\\w+\\(' | tr -d '(' | sort >declared; "
           "names -g $BUILD/liblockstat-sync.a | diff declared -; "
           "names -D $BUILD/liblockstat-sync.so | diff declared -");
}

Test(sync, object_sizes_never_change)
{
    run_ok(DEADLINE,
           "for pair in wait:16 lock:64 condition:64 monitor:128 rwlock:96 stamped:96 semaphore:64 "
           "latch:64 barrier:96 rules:32 synchronizer:64 striped:4224 queue:256; do "
           "echo \"typedef char ${pair%%:*}[sizeof(lockstat_${pair%%:*}_t) == ${pair#*:} ? 1 : "
           "-1];\"; "
           "done | cc -std=c99 -Wpedantic -Werror -include \"$SOURCE/include/lockstat/sync.h\" "
           "-fsyntax-only -xc -");
}

Test(sync, examples_build_against_the_installed_library)
{
    struct command_result result =
        run_ok(DEADLINE,
               INSTALL "cd \"$SOURCE/examples/sync\"; "
                       "cc -std=c11 $strict pipeline.c $shared -o $SCRATCH/pipeline; "
                       "cc -std=c11 $strict cache.c $static -o $SCRATCH/cache; "
                       "cc -std=c11 $strict -static wait_group.c $shared -o $SCRATCH/wait_group; "
                       "cd $SCRATCH; readelf -d pipeline | grep -qF '[liblockstat-sync.so.1]'; "
                       "./pipeline; rm -r usr; ./cache; ./wait_group");
    cr_assert_str_eq(result.out, "the items add up to 600030000\n800000 lookups, 0 wrong\n"
                                 "8 jobs finished\n");
}

static void expect_counts(const char *build)
{
    static const char *const sites[][2] = {
        {"use_own", "mutex"},       {"use_monitor", "mutex"},       {"use_rwlock", "read"},
        {"use_stamped", "write"},   {"use_semaphore", "semaphore"}, {"use_latch", "latch"},
        {"use_barrier", "barrier"}, {"use_striped", "mutex"},       {"use_queue", "mutex"},
    };
    json_t *report = parse_report(
        run_ok(DEADLINE,
               INSTALL "program=$SOURCE/tests/sync/users/counted.c; %s -o counted; "
                       "LOCKSTAT_STATS=off LD_PRELOAD=$LIB ./counted; "
                       "$CLI run -o profile -- ./counted; $CLI report --format json profile",
               build)
            .out);
    for (size_t i = 0; i < sizeof sites / sizeof *sites; i++) {
        cr_assert_eq(report_figure(report, sites[i][0], "acquired"), 1000, "%s", sites[i][0]);
        cr_assert_str_eq(
            json_string_value(json_object_get(report_site(report, sites[i][0]), "kind")),
            sites[i][1]);
    }
    cr_assert_gt(report_figure(report, "use_monitor", "biased"), 0);
    cr_assert_eq(report_figure(report, "time_out", "timeouts"), 1);
    cr_assert_eq(report_figure(report, "fail_to_try", "failed_tries"), 1);
    cr_assert_eq(report_figure(report, "await_lock", "contended"), 1);
    cr_assert_geq(report_figure(report, "await_lock", "wait_ns"), 20000000);
    cr_assert_geq(report_figure(report, "hold_lock", "blame_ns"), 18000000);
}

Test(sync, is_counted_when_shared)
{
    expect_counts("cc $strict \"$program\" $shared");
}

Test(sync, is_counted_when_static)
{
    expect_counts("cc $strict -fPIE -pie \"$program\" $static");
}

Test(sync, is_counted_when_static_without_pie)
{
    expect_counts("cc $strict -fno-PIE -no-pie \"$program\" $static");
}

Test(sync, is_usable_from_cxx)
{
    run_ok(DEADLINE, INSTALL "c++ -std=c++11 $strict -xc++ \"$SOURCE/tests/sync/users/counted.c\" "
                             "$shared -o counted; ./counted");
}
