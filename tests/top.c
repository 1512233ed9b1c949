/* `lockstat top` on tests/programs/watched.c, in a tmux server of the test's own. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 100
};

/*
 * `see` and `lose` wait until an extended regular expression is, or is not, on the screen. The
 * first row of the list is the sixth line.
 */
static const char helpers[] =
    "set -e; export LC_ALL=C.UTF-8 SHELL=/bin/sh; unset NO_COLOR TMUX COLUMNS LINES\n"
    "t() { tmux -u -f /dev/null -S socket \"$@\"; }\n"
    "trap 'touch stop; t kill-server 2>/dev/null || true; wait' EXIT\n"
    "start() { rm -f ready; LD_PRELOAD=$LIB $PROGRAMS/watched \"$@\" >ready & pid=$!; "
    "  until [ -s ready ]; do sleep 0.02; done; }\n"
    "top() { t new-session -d -x 100 -y 30 "
    "  \"timeout --foreground 120 $CLI top $*; echo left with \\$?; sleep 90\"; }\n"
    "keys() { t send-keys \"$@\"; }\n"
    "await() { end=$((SECONDS + 30)); while ((SECONDS < end)); do t capture-pane -p >screen; "
    "  if sed -n \"${3:-1,\\$}p\" screen | grep -E -- \"$2\" >/dev/null; then now=see; "
    "  else now=lose; fi; [ $now != $1 ] || return 0; sleep 0.05; done; "
    "  echo \"did not $1: $2\"; cat screen; return 1; }\n"
    "see() { await see \"$@\"; }; lose() { await lose \"$@\"; }; first() { see \"$1\" 6; }\n";

static struct command_result with_helpers(const char *script)
{
    return run_ok(DEADLINE, "%s%s", helpers, script);
}

Test(top, sorts_filters_and_switches_views)
{
    with_helpers("start; top -i 200ms $pid; first 'post_entry +watched.c:[0-9]+'; see 'WAIT/s▼'\n"
                 "keys '>'; see 'BLAME/s▼'; first audit_slowly\n"
                 "keys '>'; first tick_alone; keys r; see 'ACQ/s▲'; lose tick_alone 6\n"
                 "keys / a u d x BSpace; see 'Filter: aud '; lose post_entry; first audit_slowly\n"
                 "keys Enter; see /aud; keys Escape; see post_entry\n"
                 "keys 2; first ledger; keys Tab; see 'BLAME/s▼'; first audit_slowly\n"
                 "keys 6; see SIGNAL/s; first tick_alone\n"
                 "keys q; see 'left with 0'; lose Sites");
}

Test(top, opens_a_site_to_its_holders_and_stacks)
{
    with_helpers("start; top -i 200ms; keys c; see '^wait [0-9.]+s |^wait [0-9]{3}ms '; keys "
                 "Space; see PAUSED\n"
                 "first post_entry; keys Enter; see 'Waits for these holders'\n"
                 "see '% .* audit_slowly \\(watched.c:'; see 'from run_clerk'; see ledger\n"
                 "keys '?'; see 'Reverse the order'; keys Escape; see 'Waits for these holders'\n"
                 "keys Escape; see 'WAIT▼'; keys End k j Home / tick Enter Enter\n"
                 "see '^tick_alone'; see clockwork");
}

Test(top, shows_the_last_interval_until_the_process_ends)
{
    with_helpers("start; top -i 100ms; first post_entry\n"
                 "touch calm; lose post_entry; see tick_alone; see 'wait 0/s'\n"
                 "keys c; first post_entry; keys c '+'; lose post_entry; see 'every 0.25s'\n"
                 "touch stop; see ENDED; first post_entry; keys q; see 'left with 0'");
}

Test(top, follows_the_terminals_size)
{
    with_helpers("start; export COLUMNS=100; top -i 200ms; first post_entry; lose PARKS\n"
                 "t resize-window -x 150 -y 12; see PARKS; see Help 12\n"
                 "t resize-window -x 50 -y 8; lose HOLD; first post_entry; see Help 8\n"
                 "t resize-window -x 3 -y 2; keys Down Enter End Escape; lose Help\n"
                 "t resize-window -x 100 -y 30; see Sites; see Quit 30");
}

Test(top, offers_a_choice_among_processes)
{
    with_helpers("start one; one=$pid; start two; top; see 'Choose a process'; see 'watched two'\n"
                 "keys Down Enter; see \"pid $pid,\"; keys p; see 'Choose a process'\n"
                 "keys Enter; see \"pid $one,\"");
}

Test(top, names_stay_text_and_colour_can_be_refused)
{
    with_helpers("start $'\\e]0;title\\a'; export NO_COLOR=1; top --by thread -i 200ms\n"
                 "see '\\\\x1b\\[31mred\\\\x07\\\\x0a\\\\xff'; see 'watched \\\\x1b]0;title'\n"
                 "t capture-pane -pe >styled; cat styled; grep -qE $'\\e\\\\[([0-9]+;)*7m' styled\n"
                 "if grep $'\\e\\\\[[0-9;]*[34][0-7]m' styled; then exit 1; fi");
}

Test(top, prints_plain_intervals_without_a_terminal)
{
    char *out =
        with_helpers("start; $CLI top -i 300ms -n 3 >out; grep -c WAIT/s out; cat out\n"
                     "$CLI top --by thread -i 300ms -n 3\n"
                     "$CLI top -i 10ms | head -1 || true\n"
                     "$CLI top -i 20ms >rest 2>&1 & until [ -s rest ]; do sleep 0.02; done\n"
                     "touch stop; wait $!; tail -1 rest")
            .out;
    cr_assert(strncmp(out, "3\n", 2) == 0, "%s", out);
    expect_text(out, "post_entry");
    expect_text(out, "\\x1b[31mred");
    expect_text(out, "lockstat: the process has ended");
    cr_assert_null(strchr(out, '\033'));
}

Test(top, a_thread_that_only_waits_loses_a_second_each_second)
{
    with_helpers("start stuck; top -i 200ms; see '^wait (2.0.|1.9.)s/s'\n"
                 "see '^ +(1.0.s|9[5-9].ms) .* post_entry'; see 'threads waiting (2.0|1.9)'\n"
                 "keys 4 / red Enter Enter; see 'Waits now for'; see 'mutex ledger at post_entry'");
}

Test(top, a_saved_profile_gives_its_totals)
{
    expect_line(run_ok(DEADLINE, "$CLI top " SAMPLE).out, "^ *WAIT +BLAME ");
}

Test(top, says_why_there_is_nothing_to_watch)
{
    with_helpers("top 999999; see 'lockstat: .*999999'; see 'left with 2'");
    cr_assert_eq(run_command(DEADLINE, "$CLI top").status, 2);
    expect_text(run_command(DEADLINE, "$CLI top --by thread --sort blame").err,
                "no column 'blame'");
}
