/* run, list, clean, and report on real processes. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <signal.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum {
    DEADLINE = 120
};

/* Starts a puppet as $pid, and defines `tell WORDS`, which returns once it has obeyed. */
#define LIVE_PUPPET                                                                                \
    "coproc PUPPET { LD_PRELOAD=$LIB exec $PROGRAMS/puppet; }; pid=$PUPPET_PID; "                  \
    "tell() { echo \"$*\" >&${PUPPET[1]}; read -r -u ${PUPPET[0]}; }; "
#define UNTIL(condition) "until " condition "; do sleep 0.02; done; "

Test(cli_run, streams_and_status_are_the_programs)
{
    struct command_result result = run_command(
        DEADLINE, "echo early 7 | $CLI run -- sh -c '$PROGRAMS/puppet; echo oops >&2; exit 42'");
    cr_expect_eq(result.status, 42);
    cr_expect_str_eq(result.out, "done\n");
    expect_line(result.err, "^oops$");
    expect_line(result.err, " 7 +early +puppet.c:[0-9]+$");
    cr_expect_eq(run_command(DEADLINE, "$CLI run $PROGRAMS/puppet early 1 wrong 2>&-").status, 1);
    cr_expect_str_eq(run_ok(DEADLINE, "$CLI run echo --top -o").out, "--top -o\n");
}

Test(cli_run, the_program_inherits_nothing_of_ours)
{
    static const char probe[] =
        "sh -c 'grep -E \"^Sig(Blk|Ign)\" /proc/self/status; ls /proc/self/fd'";
    cr_expect_str_eq(run_ok(DEADLINE, "env --ignore-signal=HUP,CHLD $CLI run -o p %s", probe).out,
                     run_ok(DEADLINE, "env --ignore-signal=HUP,CHLD %s", probe).out);
}

Test(cli_run, a_program_that_cannot_start)
{
    struct command_result missing = run_command(DEADLINE, "$CLI run no-such-program");
    cr_expect_eq(missing.status, 127);
    expect_line(missing.err, "^lockstat: cannot run no-such-program: No such file");
    cr_expect_eq(run_command(DEADLINE, "touch plain; $CLI run ./plain").status, 126);
}

Test(cli_run, a_signal_reaches_the_program_and_the_report_still_comes)
{
    struct command_result result = run_command(
        DEADLINE,
        "mkfifo in; exec 3<>in; echo early 3 >&3; $CLI run $PROGRAMS/puppet <in >out & " UNTIL(
            "[ -s out ]") "kill -TERM $!; wait $!");
    cr_expect_eq(result.status, 128 + SIGTERM);
    expect_line(result.err, " 3 +early ");
    expect_line(result.err, "^Where locks are taken$");
}

Test(cli_run, policy_and_an_existing_preload)
{
    expect_line(run_ok(DEADLINE, "LD_PRELOAD=libm.so.6 $CLI run printenv LD_PRELOAD").out,
                "^/.*/liblockstat.so:libm.so.6$");
    expect_line(run_ok(DEADLINE, "$CLI run --policy AQS-Fair $PROGRAMS/puppet early 1").err,
                "policy aqs-fair");
}

Test(cli_run, the_library_is_found_when_installed_even_under_a_name_with_spaces)
{
    run_ok(
        DEADLINE,
        "mkdir -p 'a b/bin' 'a b/lib/lockstat'; cp $CLI 'a b/bin'; ln -s 'a b/bin/lockstat' link");
    expect_line(run_command(DEADLINE, "./link run true").err, "cannot find liblockstat.so");
    expect_line(
        run_ok(DEADLINE, "cp $LIB 'a b/lib/lockstat'; ./link run $PROGRAMS/puppet early 4").err,
        " 4 +early ");
}

Test(cli_run, it_says_why_there_is_no_table)
{
    const char *text =
        run_ok(
            DEADLINE,
            "echo 'int main(void) { return 0; }' | cc -xc -static - -o alone && $CLI run ./alone")
            .err;
    expect_line(text, "^lockstat: not profiled: ./alone is statically linked");
    expect_no_line(text, "acquisition");
    expect_line(
        run_ok(DEADLINE, "echo \"#!$PWD/alone\" >script; chmod +x script; $CLI run ./script").err,
        "alone is statically linked");
    expect_line(run_ok(DEADLINE, "$CLI run true").err,
                "^lockstat: no counts: true and its children");
    expect_line(run_ok(DEADLINE, "LOCKSTAT_STATS=off $CLI run $PROGRAMS/puppet early 1").err,
                "LOCKSTAT_STATS is off");
    json_t *empty =
        parse_report(run_ok(DEADLINE, "$CLI run -o p true && $CLI report -f json p").out);
    cr_expect(json_is_array(json_object_get(empty, "sites")));
}

Test(cli_run, a_program_for_another_architecture_or_user_is_named_as_such)
{
    /* Byte 18 is the machine: 0xb7 is AArch64. */
    expect_line(run_command(DEADLINE, "cp /bin/true arm; printf '\\xb7' | dd of=arm bs=1 seek=18 "
                                      "conv=notrunc status=none; $CLI run ./arm")
                    .err,
                "another architecture");
    struct statvfs mount;
    if (geteuid() != 0 || statvfs(scratch_folder(), &mount) != 0 || (mount.f_flag & ST_NOSUID))
        return; /* there is no way to make such a file */
    expect_line(
        run_ok(
            DEADLINE,
            "cp /bin/true theirs && chown 65534 theirs && chmod 4755 theirs && $CLI run ./theirs")
            .err,
        "theirs is setuid");
}

