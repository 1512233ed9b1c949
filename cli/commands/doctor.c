#include "cli/doctor/checkup.h"
#include "cli/util/result.h"
#include "cli/util/terminal.h"

#include <stdlib.h>
#include <string.h>

enum {
    FORMAT_VERSION = 1,
    HEALTH_WIDTH = 9,
    TEXT_INDENT = 21,
};

static const char *const health_names[] = {"ok", "limited", "problem"};

static size_t count_with(const struct checkup *checkup, enum health health)
{
    size_t count = 0;
    for (size_t i = 0; i < checkup->count; i++)
        count += checkup->findings[i].health == health;
    return count;
}

static void print_finding(const struct finding *finding)
{
    static const enum style styles[] = {STYLE_GOOD, STYLE_WARNING, STYLE_BAD};
    char *label =
        xprintf("%s%-*s%s%-*s", terminal_style(stdout, styles[finding->health]), HEALTH_WIDTH,
                health_names[finding->health], terminal_style(stdout, STYLE_PLAIN),
                TEXT_INDENT - HEALTH_WIDTH, finding->check);
    print_hanging(stdout, label, TEXT_INDENT, finding->text);
    free(label);
    if (finding->remedy)
        print_wrapped(stdout, STYLE_DIM, TEXT_INDENT, "%s", finding->remedy);
}

static void print_text(const struct checkup *checkup)
{
    for (size_t i = 0; i < checkup->count; i++)
        print_finding(&checkup->findings[i]);
    size_t problems = count_with(checkup, HEALTH_PROBLEM);
    size_t limits = count_with(checkup, HEALTH_LIMITED);
    putchar('\n');
    if (problems)
        print_line(stdout, STYLE_BAD, "%zu problem%s.", problems, text_plural(problems));
    else if (limits)
        print_line(stdout, STYLE_BOLD, "lockstat works here, with %zu limit%s.", limits,
                   text_plural(limits));
    else
        print_line(stdout, STYLE_GOOD, "lockstat works here.");
}

static void print_json(const struct checkup *checkup)
{
    json_t *findings = json_array();
    for (size_t i = 0; i < checkup->count; i++) {
        const struct finding *finding = &checkup->findings[i];
        json_array_append_new(findings, json_pack("{ss ss so so}", "check", finding->check,
                                                  "result", health_names[finding->health], "text",
                                                  result_string(finding->text), "remedy",
                                                  result_string(finding->remedy)));
    }
    result_print(json_pack("{si so}", "version", FORMAT_VERSION, "findings", findings), stdout);
}

static int doctor_main(const struct arguments *arguments)
{
    struct checkup checkup = {0};
    check_machine(&checkup);
    check_library(&checkup);
    if (arguments->operand_count)
        check_program(&checkup, arguments->operands[0]);
    (result_is_json(arguments) ? print_json : print_text)(&checkup);
    int code = count_with(&checkup, HEALTH_PROBLEM) ? EXIT_FINDING : EXIT_FINE;
    free(checkup.findings);
    arena_free(&checkup.arena);
    return code;
}

const struct command doctor_command = {
    .name = "doctor",
    .summary = "check this machine, and whether a program can be preloaded",
    .operands = "[PROGRAM]",
    .description =
        "Says what this machine allows (membarrier, shared memory, CPUs and their quota), and "
        "tries "
        "the library on a small program of its own. Run it where the real program runs: in the "
        "same container, as the same user. PROGRAM is read, never run.\n"
        "Exits with 1 if there is a problem. A limit only costs speed or detail.",
    .operand_kind = OPERANDS_PROGRAM,
    .max_operands = ANY_NUMBER,
    .flags = {result_flags},
    .examples =
        (const struct example[]){
            {"Check the machine", "lockstat doctor"},
            {"And a program", "lockstat doctor mariadbd"},
            {0},
        },
    .main = doctor_main,
};
