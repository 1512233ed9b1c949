#include "cli/command.h"

#include "cli/util/memory.h"
#include "cli/util/terminal.h"

#include <stdlib.h>
#include <string.h>

enum {
    SUMMARY_INDENT = 14,
    FLAG_HELP_INDENT = 26,
};

static void print_heading(FILE *out, const char *heading)
{
    fputc('\n', out);
    print_line(out, STYLE_BOLD, "%s", heading);
}

static void print_examples(FILE *out, const struct example *examples)
{
    if (examples)
        print_heading(out, "Examples:");
    for (const struct example *example = examples; example && example->line; example++) {
        print_wrapped(out, STYLE_DIM, 2, "# %s", example->purpose);
        fprintf(out, "  %s\n", example->line);
    }
}

void print_overview(FILE *out)
{
    static const struct example examples[] = {
        {"Run a program and see where it waits", "lockstat run -- ./server --port 8080"},
        {"Look at one that was started with LD_PRELOAD=liblockstat.so", "lockstat report 4242"},
        {0},
    };
    fputs("Usage: lockstat COMMAND [FLAGS] [ARGUMENTS]\n\n", out);
    print_wrapped(out, STYLE_PLAIN, 0,
                  "Runs unmodified programs on faster locks, and shows which lines wait for locks "
                  "and which lines are to blame.");
    print_heading(out, "Commands:");
    for (const struct command *const *command = commands; *command; command++) {
        char *label = xprintf("  %s ", (*command)->name);
        if (!(*command)->hidden)
            print_labelled(out, label, SUMMARY_INDENT, (*command)->summary);
        free(label);
    }
    print_examples(out, examples);
    print_heading(out, "Exit codes:");
    print_wrapped(out, STYLE_PLAIN, 2,
                  "0 fine, 1 a finding (a regression, a deadlock, a problem with the machine), "
                  "2 bad usage or an error. run gives the program's own, or 126 or 127 when the "
                  "program cannot start.");
    fputs(
        "\n'lockstat COMMAND --help' explains a command; 'lockstat --version' gives the version.\n",
        out);
}

static void print_flag(FILE *out, const struct flag *flag)
{
    char letter[] = {'-', flag->letter, ',', '\0'};
    char *label = xprintf("  %3s --%s %s ", flag->letter ? letter : "", flag->name,
                          flag->value ? flag->value : "");
    char *choices = flag->choices ? text_join(flag->choices) : NULL;
    char *help =
        choices ? xprintf("%s %s is %s.", flag->help, flag->value, choices) : xstrdup(flag->help);
    print_labelled(out, label, FLAG_HELP_INDENT, help);
    free(help);
    free(choices);
    free(label);
}

void print_help(FILE *out, const struct command *command)
{
    static const struct flag help = {.name = "help", .letter = 'h', .help = "Show this help."};
    fprintf(out, "Usage: lockstat %s%s%s%s\n", command->name,
            command_flag(command, 0) ? " [FLAGS]" : "", command->operands ? " " : "",
            command->operands ? command->operands : "");
    for (const char *paragraph = command->description; paragraph && *paragraph;) {
        size_t length = strcspn(paragraph, "\n");
        fputc('\n', out);
        print_wrapped(out, STYLE_PLAIN, 0, "%.*s", (int)length, paragraph);
        paragraph += length + strspn(paragraph + length, "\n");
    }
    print_heading(out, "Flags:");
    for (size_t i = 0; command_flag(command, i); i++)
        print_flag(out, command_flag(command, i));
    print_flag(out, &help);
    print_examples(out, command->examples);
}

static int help_main(const struct arguments *arguments)
{
    if (arguments->operand_count == 0)
        print_overview(stdout);
    else
        print_help(stdout, command_named(arguments->operands[0]));
    return EXIT_FINE;
}

const struct command help_command = {
    .name = "help",
    .summary = "explain a command",
    .operands = "[COMMAND]",
    .description = "Lists the commands, or explains one of them.",
    .operand_kind = OPERANDS_WORD,
    .max_operands = 1,
    .examples = (const struct example[]){{"See the flags of report", "lockstat help report"}, {0}},
    .main = help_main,
};
