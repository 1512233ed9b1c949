/* Whatever is wrong with LOCKSTAT_DIR, the program runs on and is told once. */
#include "tests/support/command.h"
#include "tests/support/preload.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 90
};

static void expect_one_warning(const char *launcher, const char *setup, const char *scenario,
                               const char *cause)
{
    for (int i = 0; i < POLICY_COUNT; i++) {
        struct command_result run = run_ok(
            DEADLINE, "%s bash -ec '%s; LOCKSTAT_DIR=$SCRATCH/counts %s $BUILD/tests/scenarios/%s'",
            launcher, setup, preloaded(policies[i]), scenario);
        cr_expect(is_one_warning(run.err) && strstr(run.err, "/counts") && strstr(run.err, cause),
                  "under %s: %s", policies[i], run.err);
    }
}

/* A mount of its own, since root may write anywhere else. */
static void expect_one_warning_in_a_mount(const char *setup, const char *scenario,
                                          const char *cause)
{
    if (run_command(DEADLINE, "mkdir counts; unshare -rm mount -t tmpfs none counts").status != 0)
        cr_skip_test("this machine does not allow a private mount");
    expect_one_warning("unshare -rm", setup, scenario, cause);
}

Test(segment_folder, missing)
{
    expect_one_warning("", "true", "guest errno_is_kept warm", "No such file");
    expect_one_warning("", "true", "forking the_child_has_no_mutex_waiters warm", "No such file");
}

Test(segment_folder, not_a_folder)
{
    expect_one_warning("", "touch counts", "guest errno_is_kept warm", "Not a directory");
}

Test(segment_folder, read_only)
{
    expect_one_warning_in_a_mount("mount -t tmpfs -o ro none counts", "guest errno_is_kept warm",
                                  "Read-only");
}

Test(segment_folder, full_from_the_start)
{
    expect_one_warning_in_a_mount(
        "mount -t tmpfs -o size=64k none counts; fallocate -l 64k counts/filler",
        "guest errno_is_kept warm", "No space");
}

Test(segment_folder, filled_while_the_program_runs)
{
    expect_one_warning_in_a_mount("mount -t tmpfs -o size=128k none counts",
                                  "scale call_sites cold", "No space");
}
