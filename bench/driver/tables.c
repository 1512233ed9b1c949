#include "bench/driver/confine.h"
#include "bench/driver/report.h"
#include "bench/driver/support.h"

#include <gnu/libc-version.h>
#include <math.h>
#include <string.h>

enum {
    NAME_WIDTH = 15,
    LEAST_COLUMN_WIDTH = 6,
};

typedef const char *cell_text(const struct result *result);

static const char *processor_name(void)
{
    const char *name = "unknown CPU";
    FILE *file = fopen("/proc/cpuinfo", "re");
    if (!file)
        return name;
    for (char line[256], model[128]; fgets(line, sizeof line, file);)
        if (sscanf(line, "model name : %127[^\n]", model) == 1) {
            name = text("%s", model);
            break;
        }
    fclose(file);
    return name;
}

const char *describe_method(const struct plan *plan)
{
    return text("Median of %d interleaved round%s of %d ms on %d CPUs (%s), glibc %s", plan->rounds,
                plan->rounds == 1 ? "" : "s", plan->milliseconds, usable_cpus(), processor_name(),
                gnu_get_libc_version());
}

static const char *two_decimals(double value)
{
    return isnan(value) ? "-" : text("%.2f", value);
}

static const char *ratio_text(const struct result *result)
{
    return result->failed ? "FAILED" : two_decimals(result->ratio.median);
}

static const char *spread_text(const struct result *result)
{
    return isnan(result->ratio.low) ? "" : text("%.2f-%.2f", result->ratio.low, result->ratio.high);
}

static const char *ratio_and_spread_text(const struct result *result)
{
    if (isnan(result->ratio.median))
        return ratio_text(result);
    return text("%s (%s)", ratio_text(result), spread_text(result));
}

static const char *rate_text(const struct result *result)
{
    if (result->rate >= 1e6)
        return text("%.2f M", result->rate / 1e6);
    return result->rate >= 1e3 ? text("%.2f k", result->rate / 1e3) : two_decimals(result->rate);
}

static const char *cpus_text(const struct result *result)
{
    return two_decimals(result->cpus);
}

static const char *wait_text(const struct result *result)
{
    return isnan(result->worst_wait_ns) ? "-" : text("%.2f ms", result->worst_wait_ns / 1e6);
}

static const char *start_time_text(const struct result *result)
{
    return result->failed ? "FAILED" : two_decimals(1 / result->ratio.median);
}

static const char *memory_text(const struct result *result)
{
    return isnan(result->extra_memory_kib) ? "-" : text("%+.0f", result->extra_memory_kib);
}

/* Two workloads also give a figure that is not a speed. */
static const struct {
    const char *workload, *label, *meaning;
    cell_text *cell;
} costs[] = {
    {"start-up", "start-up time", "time to run a process that never locks, as a ratio to glibc",
     start_time_text},
    {"footprint", "memory, KiB", "resident memory above glibc's, with 8 threads and 200 call sites",
     memory_text},
};

/* A table with a column for each subject, as plain text or as Markdown. */
struct grid {
    FILE *out;
    const struct results *results;
    bool markdown;
    size_t first_subject;
};

static void put_label(const struct grid *grid, const char *label)
{
    fprintf(grid->out, grid->markdown ? "| %-*s |" : "%-*s", NAME_WIDTH, label);
}

static void put_cell(const struct grid *grid, const char *heading, const char *value)
{
    int width = (int)strlen(heading);
    fprintf(grid->out, grid->markdown ? " %*s |" : "  %*s",
            width > LEAST_COLUMN_WIDTH ? width : LEAST_COLUMN_WIDTH, value);
}

static void put_header(const struct grid *grid, const char *caption, const char *last_heading)
{
    const struct subject_list *subjects = &grid->results->plan->subjects;
    fprintf(grid->out, grid->markdown ? "\n### %s\n\n" : "\n%s\n", caption);
    put_label(grid, "");
    for (size_t i = grid->first_subject; i < subjects->count; i++)
        put_cell(grid, subjects->items[i].name, subjects->items[i].name);
    if (last_heading)
        put_cell(grid, last_heading, last_heading);
    fputc('\n', grid->out);
    if (!grid->markdown)
        return;
    fputs("|---|", grid->out);
    for (size_t i = grid->first_subject; i < subjects->count + (last_heading != NULL); i++)
        fputs("--:|", grid->out);
    fputc('\n', grid->out);
}

