/* The real locks under forced interleavings. The harness is in tests/stress/. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>

/* The harness has a deadline for each round; this one is for a run as a whole on a busy machine. */
enum {
    DEADLINE = 600,
};

static const char *run_stress(const char *what)
{
    return run_ok(DEADLINE, "\"$SOURCE/tests/stress/run\" \"$BUILD\" %s", what).out;
}

Test(stress, every_lock_holds_and_every_rare_path_runs)
{
    expect_line(run_stress("short"), "^all [1-9][0-9]+ hooks ran$");
}

Test(stress, asan_and_ubsan_find_nothing)
{
    expect_line(run_stress("asan"), "^[1-9][0-9]* runs passed");
}

Test(stress, tsan_finds_nothing)
{
    expect_line(run_stress("tsan"), "^[1-9][0-9]* runs passed");
}

Test(stress, the_release_build_has_no_hook)
{
    const char *search = "grep -caE 'fault_(race|fails|reached)|revoked with the owner inside'";
    expect_line(run_ok(DEADLINE, "%s \"$BUILD/stress/plain/liblockstat.so\"", search).out,
                "^[1-9]");
    expect_line(run_command(DEADLINE, "cat \"$BUILD\"/lib*.* \"$CLI\" | %s", search).out, "^0$");
}
