/* What finished processes leave behind is bounded, and nothing else is touched. */
#include "tests/support/command.h"
#include "tests/support/preload.h"

#include <criterion/criterion.h>

enum {
    DEADLINE = 90,
    KEPT = 32 + 1, /* the last process cannot count itself as finished */
    PROCESSES = 80,
};

static long run_processes(const char *settings)
{
    const char *count =
        run_ok(DEADLINE,
               "for i in $(seq %d); do %s %s $PROGRAMS/known_counts once >/dev/null; done; "
               "find \"$LOCKSTAT_DIR\" -type f -name 'lockstat-*' | wc -l",
               PROCESSES, settings, preloaded("biased"))
            .out;
    return strtol(count, NULL, 10);
}

Test(housekeeping, finished_segments_are_few_and_small)
{
    cr_expect_eq(run_processes(""), KEPT);
    cr_expect_str_eq(run_ok(DEADLINE, "find \"$LOCKSTAT_DIR\" -type f -size +64k | wc -l").out,
                     "1\n");
    cr_expect_str_empty(run_ok(DEADLINE, "find \"$LOCKSTAT_DIR\" -type f ! -perm 600").out);
}

Test(housekeeping, their_bytes_are_bounded_too)
{
    run_ok(DEADLINE,
           "cd \"$LOCKSTAT_DIR\"; for i in 1 2 3 4; do "
           "fallocate -l $((30 * 1048576 + 8)) lockstat-$UID-$i-$i; done; "
           "%s $PROGRAMS/known_counts once; test $(du -sm . | cut -f1) -le 64; "
           "test -e lockstat-$UID-4-4",
           preloaded("biased"));
}

Test(housekeeping, a_live_run_gets_all_its_children_and_a_dead_one_does_not)
{
    cr_expect_eq(run_processes("LOCKSTAT_RUN=$PPID-tag"), PROCESSES);
    run_ok(DEADLINE, "rm \"$LOCKSTAT_DIR\"/*");
    cr_expect_eq(run_processes("LOCKSTAT_RUN=2147483647-tag"), KEPT);
}

Test(housekeeping, a_live_process_keeps_its_segment)
{
    run_ok(DEADLINE,
           "export %s; $PROGRAMS/known_counts pause >lines & "
           "until grep -qs ready lines; do sleep 0.01; done; "
           "for i in $(seq %d); do $PROGRAMS/known_counts once; done; "
           "$CLI report $! >report; kill $!; grep -q takes_shared report",
           preloaded("biased"), PROCESSES);
}

Test(housekeeping, planted_files_are_left_alone)
{
    run_ok(DEADLINE,
           "%s $PROGRAMS/known_counts once; mv \"$LOCKSTAT_DIR\"/* victim; "
           "cksum victim >before; cd \"$LOCKSTAT_DIR\"; "
           "ln -s \"$SCRATCH/victim\" lockstat-$UID-1-1; mkfifo lockstat-$UID-2-2; "
           "mkdir lockstat-$UID-3-3; echo mine >notes",
           preloaded("biased"));
    cr_expect_eq(run_processes(""), KEPT);
    run_ok(DEADLINE, "cksum victim | cmp - before; cd \"$LOCKSTAT_DIR\"; "
                     "test -L *-1-1 -a -p *-2-2 -a -d *-3-3 -a -s notes");
}
