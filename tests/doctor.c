#include "tests/support/command.h"
#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <string.h>

enum {
    DEADLINE = 120,
    CANNOT_FILTER = 77,
};

#define UNWRAPPED " | tr -s ' \\n' ' '"

Test(doctor, passes_a_healthy_machine_and_leaves_nothing)
{
    char *out = run_ok(DEADLINE, "$CLI doctor $PROGRAMS/watched" UNWRAPPED
                                 " && ! ls -A $LOCKSTAT_DIR | grep -e doctor -e '[0-9]'")
                    .out;
    expect_text(out, "ok trial");
    expect_text(out, "ok stacks");
    expect_text(out, "watched can be preloaded");
    expect_text(out, "quota");
    expect_text(out, "lockstat works here");
    json_t *result = parse_report(run_ok(DEADLINE, "$CLI doctor --format json").out);
    cr_assert_geq(json_array_size(json_object_get(result, "findings")), 7);
    cr_assert_str_eq(run_ok(DEADLINE, "$CLI doctor --format json" FIELD_NAMES).out,
                     "check findings remedy result text version\n");
}

Test(doctor, notices_a_refused_membarrier)
{
    struct command_result run =
        run_command(DEADLINE, "$PROGRAMS/no_membarrier $CLI doctor" UNWRAPPED);
    if (run.status == CANNOT_FILTER)
        cr_skip_test("seccomp filters are not allowed here");
    cr_assert_eq(run.status, 0);
    expect_text(run.out, "limited membarrier refused");
}

Test(doctor, names_each_problem)
{
    const struct {
        const char *line, *finding;
        int status;
    } rows[] = {
        {"LOCKSTAT_DIR=/no/such $CLI doctor", "problem segments cannot write in /no/such", 1},
        {"LOCKSTAT_POLICY=fast $CLI doctor", "problem settings LOCKSTAT_POLICY=fast", 1},
        {"LOCKSTAT_STATS=off $CLI doctor", "limited settings LOCKSTAT_STATS=off", 0},
        {"cp $CLI . && ./lockstat doctor", "problem library cannot find", 1},
        {"echo broken >liblockstat.so && ./lockstat doctor", "problem trial", 1},
        {"taskset -c $(taskset -cp $$ | grep -o '[0-9]*$') $CLI doctor", "cpus 1 usable", 0},
        {"$CLI doctor ./missing", "problem program there is no program", 1},
        {"$CLI doctor ./main.c", "not an executable file", 1},
        {"cc -static main.c -o static && $CLI doctor ./static", "statically linked", 1},
        {"echo \"#!$PWD/static\" >script; chmod +x script; $CLI doctor ./script", "statically", 1},
        {"cc -s main.c -o bare && $CLI doctor ./bare", "limited names it is stripped", 0},
        {"cc -g main.c -o full && $CLI doctor ./full", "ok names", 0},
        {"$CLI doctor $'\\e[2J'", "no program '\\x1b[2J'", 1},
    };
    run_ok(DEADLINE, "echo 'int main(void) { return 0; }' >main.c");
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        struct command_result run = run_command(DEADLINE, "%s" UNWRAPPED, rows[i].line);
        cr_expect_eq(run.status, rows[i].status, "%s\n%s%s", rows[i].line, run.out, run.err);
        expect_text(run.out, rows[i].finding);
    }
}
