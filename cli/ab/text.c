/* The result of `lockstat ab`, for people. */
#include "cli/ab/trial.h"

#include "cli/util/shell.h"
#include "cli/util/table.h"
#include "cli/util/units.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    PLOT_WIDTH = 25,
    GLYPH_SIZE = 3,
    FAILURES_SHOWN = 3,
    USELESS_SPAN = 1000, /* of an interval, from its low end to its high end */
};

struct report {
    const struct ab_trial *trial;
    struct ab_verdict verdict;
    enum ab_measure deciding;
    double plot_low, plot_high; /* logarithms of the ratios at its edges */
    FILE *out;
};

static const char *const measure_headings[AB_MEASURE_COUNT] = {"METRIC", "WALL TIME", "CPU TIME",
                                                               "LOCK WAIT"};

static const char *better_word(const struct report *report, bool better)
{
    if (report->deciding == AB_WALL)
        return better ? "faster" : "slower";
    return better ? "better" : "worse";
}

/* Enough decimals to show on which side of 1 the interval ends. */
static int decimals_for(struct ab_ratio ratio)
{
    if (ratio.estimate >= 100)
        return 0;
    bool near_one = fabs(ratio.low - 1) < 0.005 || fabs(ratio.high - 1) < 0.005;
    return near_one || ratio.estimate < 0.1 ? 3 : 2;
}

static void add_mean(struct table *table, const struct report *report, size_t variant,
                     enum ab_measure measure)
{
    double mean = ab_mean_of(report->trial, variant, measure);
    if (isnan(mean))
        table_cell(table, "-");
    else if (measure != AB_METRIC)
        table_cell(table, "%s", duration_text((uint64_t)llround(mean)).text);
    else
        table_cell(table, mean >= 1000 && mean < 1e12 ? "%.0f" : "%.4g", mean);
}

static void add_ratio(struct table *table, struct ab_ratio ratio, bool is_reference)
{
    int decimals = decimals_for(ratio);
    if (is_reference || isnan(ratio.estimate))
        table_cell(table, "%s", "");
    else if (isnan(ratio.low))
        table_cell(table, "%.*f [no interval]", decimals, ratio.estimate);
    else if (ratio.low < 1 && ratio.high > 1 && ratio.high / ratio.low >= USELESS_SPAN)
        table_cell(table, "%.*f [too noisy]", decimals, ratio.estimate);
    else
        table_cell(table, "%.*f [%.*f, %.*f]", decimals, ratio.estimate, decimals, ratio.low,
                   decimals, ratio.high);
}

/* The plot holds 1 and every interval, unless an interval is so wide that it hides the rest. */
static void scale_plot(struct report *report)
{
    const double least_reach = 0.01;
    const double most_margin = 1;
    report->plot_low = -least_reach;
    report->plot_high = least_reach;
    for (size_t variant = 1; variant < report->trial->variant_count; variant++) {
        struct ab_ratio ratio = report->verdict.ratio[variant];
        double margin = isnan(ratio.high) ? 0 : fmin(log(ratio.high / ratio.estimate), most_margin);
        report->plot_low = fmin(report->plot_low, log(ratio.estimate) - margin);
        report->plot_high = fmax(report->plot_high, log(ratio.estimate) + margin);
    }
}

static int plot_place(const struct report *report, double ratio)
{
    if (isnan(ratio))
        return -1;
    double share = (log(ratio) - report->plot_low) / (report->plot_high - report->plot_low);
    return (int)lround(fmin(fmax(share, 0), 1) * (PLOT_WIDTH - 1));
}

static void add_plot(struct table *table, const struct report *report, size_t variant)
{
    struct ab_ratio ratio = report->verdict.ratio[variant];
    bool fancy = terminal_is_utf8();
    char plot[PLOT_WIDTH * GLYPH_SIZE + 1];
    char *end = plot;
    for (int place = 0; place < PLOT_WIDTH; place++) {
        bool inside =
            place >= plot_place(report, ratio.low) && place <= plot_place(report, ratio.high);
        if (place == plot_place(report, ratio.estimate))
            end = stpcpy(end, fancy ? "●" : "o");
        else if (place == plot_place(report, 1))
            end = stpcpy(end, inside ? (fancy ? "┼" : "+") : (fancy ? "│" : "|"));
        else
            end = stpcpy(end, inside ? (fancy ? "─" : "-") : " ");
    }
    table_cell(table, "%s", plot);
}

static enum style style_of(const struct report *report, size_t variant)
{
    static const enum style styles[] = {
        [AB_UNDECIDED] = STYLE_PLAIN, [AB_BETTER] = STYLE_GOOD, [AB_WORSE] = STYLE_WARNING};
    if (report->trial->variants[variant].failure_count)
        return STYLE_BAD;
    return styles[report->verdict.standing[variant]];
}

