#include "cli/top/top.h"

enum {
    USUAL_ROWS = 10
};

/* Reading a process costs more than this. */
static const uint64_t LEAST_INTERVAL_NS = 10 * MILLISECOND;

static const char *tab_name(size_t index)
{
    return index < TAB_COUNT ? top_tabs[index].flag : NULL;
}

static const char *measure_name(size_t index)
{
    return index < MEASURE_COUNT ? top_measures[index].key : NULL;
}

static struct listing_choice choice_from_flags(const struct arguments *arguments)
{
    struct listing_choice choice = {
        .tab = flag_choice(arguments, "by", TAB_SITES),
        .sort =
            flag_given(arguments, "sort") ? &top_measures[flag_choice(arguments, "sort", 0)] : NULL,
        .filter = flag_text(arguments, "filter", NULL),
        .totals = flag_given(arguments, "totals"),
    };
    if (choice.sort && !(choice.sort->tabs & (1U << choice.tab)))
        usage_error(arguments->command, "--by %s has no column '%s' to sort by",
                    top_tabs[choice.tab].flag, choice.sort->key);
    return choice;
}

static int top_main(const struct arguments *arguments)
{
    struct top_options options = {
        .arguments = arguments,
        .process = arguments->operands[0],
        .choice = choice_from_flags(arguments),
        .interval_ns = flag_duration(arguments, "interval", SECOND),
        .count = flag_count(arguments, "count", 0),
        .rows = flag_count(arguments, "top", USUAL_ROWS),
    };
    if (options.interval_ns < LEAST_INTERVAL_NS)
        usage_error(arguments->command, "--interval must be at least 10ms");
    bool plain = flag_given(arguments, "plain") || flag_given(arguments, "count");
    if (plain || !top_show_screen(&options))
        top_print_intervals(&options);
    return EXIT_FINE;
}

static const struct flag flags[] = {
    {"interval", 'i', "TIME", "The time between readings. The default is 1s.", NULL},
    {"by", 0, "VIEW", "What a row stands for.", tab_name},
    {"sort", 0, "COLUMN", "The order of the rows.", measure_name},
    {"filter", 0, "PATTERN", "Only rows that match a regular expression or plain text.", NULL},
    {"totals", 0, NULL, "Show totals since the start instead of rates.", NULL},
    {"plain", 0, NULL, "Print a table for each interval, even on a terminal.", NULL},
    {"count", 'n', "N", "Print N intervals as plain tables, and stop.", NULL},
    {"top", 0, "N", "Rows in a plain table; 0 shows all. The default is 10.", NULL},
    {0},
};

const struct command top_command = {
    .name = "top",
    .summary = "watch a running process",
    .operands = "[PID]",
    .description =
        "Shows, as it happens, where a process that runs on the library waits for locks. "
        "Figures are rates in the last interval. Enter opens a row to show its stacks "
        "and holders, ? lists the keys and q quits.\n"
        "Without a terminal it prints one table for each interval, until the process "
        "ends.",
    .operand_kind = OPERANDS_PROCESS,
    .max_operands = 1,
    .flags = {flags, wrapper_flags},
    .examples =
        (const struct example[]){
            {"Watch the only process, or choose among several", "lockstat top"},
            {"See who holds the others up", "lockstat top --by holder 4242"},
            {"Log a minute", "lockstat top --interval 10s --count 6 4242 >locks.log"},
            {0},
        },
    .main = top_main,
};
