#include "cli/diff/comparison.h"
#include "cli/util/result.h"
#include "cli/util/units.h"
#include "cli/view.h"

#include <stdlib.h>

enum {
    USUAL_ROWS = 20
};

static const double USUAL_THRESHOLD = 0.25;

/* The counters that add up across sites, and that a change to the program moves. */
static const enum counter measures[] = {
    COUNTER_WAIT_NS, COUNTER_BLAME_NS,     COUNTER_HOLD_NS,  COUNTER_ACQUIRED,    COUNTER_CONTENDED,
    COUNTER_PARKS,   COUNTER_FAILED_TRIES, COUNTER_TIMEOUTS, COUNTER_REVOCATIONS, COUNTER_IDLE_NS,
};

static const char *measure_name(size_t index)
{
    return index < COUNT_OF(measures) ? counter_table[measures[index]].name : NULL;
}

static const char *scale_name(size_t index)
{
    static const char *const names[] = {
        [SCALE_NONE] = "none", [SCALE_TIME] = "time", [SCALE_CALLS] = "calls", NULL};
    return names[index];
}

static struct diff_rules rules_from_flags(const struct arguments *arguments)
{
    struct diff_rules rules = {
        .measure = measures[flag_choice(arguments, "measure", 0)],
        .scale = flag_choice(arguments, "scale", SCALE_NONE),
        .threshold = flag_percent(arguments, "threshold", USUAL_THRESHOLD),
        .floor_given = flag_given(arguments, "floor"),
        .total_only = flag_given(arguments, "total"),
    };
    const char *floor = flag_text(arguments, "floor", "0");
    if (counter_table[rules.measure].unit == COUNTER_UNIT_COUNT)
        rules.floor = flag_count(arguments, "floor", 0);
    else if (!parse_duration(floor, &rules.floor))
        usage_error(arguments->command, "--floor takes a duration such as 0 or 5ms, not '%s'",
                    floor);
    return rules;
}

static struct profile *open_or_die(const char *name)
{
    struct error error;
    struct profile *profile = profile_open(name, &error);
    if (!profile)
        die("%s", error.message);
    return profile;
}

static int diff_main(const struct arguments *arguments)
{
    struct diff_rules rules = rules_from_flags(arguments);
    bool json = result_is_json(arguments);
    size_t top = flag_count(arguments, "top", json ? 0 : USUAL_ROWS);
    char **names = arguments->operands;
    struct profile *before = open_or_die(names[0]);
    struct profile *after = open_or_die(names[1]);
    /* Different wrappers would give one line two names. */
    apply_wrapper_flags(arguments, after);
    profile_set_wrappers(before, &after->wrappers);

    struct comparison comparison = compare_profiles((struct diff_side){names[0], before},
                                                    (struct diff_side){names[1], after}, rules);
    (json ? diff_print_json : diff_print_text)(&comparison, top, stdout);
    /* A run that the library never reached must not pass for a cure. */
    if (before->site_count && !after->site_count)
        die("%s holds no lock calls at all, so the comparison says nothing", names[1]);
    int code = comparison_failed(&comparison) ? EXIT_FINDING : EXIT_FINE;
    free(comparison.changes);
    profile_free(before);
    profile_free(after);
    return code;
}

const struct command diff_command = {
    .name = "diff",
    .summary = "compare two profiles, site by site",
    .operands = "BEFORE AFTER",
    .description =
        "Shows how each call site changed between two profiles. Sites are paired by function and "
        "by their order in it, so the program may be edited and rebuilt in between.\n"
        "Exits with 1 if any site, or the total, grew by more than both the threshold and the "
        "floor.",
    .operand_kind = OPERANDS_PROFILE,
    .min_operands = 2,
    .max_operands = 2,
    .flags =
        {
            (const struct flag[]){
                {"threshold", 't', "PERCENT", "The growth that is allowed. The default is 25%.",
                 NULL},
                {"floor", 0, "AMOUNT",
                 "Growth up to this is noise. The default is 1% of the earlier total, and at "
                 "least 10ms, or 10 for a count.",
                 NULL},
                {"total", 0, NULL, "Judge only the total, and not each site.", NULL},
                {"measure", 'm', "FIGURE", "What to compare. The default is wait_ns.",
                 measure_name},
                {"scale", 0, "TO",
                 "For runs of different lengths: scale AFTER to the same time, or to the same "
                 "number of acquisitions.",
                 scale_name},
                {"top", 0, "N", "Show N sites; 0 shows all. The default is 20.", NULL},
                {0},
            },
            result_flags,
            wrapper_flags,
        },
    .examples =
        (const struct example[]){
            {"See what a change did", "lockstat diff before.json after.json"},
            {"Fail a CI job when a line waits half as long again",
             "lockstat diff --threshold 50% --floor 100ms main.json branch.json"},
            {"A check that timing cannot upset",
             "lockstat diff --measure acquired --threshold 5% main.json branch.json"},
            {0},
        },
    .main = diff_main,
};