static void put_row(const struct grid *grid, const char *label, size_t item, cell_text *cell)
{
    const struct subject_list *subjects = &grid->results->plan->subjects;
    put_label(grid, label);
    for (size_t i = grid->first_subject; i < subjects->count; i++)
        put_cell(grid, subjects->items[i].name, cell(result_of(grid->results, item, i)));
}

static void put_rows(const struct grid *grid, const char *caption, size_t first, cell_text *cell)
{
    const struct case_list *cases = &grid->results->plan->cases;
    if (first < cases->count)
        put_header(grid, caption, NULL);
    for (size_t i = first; i < cases->count; i++) {
        put_row(grid, cases->items[i].name, i, cell);
        fputc('\n', grid->out);
    }
}

static void put_headline(const struct grid *grid, cell_text *cell)
{
    const struct plan *plan = grid->results->plan;
    if (plan->cases.headline_count == 0)
        return;
    put_header(grid, "Speed as a ratio to glibc: headline workloads", "target");
    for (size_t i = 0; i < plan->cases.headline_count; i++) {
        put_row(grid, plan->cases.items[i].name, i, cell);
        put_cell(grid, "target", two_decimals(plan->cases.items[i].target));
        fputc('\n', grid->out);
    }
    put_label(grid, "geometric mean");
    for (size_t i = grid->first_subject; i < plan->subjects.count; i++)
        put_cell(grid, plan->subjects.items[i].name, two_decimals(headline_mean(grid->results, i)));
    fputs(grid->markdown ? " |\n" : "\n", grid->out);
}

static void put_costs(const struct grid *grid)
{
    const struct case_list *cases = &grid->results->plan->cases;
    for (size_t cost = 0; cost < COUNT_OF(costs); cost++)
        for (size_t i = 0; i < cases->count; i++)
            if (strcmp(cases->items[i].name, costs[cost].workload) == 0) {
                put_header(grid, text("Cost: %s", costs[cost].meaning), NULL);
                put_row(grid, costs[cost].label, i, costs[cost].cell);
                fputc('\n', grid->out);
            }
}

static void put_summary(const struct grid *grid, cell_text *ratio)
{
    size_t headlines = grid->results->plan->cases.headline_count;
    put_headline(grid, ratio);
    put_rows(grid, text("Speed as a ratio to glibc%s", headlines ? ": other workloads" : ""),
             headlines, ratio);
    put_costs(grid);
}

static void put_details(FILE *out, const struct results *results, size_t item)
{
#define DETAIL_LINE "  %-16s %7s  %-11s %10s %6s %11s\n"
    const struct plan *plan = results->plan;
    fprintf(out, "\n%s: %s\n", plan->cases.items[item].name, plan->cases.items[item].title);
    fprintf(out, DETAIL_LINE, "", "ratio", "quartiles", "per second", "CPUs", "worst wait");
    for (size_t i = 0; i < plan->subjects.count; i++) {
        const struct result *result = result_of(results, item, i);
        fprintf(out, DETAIL_LINE, plan->subjects.items[i].name, ratio_text(result),
                i == BASELINE ? "" : spread_text(result), rate_text(result), cpus_text(result),
                wait_text(result));
    }
}

void write_text(FILE *out, const struct results *results)
{
    fprintf(out, "%s\n", describe_method(results->plan));
    for (size_t i = 0; i < results->plan->cases.count; i++)
        put_details(out, results, i);
    put_summary(&(struct grid){out, results, false, BASELINE + 1}, ratio_text);
}

void write_markdown(FILE *out, const struct results *results)
{
    fprintf(out, "%s. Quartiles are in brackets.\n", describe_method(results->plan));
    put_summary(&(struct grid){out, results, true, BASELINE + 1}, ratio_and_spread_text);
    struct grid with_baseline = {out, results, true, BASELINE};
    if (!results->plan->suite_applies_settings)
        put_rows(&with_baseline, "CPUs kept busy", 0, cpus_text);
    if (results->plan->wait_rounds > 0)
        put_rows(&with_baseline, "Worst wait", 0, wait_text);
}