static void add_result(struct table *table, const struct report *report, size_t index)
{
    const struct ab_variant *variant = &report->trial->variants[index];
    enum ab_standing standing = report->verdict.standing[index];
    if (variant->failure_count)
        table_cell(table, "%zu run%s failed", variant->failure_count,
                   text_plural(variant->failure_count));
    else if (index == AB_BASELINE)
        table_cell(table, "baseline");
    else
        table_cell(table, "%s%s",
                   standing == AB_UNDECIDED ? "within noise"
                                            : better_word(report, standing == AB_BETTER),
                   variant->candidate ? "" : " (reference)");
}

static void print_deciding_table(const struct report *report)
{
    struct table *table = table_new();
    table_column(table, "VARIANT", COLUMN_NAME);
    table_column(table, measure_headings[report->deciding], COLUMN_NUMBER);
    table_column(table, "RATIO TO GLIBC", COLUMN_WORD);
    table_column(table, "", COLUMN_WORD);
    table_optional(table);
    table_column(table, "RESULT", COLUMN_WORD);
    for (size_t variant = 0; variant < report->trial->variant_count; variant++) {
        table_cell(table, "%s", report->trial->variants[variant].label);
        if (variant != AB_BASELINE && variant == report->verdict.winner)
            table_style(table, STYLE_BOLD);
        add_mean(table, report, variant, report->deciding);
        add_ratio(table, report->verdict.ratio[variant], variant == AB_BASELINE);
        table_style(table, style_of(report, variant));
        add_plot(table, report, variant);
        table_style(table, style_of(report, variant));
        add_result(table, report, variant);
        table_style(table, style_of(report, variant));
    }
    table_finish(table, report->out);
}

static void print_measures(const struct report *report, enum ab_measure first, enum ab_measure last)
{
    const struct ab_trial *trial = report->trial;
    struct table *table = table_new();
    table_column(table, "VARIANT", COLUMN_NAME);
    for (enum ab_measure measure = first; measure <= last; measure++) {
        table_column(table, measure_headings[measure], COLUMN_NUMBER);
        table_column(table, measure == AB_WAIT ? "RATIO TO NATIVE" : "RATIO TO GLIBC", COLUMN_WORD);
    }
    for (size_t variant = 0; variant < trial->variant_count; variant++) {
        table_cell(table, "%s", trial->variants[variant].label);
        for (enum ab_measure measure = first; measure <= last; measure++) {
            add_mean(table, report, variant, measure);
            add_ratio(table, ab_ratio_of(trial, &report->verdict, variant, measure),
                      variant == (measure == AB_WAIT ? trial->wait_reference : AB_BASELINE));
        }
    }
    fputc('\n', report->out);
    table_finish(table, report->out);
}

static void print_other_tables(const struct report *report)
{
    enum ab_measure last = report->trial->wait_reference == AB_NO_VARIANT ? AB_CPU : AB_WAIT;
    enum ab_measure first = report->deciding + 1;
    if (last - first < 2 || terminal_columns(report->out) >= DEFAULT_COLUMNS) {
        print_measures(report, first, last);
        return;
    }
    print_measures(report, first, AB_CPU);
    print_measures(report, AB_WAIT, AB_WAIT);
}

void ab_print_last_output(const struct ab_failure *failure, FILE *out)
{
    for (const char *line = failure->last_output; *line;) {
        size_t length = strcspn(line, "\n");
        print_line(out, STYLE_DIM, "  | %.*s", (int)length, line);
        line += length + strspn(line + length, "\n");
    }
}

static void print_failure(const char *label, const struct ab_failure *failure, FILE *out)
{
    if (failure->round)
        print_wrapped(out, STYLE_BAD, 0, "%s: run %zu %s", label, failure->round, failure->reason);
    else
        print_wrapped(out, STYLE_BAD, 0, "%s: the warm-up run %s", label, failure->reason);
    ab_print_last_output(failure, out);
}

/* Returns whether there were any. */
static bool print_failures(const struct report *report)
{
    bool any = false;
    for (size_t index = 0; index < report->trial->variant_count; index++) {
        const struct ab_variant *variant = &report->trial->variants[index];
        if (variant->failure_count && !any)
            fputc('\n', report->out);
        any |= variant->failure_count > 0;
        for (size_t i = 0; i < variant->failure_count && i < FAILURES_SHOWN; i++)
            print_failure(variant->label, &variant->failures[i], report->out);
        if (variant->failure_count > FAILURES_SHOWN)
            print_line(report->out, STYLE_BAD, "%s: %zu more runs failed", variant->label,
                       variant->failure_count - FAILURES_SHOWN);
    }
    if (any)
        print_wrapped(report->out, STYLE_PLAIN, 0,
                      "Failed runs are in no figure, and a variant that failed cannot win.");
    return any;
}

static void print_ties(const struct report *report)
{
    char *names = NULL;
    for (size_t variant = 1; variant < report->trial->variant_count; variant++) {
        if (!report->verdict.tied[variant])
            continue;
        char *longer = xprintf("%s%s%s", names ? names : "", names ? ", " : "",
                               report->trial->variants[variant].label);
        free(names);
        names = longer;
    }
    if (names)
        print_wrapped(report->out, STYLE_PLAIN, 0, "These runs cannot tell it from: %s.", names);
    free(names);
}

