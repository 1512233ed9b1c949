/* What every command has in common: help, hints, colour, pipes and exit codes. */
#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 60
};

Test(cli_manners, every_command_has_help_with_examples)
{
    char *names =
        run_ok(DEADLINE, "$CLI --help | sed -n '/^Commands:/,/^$/s/^  \\([a-z]\\+\\) .*/\\1/p'")
            .out;
    expect_line(names, "^report$");
    for (char *name = strtok(names, "\n"); name; name = strtok(NULL, "\n")) {
        const char *help = run_ok(DEADLINE, "$CLI %s --help", name).out;
        expect_line(help, "^Usage: lockstat ");
        expect_line(help, "^Examples:$");
        expect_width(help, 100);
        cr_expect_str_eq(run_ok(DEADLINE, "$CLI help %s", name).out, help);
    }
}

Test(cli_manners, version)
{
    cr_expect_str_eq(run_ok(DEADLINE, "$CLI --version").out, "lockstat " LOCKSTAT_VERSION "\n");
}

Test(cli_manners, mistakes_are_named_and_give_2)
{
    static const char *const cases[][2] = {
        {"", "^Usage: lockstat"},
        {"reprot", "^lockstat: .*did you mean 'report'"},
        {"./server", "did you mean 'lockstat run -- ./server'"},
        {"report --stakcs", "did you mean '--stacks'"},
        {"run -output x true", "did you mean '--output'"},
        {"report --by lokc",
         "--by takes site, lock, holder, thread or module.*did you mean 'lock'"},
        {"report --top", "--top needs a value"},
        {"report --top -3", "--top takes a whole number"},
        {"report --stacks=yes", "--stacks takes no value"},
        {"report --interval soon", "--interval takes a duration"},
        {"report --interval 1s " SAMPLE, "needs a running process"},
        {"report --wrapper f --no-wrappers", "contradict"},
        {"report a b", "did not expect 'b'"},
        {"report missing.json", "cannot open missing.json: No such file"},
        {"run", "usage: lockstat run"},
        {"run --policy fast true", "--policy takes biased, adaptive, aqs, aqs-fair or native"},
        {"run -o no/such/folder echo started", "cannot write no/such/folder"},
        {"run -o . echo started", "cannot write .: Is a directory"},
        {"run --top x echo started", "--top takes a whole number"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct command_result result = run_command(DEADLINE, "$CLI %s", cases[i][0]);
        cr_expect_eq(result.status, 2, "lockstat %s gave %d", cases[i][0], result.status);
        cr_expect_str_empty(result.out);
        expect_line(result.err, cases[i][1]);
    }
}

Test(cli_manners, flags_have_several_spellings)
{
    const char *expected = run_ok(DEADLINE, "$CLI report --sort spin_wins --top 1 " SAMPLE).out;
    cr_expect_str_eq(run_ok(DEADLINE, "$CLI report " SAMPLE " --sort=Spin-Wins -n1").out, expected);
    run_ok(DEADLINE, "$CLI report --sort blame_ns -- " SAMPLE);
}

Test(cli_manners, colour_is_for_terminals_that_want_it)
{
    static const char on_terminal[] = "script -qec '$CLI report " SAMPLE "' /dev/null";
    expect_line(run_ok(DEADLINE, "TERM=xterm NO_COLOR= %s", on_terminal).out, "\033\\[1m");
    expect_no_line(run_ok(DEADLINE, "TERM=xterm NO_COLOR=1 %s", on_terminal).out, "\033");
    expect_no_line(run_ok(DEADLINE, "TERM=dumb %s", on_terminal).out, "\033");
    expect_no_line(run_ok(DEADLINE, "TERM=xterm $CLI report " SAMPLE).out, "\033");
}

Test(cli_manners, a_closed_pipe_is_quiet_and_a_full_disk_is_not)
{
    static const char closed_pipe[] = "mkfifo p; exec 3<>p 4>p 3<&-; rm p";
    cr_expect_str_empty(run_command(DEADLINE, "%s; $CLI report " SAMPLE " >&4", closed_pipe).err);
    cr_expect_str_empty(
        run_ok(DEADLINE, "%s; trap '' PIPE; $CLI report -f json " SAMPLE " >&4", closed_pipe).err);

    struct command_result full = run_command(DEADLINE, "$CLI report " SAMPLE " >/dev/full");
    cr_expect_eq(full.status, 2);
    expect_line(full.err, "No space left");
}
