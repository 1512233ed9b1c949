/* Runs every scenario of tests/scenarios/ on plain glibc and under each policy. */
#include "tests/scenarios/support/scenario.h"
#include "tests/support/command.h"
#include "tests/support/preload.h"

#include <criterion/criterion.h>
#include <stdio.h>

enum {
    DEADLINE = 90 /* longer than a scenario's own watchdog, which lets the others still run */
};

static bool is_one_warning(const char *text)
{
    return strncmp(text, "lockstat: ", strlen("lockstat: ")) == 0 &&
           strchr(text, '\n') == text + strlen(text) - 1;
}

/* `line` is from the program's --list. Returns false if the machine does not allow it. */
static bool run_scenario(const char *program, const char *line, const char *policy)
{
    char name[128], temperature[8];
    cr_assert(sscanf(line, "%127s %7s", name, temperature) == 2);
    struct command_result result = run_command(DEADLINE, "%s $BUILD/tests/scenarios/%s %s %s",
                                               preloaded(policy), program, name, temperature);
    if (result.status == SCENARIO_SKIPPED)
        return false;
    bool quiet = !*result.err || (strstr(line, " may-warn") && is_one_warning(result.err));
    cr_expect(result.status == 0 && quiet && !*result.out, "%s %s under %s: status %d\n%s%s",
              program, line, policy ? policy : "glibc", result.status, result.out, result.err);
    return true;
}

static void run_program(const char *program, const char *policy)
{
    char *list = run_ok(DEADLINE, "$BUILD/tests/scenarios/%s --list", program).out;
    cr_assert(*list, "%s has no scenarios", program);
    bool fair = policy && strcmp(policy, "aqs-fair") == 0;
    int skipped = 0;
    for (char *rest, *line = strtok_r(list, "\n", &rest); line;
         line = strtok_r(NULL, "\n", &rest)) {
        if (!(fair && strstr(line, " needs-barge")))
            skipped += !run_scenario(program, line, policy);
    }
    if (skipped)
        cr_skip_test("this machine does not allow %d of the scenarios", skipped);
}

#define UNDER(program, name, policy)                                                               \
    Test(traps, program##_##name)                                                                  \
    {                                                                                              \
        run_program(#program, policy);                                                             \
    }
#define PROGRAM(program)                                                                           \
    UNDER(program, glibc, NULL)                                                                    \
    UNDER(program, biased, "biased")                                                               \
    UNDER(program, adaptive, "adaptive")                                                           \
    UNDER(program, aqs, "aqs")                                                                     \
    UNDER(program, aqs_fair, "aqs-fair")                                                           \
    UNDER(program, native, "native")

PROGRAM(cancellation)
PROGRAM(forking)
PROGRAM(guest)
PROGRAM(lifetime)
PROGRAM(memory)
PROGRAM(mixed)
PROGRAM(others)
PROGRAM(ownership)
PROGRAM(preemption)
PROGRAM(realtime)
PROGRAM(sandbox)
PROGRAM(signals)
PROGRAM(symbols)