static void print_winner(const struct report *report)
{
    const struct ab_variant *winner = &report->trial->variants[report->verdict.winner];
    struct ab_ratio gain = report->verdict.ratio[report->verdict.winner];
    if (gain.estimate < 1)
        gain = (struct ab_ratio){gain.pairs, 1 / gain.estimate, 1 / gain.high, 1 / gain.low};
    int decimals = decimals_for(gain);
    print_wrapped(report->out, STYLE_BOLD, 0, "%s is %.*f times as %s as glibc (%.*f to %.*f).",
                  winner->label, decimals, gain.estimate,
                  report->deciding == AB_WALL ? "fast" : "good", decimals, gain.low, decimals,
                  gain.high);
    print_ties(report);
    char *line = ab_environment_line(report->trial, winner);
    fprintf(report->out, "To use it, start the program with:\n\n  %s%s%s\n",
            terminal_style(report->out, STYLE_GOOD), line,
            terminal_style(report->out, STYLE_PLAIN));
    free(line);
}

static void print_no_winner(const struct report *report, bool with_failures)
{
    size_t worse = 0;
    size_t undecided = 0;
    double possible_gain = 1;
    for (size_t index = 1; index < report->trial->variant_count; index++) {
        const struct ab_variant *variant = &report->trial->variants[index];
        struct ab_ratio ratio = report->verdict.ratio[index];
        if (!variant->candidate || variant->failure_count || isnan(ratio.low))
            continue;
        worse += report->verdict.standing[index] == AB_WORSE;
        undecided += report->verdict.standing[index] == AB_UNDECIDED;
        possible_gain =
            fmax(possible_gain, report->trial->higher_is_better ? ratio.high : 1 / ratio.low);
    }
    FILE *out = report->out;
    if (worse + undecided == 0)
        print_wrapped(out, STYLE_BOLD, 0, "No verdict: %s.",
                      with_failures ? "runs failed" : "it takes more runs");
    else if (undecided == 0)
        print_wrapped(out, STYLE_BOLD, 0, "Stay with plain glibc: every variant is %s.",
                      better_word(report, false));
    else if (worse)
        print_wrapped(out, STYLE_BOLD, 0,
                      "Nothing beats plain glibc: %zu variant%s %s, and the rest make no real "
                      "difference.",
                      worse, worse == 1 ? " is" : "s are", better_word(report, false));
    else
        print_wrapped(out, STYLE_BOLD, 0, "There is no real difference from plain glibc%s.",
                      with_failures ? " among the variants that worked" : " in these runs");
    if (undecided && possible_gain > 1)
        print_wrapped(out, STYLE_PLAIN, 0,
                      "The noise could hide a gain of up to %.1f%%. Four times the --runs would "
                      "at least halve that noise.",
                      100 * (possible_gain - 1));
}

static void print_heading(const struct report *report)
{
    const struct ab_trial *trial = report->trial;
    char *command = shell_join(trial->command);
    print_line(report->out, STYLE_BOLD, "%s", command);
    free(command);
    print_wrapped(report->out, STYLE_DIM, 0,
                  "%zu run%s each, shuffled with seed %u. %s is better. The first table's "
                  "intervals hold together with %g%% confidence.",
                  trial->rounds_done, text_plural(trial->rounds_done), trial->seed,
                  trial->higher_is_better ? "Higher" : "Lower", 100 * trial->confidence);
    if (trial->rounds_done < trial->rounds)
        print_line(report->out, STYLE_WARNING, "Cut short after %zu of %zu rounds.",
                   trial->rounds_done, trial->rounds);
    fputc('\n', report->out);
}

static void print_cautions(const struct report *report)
{
    const double start_up_matters_ns = 50.0 * MILLISECOND;
    const struct ab_trial *trial = report->trial;
    if (trial->never_counted)
        print_wrapped(
            report->out, STYLE_WARNING, 0,
            "No lock call was counted: the command takes no pthread locks, or the library "
            "did not reach it. 'lockstat doctor PROGRAM' tells which.");
    else if (report->deciding == AB_WALL &&
             ab_mean_of(trial, AB_BASELINE, AB_WALL) < start_up_matters_ns)
        print_wrapped(
            report->out, STYLE_WARNING, 0,
            "The command is so short that this mostly times its start. Give it more work.");
}

void ab_print_text(const struct ab_trial *trial, FILE *out)
{
    struct report report = {.trial = trial,
                            .verdict = ab_verdict_of(trial),
                            .deciding = ab_deciding_measure(trial),
                            .out = out};
    scale_plot(&report);
    print_heading(&report);
    print_deciding_table(&report);
    print_other_tables(&report);
    bool with_failures = print_failures(&report);
    fputc('\n', out);
    print_cautions(&report);
    if (report.verdict.winner == AB_BASELINE)
        print_no_winner(&report, with_failures);
    else
        print_winner(&report);
}
