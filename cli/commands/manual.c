/* Writes a man page from the table of commands or the table of options. */
#include "cli/command.h"
#include "cli/util/memory.h"
#include "preload/options.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define COMMAND_PAGE_PREFIX "lockstat-"
#define LIBRARY_PAGE "liblockstat"

static void put_escaped(const char *text, bool literal)
{
    for (const char *at = text; *at; at++) {
        bool in_flag = at == text || at[-1] == ' ' || at[-1] == '-';
        if (*at == '\\')
            fputs("\\e", stdout);
        else if (*at == '\'' || *at == '`')
            fputs(*at == '`' && literal ? "\\(ga" : "\\(aq", stdout);
        else if (*at == '-' && (literal || in_flag))
            fputs("\\-", stdout);
        else if (*at == '\n')
            fputs("\n.PP\n\\&", stdout);
        else
            putchar(*at);
    }
}

static void prose(const char *text)
{
    fputs("\\&", stdout);
    put_escaped(text, false);
    putchar('\n');
}

static void section(const char *name, const char *text)
{
    printf(".SH %s\n", name);
    if (text)
        prose(text);
}

/* Starts an item of a list. `value` may be NULL. */
static void term(const char *name, const char *value)
{
    fputs(".TP\n\\fB", stdout);
    put_escaped(name, true);
    printf("\\fR%s\\fI%s\\fR\n", value ? " " : "", value ? value : "");
}

static void head(const char *page, int number, const char *summary)
{
    fputs(".TH ", stdout);
    for (const char *at = page; *at; at++)
        putchar(toupper((unsigned char)*at));
    printf(" %d \"\" \"lockstat %s\" \"lockstat manual\"\n.nh\n.ad l\n.SH NAME\n%s \\- ", number,
           LOCKSTAT_VERSION, page);
    prose(summary);
}

static void put_examples(const struct example *examples)
{
    if (examples)
        section("EXAMPLES", NULL);
    for (const struct example *example = examples; example && example->line; example++) {
        printf(".PP\n\\&");
        put_escaped(example->purpose, false);
        fputs(":\n.IP \"\" 4\n\\fB", stdout);
        put_escaped(example->line, true);
        puts("\\fR");
    }
}

static void put_flag(const struct flag *flag)
{
    char *names =
        flag->letter ? xprintf("-%c, --%s", flag->letter, flag->name) : xprintf("--%s", flag->name);
    term(names, flag->value);
    free(names);
    prose(flag->help);
    if (flag->choices) {
        char *choices = text_join(flag->choices);
        printf("\\fI%s\\fR is ", flag->value);
        put_escaped(choices, true);
        puts(".");
        free(choices);
    }
}

static void command_page(const char *page, const struct command *command)
{
    head(page, 1, command->summary);
    section("SYNOPSIS", NULL);
    printf(".B lockstat %s\n\\&%s", command->name, command_flag(command, 0) ? "[FLAGS] " : "");
    put_escaped(command->operands ? command->operands : "", true);
    putchar('\n');
    section("DESCRIPTION", command->description);
    section("FLAGS", NULL);
    for (size_t i = 0; command_flag(command, i); i++)
        put_flag(command_flag(command, i));
    put_flag(&(struct flag){.name = "help", .letter = 'h', .help = "Show a summary of this page."});
    put_examples(command->examples);
    section("SEE ALSO", NULL);
    puts(".BR lockstat (1),\n.BR " LIBRARY_PAGE " (7)");
}

static void put_terms(const char *const (*terms)[2], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        term(terms[i][0], NULL);
        prose(terms[i][1]);
    }
}

static void main_page(void)
{
    static const char *const variables[][2] = {
        {"LOCKSTAT_DIR", "The folder in which to look for the counts of processes."},
        {"NO_COLOR", "Turns colour off, whatever its value."},
        {"COLUMNS", "The width of tables, in place of the terminal's."},
    };
    static const char *const exit_codes[][2] = {
        {"0", "Fine."},
        {"1",
         "A finding: a regression, a deadlock, a run that failed, a problem with the machine."},
        {"2", "Bad usage, or an error."},
        {"126, 127", "run could not start the program, or did not find it. Otherwise run gives the "
                     "program's own status."},
    };
    head("lockstat", 1, "faster pthread locks, and a profiler of lock contention");
    section("SYNOPSIS", NULL);
    puts(".B lockstat\nCOMMAND [FLAGS] [ARGUMENTS]\n.br\n.B lockstat \\-\\-version");
    section("DESCRIPTION",
            "Runs unmodified programs on faster locks, and shows which lines wait for locks and "
            "which lines are to blame. It needs no root and no recompiling. Each command has a "
            "page of its own, such as lockstat-run(1).");
    section("COMMANDS", NULL);
    for (const struct command *const *command = commands; *command; command++) {
        if (!(*command)->hidden) {
            term((*command)->name, NULL);
            prose((*command)->summary);
        }
    }
    section("ENVIRONMENT", "The library's own variables are in " LIBRARY_PAGE "(7).");
    put_terms(variables, COUNT_OF(variables));
    section("EXIT STATUS", NULL);
    put_terms(exit_codes, COUNT_OF(exit_codes));
    put_examples((const struct example[]){
        {"Run a program and see where it waits", "lockstat run -- ./server"},
        {"Find the policy on which it runs fastest", "lockstat ab -- ./job"},
        {0},
    });
    section("SEE ALSO", NULL);
    puts(".BR " LIBRARY_PAGE " (7),\nand the full manual in\n.IR PREFIX/share/doc/lockstat .");
}

static void library_page(void)
{
    head(LIBRARY_PAGE, 7, "the library that lockstat preloads, and its settings");
    section("SYNOPSIS", "LD_PRELOAD=PREFIX/lib/lockstat/liblockstat.so PROGRAM");
    section(
        "DESCRIPTION",
        "Sends a program's pthread mutex, rwlock and condition variable calls to its own locks, "
        "and counts contention per call site in shared memory, where lockstat(1) reads it. "
        "'lockstat doctor' prints the library's path.\n"
        "A wrong value, or a misspelt name, gets one line on stderr, and the program runs on "
        "the default.");
    section("ENVIRONMENT", NULL);
    for (const struct option_entry *option = option_table; option < option_table + option_count;
         option++) {
        char *text = xprintf("%s It takes %s%s%s.", option->help, option->values,
                             *option->fallback ? "; the default is " : "", option->fallback);
        term(option->name, NULL);
        prose(text);
        free(text);
    }
    section("SEE ALSO", NULL);
    puts(".BR lockstat (1),\n.BR ld.so (8)");
}

static int manual_main(const struct arguments *arguments)
{
    const char *page = arguments->operands[0];
    if (strcmp(page, "lockstat") == 0)
        main_page();
    else if (strcmp(page, LIBRARY_PAGE) == 0)
        library_page();
    else if (text_starts_with(page, COMMAND_PAGE_PREFIX))
        command_page(page, command_named(page + strlen(COMMAND_PAGE_PREFIX)));
    else
        die("there is no page '%s'", page);
    return EXIT_FINE;
}

const struct command manual_command = {
    .name = "manual",
    .summary = "write a man page, for the build",
    .operands = "lockstat|liblockstat|lockstat-COMMAND",
    .operand_kind = OPERANDS_WORD,
    .min_operands = 1,
    .max_operands = 1,
    .hidden = true,
    .main = manual_main,
};
