/* The result of `lockstat diff`, for people. */
#include "cli/diff/comparison.h"

#include "cli/util/table.h"
#include "cli/util/units.h"

#include <stdlib.h>

static struct short_text amount_text(const struct comparison *comparison, uint64_t amount)
{
    bool is_time = counter_table[comparison->rules.measure].unit == COUNTER_UNIT_NANOSECONDS;
    return is_time ? duration_text(amount) : count_text(amount);
}

static enum style style_of(const struct change *change)
{
    if (change->regressed)
        return STYLE_BAD;
    return change->improved ? STYLE_GOOD : STYLE_PLAIN;
}

static void add_side(struct table *table, const char *label, struct diff_side side)
{
    const struct profile *profile = side.profile;
    table_cell(table, "%s", label);
    table_cell(table, "%s", side.name);
    table_cell(table, "%s", duration_text(profile->duration_ns).text);
    table_cell(table, "%s", count_text(profile->total.counters.acquired).text);
    table_cell(table, "%s", profile->process_count ? profile_first_process(profile)->policy : "");
    table_cell(table, "%s", profile->process_count ? profile_first_process(profile)->command : "");
}

static void print_warnings(struct diff_side side, FILE *out)
{
    for (size_t i = 0; i < side.profile->warning_count; i++)
        print_wrapped(out, STYLE_WARNING, 0, "%s: %s", side.name, side.profile->warnings[i]);
}

static void print_sides(const struct comparison *comparison, FILE *out)
{
    struct table *table = table_new();
    table_column(table, "", COLUMN_WORD);
    table_column(table, "PROFILE", COLUMN_PATH);
    table_column(table, "RAN FOR", COLUMN_NUMBER);
    table_column(table, "ACQUIRED", COLUMN_NUMBER);
    table_column(table, "POLICY", COLUMN_TEXT);
    table_column(table, "COMMAND", COLUMN_TEXT);
    table_optional(table);
    add_side(table, "before", comparison->before);
    add_side(table, "after", comparison->after);
    table_finish(table, out);
    print_warnings(comparison->before, out);
    print_warnings(comparison->after, out);
    if (comparison->rules.scale != SCALE_NONE)
        print_wrapped(out, STYLE_DIM, 0, "The later figures are scaled by %.3g, to the same %s.",
                      comparison->factor,
                      comparison->rules.scale == SCALE_TIME ? "duration" : "acquisitions");
    fputc('\n', out);
}

static void add_share(struct table *table, const struct change *change)
{
    const double shown_as_times = 10;
    double ratio = (double)change->after / (double)(change->before ? change->before : 1);
    if (!change->sites.before != !change->sites.after)
        table_cell(table, "%s", change->sites.after ? "new" : "gone");
    else if (change->before == 0 || change->before == change->after)
        table_cell(table, "%s", "");
    else if (ratio >= shown_as_times)
        table_cell(table, "%sx", count_text(change->after / change->before).text);
    else
        table_cell(table, "%+.0f%%", 100 * (ratio - 1));
}

static void add_figures(struct table *table, const struct comparison *comparison,
                        const struct change *change)
{
    table_cell(table, "%s", change->regressed ? "!" : "");
    table_style(table, STYLE_BAD);
    table_cell(table, "%s", amount_text(comparison, change->before).text);
    table_cell(table, "%s", amount_text(comparison, change->after).text);
    if (change->after >= change->before)
        table_cell(table, "%s%s", change->after > change->before ? "+" : "",
                   amount_text(comparison, change->after - change->before).text);
    else
        table_cell(table, "-%s", amount_text(comparison, change->before - change->after).text);
    table_style(table, style_of(change));
    add_share(table, change);
    table_style(table, style_of(change));
}

static void add_place(struct table *table, const struct change *change)
{
    const struct site *site = change_site(change);
    const struct frame *old = change->sites.before ? change->sites.before->place : site->place;
    char *name = frame_name(site->place);
    char *where = frame_where(site->place);
    table_cell(table, "%s", stats_kind_names[site->kind]);
    table_cell(table, "%s", name);
    if (old->line && old->line != site->place->line)
        table_cell(table, "%s (was %u)", where, old->line);
    else
        table_cell(table, "%s", where);
    free(where);
    free(name);
}

static void print_changes(const struct comparison *comparison, size_t top, FILE *out)
{
    size_t shown = top && top < comparison->change_count ? top : comparison->change_count;
    struct table *table = table_new();
    table_column(table, "", COLUMN_WORD);
    table_column(table, "BEFORE", COLUMN_NUMBER);
    table_column(table, "AFTER", COLUMN_NUMBER);
    table_column(table, "CHANGE", COLUMN_NUMBER);
    table_column(table, "", COLUMN_NUMBER);
    table_column(table, "KIND", COLUMN_WORD);
    table_optional(table);
    table_column(table, "FUNCTION", COLUMN_NAME);
    table_column(table, "WHERE", COLUMN_PATH);
    add_figures(table, comparison, &comparison->total);
    table_cell(table, "%s", "");
    table_cell(table, "total %s", counter_table[comparison->rules.measure].label);
    table_style(table, STYLE_BOLD);
    table_cell(table, "%s", "");
    for (size_t i = 0; i < shown; i++) {
        add_figures(table, comparison, &comparison->changes[i]);
        add_place(table, &comparison->changes[i]);
    }
    table_finish(table, out);
    if (shown < comparison->change_count)
        print_line(out, STYLE_DIM, "   and %zu more; --top 0 shows all",
                   comparison->change_count - shown);
}

static void print_verdict(const struct comparison *comparison, FILE *out)
{
    size_t sites = comparison->regression_count;
    char *growth = xprintf(
        "%s grew by more than %g%% and %s", counter_table[comparison->rules.measure].label,
        100 * comparison->rules.threshold, amount_text(comparison, comparison->rules.floor).text);
    fputc('\n', out);
    if (sites)
        print_wrapped(out, STYLE_BAD, 0, "Regression: %s at %zu site%s%s.", growth, sites,
                      text_plural(sites), comparison->total.regressed ? ", and in total" : "");
    else if (comparison->total.regressed)
        print_wrapped(out, STYLE_BAD, 0, "Regression: the total %s.", growth);
    else
        print_wrapped(out, STYLE_GOOD, 0, "No regression: %s %s.",
                      comparison->rules.total_only ? "no total" : "no site's", growth);
    free(growth);
}

void diff_print_text(const struct comparison *comparison, size_t top, FILE *out)
{
    print_sides(comparison, out);
    print_changes(comparison, top, out);
    print_verdict(comparison, out);
}