Test(cli_run, many_children_are_reported_whole_and_leave_nothing)
{
    json_t *report = parse_report(
        run_ok(DEADLINE, "$CLI run -o p $PROGRAMS/puppet children 100 early 5 >/dev/null && cat p")
            .out);
    cr_expect_eq(report_figure(report, "late", "acquired"), 100);
    cr_expect_eq(report_figure(report, "early", "acquired"), 5);
    cr_expect_str_empty(run_ok(DEADLINE, "$CLI list").out);
}

Test(cli_run, report_shows_the_last_run_again)
{
    run_ok(DEADLINE,
           "$CLI run $PROGRAMS/puppet early 9; $CLI run $PROGRAMS/puppet early 2 children 3");
    json_t *report = parse_report(run_ok(DEADLINE, "$CLI report -f json").out);
    cr_expect_eq(report_figure(report, "early", "acquired"), 2);
    cr_expect_eq(report_figure(report, "late", "acquired"), 3);
}

Test(cli_run, a_live_process_and_the_same_after_kill_9)
{
    run_ok(DEADLINE,
           LIVE_PUPPET "tell early 11; tell stall; " UNTIL(
               "$CLI report >live && grep -q 'Waiting now' live") "sleep 0.1; $CLI report -o "
                                                                  "live.json $pid; $CLI list "
                                                                  ">list; $CLI clean >cleaned; "
                                                                  "kill -9 $pid; wait $pid; $CLI "
                                                                  "report $pid >dead");
    expect_line(run_ok(DEADLINE, "cat live").out,
                "victim \\(puppet.c:[0-9]+\\) +stall \\(puppet.c:");
    json_t *live = parse_report(run_ok(DEADLINE, "cat live.json").out);
    cr_expect_geq(report_figure(live, "victim", "wait_ns"), 100000000);
    expect_line(run_ok(DEADLINE, "cat list").out, " running .* biased +12 .*puppet");
    expect_line(run_ok(DEADLINE, "cat cleaned").out, "of 0 ended processes.*1 still running");
    expect_line(run_ok(DEADLINE, "cat dead").out, " 11 .*early ");

    expect_line(run_ok(DEADLINE, "$CLI clean --dry-run").out, "^Would remove the counts of 1 ");
    json_t *list = parse_report(run_ok(DEADLINE, "$CLI list --format json").out);
    cr_expect_eq(json_array_size(json_object_get(list, "processes")), 1);
    expect_line(run_ok(DEADLINE, "$CLI clean").out, "^Removed the counts of 1 ");
    expect_line(run_command(DEADLINE, "$CLI report").err, "no process has counts");
}

/* The new stack takes a part of the old calls too, as samples share them out anew. */
Test(cli_run, an_interval_covers_only_its_window)
{
    json_t *window =
        parse_report(run_ok(DEADLINE, LIVE_PUPPET
                            "tell early 5000; tell late 100000; "
                            "$CLI report --interval 10m -f json $pid 2>said & " UNTIL(
                                "grep -qs watching said") "tell later 777; kill -INT $!; wait $!")
                         .out);
    cr_expect_null(report_site(window, "early"));
    cr_expect_eq(report_figure(window, "late", "acquired"), 777);
    cr_expect(json_is_true(json_object_get(window, "is_interval")));
}

Test(cli_run, report_does_not_guess_between_running_processes)
{
    struct command_result result = run_command(
        DEADLINE, LIVE_PUPPET
        "tell early 1; mkfifo in; LD_PRELOAD=$LIB $PROGRAMS/puppet <in >out & "
        "exec 3>in; echo late 1 >&3; " UNTIL("[ -s out ]") "$CLI report; $CLI report $PPID");
    cr_expect_eq(result.status, 2);
    expect_line(result.err, "2 processes are running on lockstat; name one: [0-9]+ \\(puppet\\), ");
    expect_line(result.err, "has no counts.*started without liblockstat.so");
}

Test(cli_run, a_threads_name_stays_text)
{
    const char *text = run_ok(DEADLINE, "$CLI run --by thread -o p $PROGRAMS/puppet name "
                                        "$'\\e[2J\\xff' early 1 && $CLI report --by thread p")
                           .out;
    expect_line(text, " 1 .*\\\\x1b\\[2J\\\\xff +[0-9]+/[0-9]+$");
    expect_no_line(text, "\033");
}

Test(cli_run, the_example_blames_the_auditor)
{
    struct command_result result = run_ok(DEADLINE, "$CLI run $BUILD/examples/bank");
    expect_line(result.out, "the books balance");
    expect_line(result.err, "^Where threads wait.*\n.*\n.* record_transfer +bank.c:");
    expect_line(result.err, "^Who is to blame.*\n.*\n.* audit +bank.c:");
    expect_width(result.err, 100);
}

Test(cli_run, control_c_reaches_the_program_once_and_the_report_follows)
{
    run_ok(DEADLINE, "echo 'trap \"echo caught; n=1\" INT; $PROGRAMS/puppet early 6; touch ready; "
                     "until [ $n ]; do sleep 0.05; done; sleep 0.2' >job");
    const char *text =
        run_ok(DEADLINE, "mkfifo keys; (" UNTIL("[ -e ready ]") "printf '\\003'; " UNTIL(
                             "[ -e over ]") ") >keys & "
                                            "NO_COLOR=1 env --default-signal=INT script -qec 'exec "
                                            "$CLI run sh job' /dev/null <keys; "
                                            "status=$?; touch over; wait; exit $status")
            .out;
    expect_line(text, "caught");
    expect_no_line(text, "caught.*\n.*caught");
    expect_line(text, " 6 +early ");
}
