/* --format csv: one line for each row of the view, with the same columns in every view. */
#include "cli/formats/export.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* A spreadsheet runs such a cell even when it is quoted. Some also take the full-width signs. */
static bool looks_like_formula(const char *text)
{
    static const char *const signs[] = {"=", "+", "-", "@", "＝", "＋", "－", "＠"};
    text += strspn(text, " ");
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (text_starts_with(text, signs[i]))
            return true;
    }
    return false;
}

static void write_text_cell(FILE *out, const char *text)
{
    char *escaped = export_escape(text);
    fputs(looks_like_formula(escaped) ? "\"'" : "\"", out);
    for (const char *next = escaped; *next; next++) {
        if (*next == '"')
            fputc('"', out);
        fputc(*next, out);
    }
    fputs("\",", out);
    free(escaped);
}

/* Zero means "unknown" for these, which an empty cell says better. */
static void write_identifier_cell(FILE *out, uint64_t number)
{
    if (number)
        fprintf(out, "%" PRIu64, number);
    fputc(',', out);
}

static void write_heading(FILE *out)
{
    fputs("name,file,line,module,kind,pid,tid,exact", out);
    for (size_t i = 0; i < PERCENTILE_COUNT; i++)
        fprintf(out, ",%s", percentiles[i].info.name);
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        fprintf(out, ",%s", counter_table[counter].name);
    fputc('\n', out);
}

static void write_row(FILE *out, const struct row *row)
{
    const struct frame *place = row->site ? row->site->place : row->lock ? row->lock->place : NULL;
    write_text_cell(out, row->name);
    write_text_cell(out, place ? place->file : "");
    write_identifier_cell(out, place ? place->line : 0);
    write_text_cell(out, row->lock ? row->lock->module : place ? place->module : "");
    write_text_cell(out, row->kind);
    write_identifier_cell(out, row->thread ? (uint64_t)row->thread->process->pid : 0);
    write_identifier_cell(out, row->thread ? (uint64_t)row->thread->tid : 0);
    fputs(row->exact ? "true" : "false", out);
    for (size_t i = 0; i < PERCENTILE_COUNT; i++)
        fprintf(out, ",%" PRIu64, metric_value(percentiles[i].metric, &row->figures));
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++)
        fprintf(out, ",%" PRIu64, row->figures.counters.value[counter]);
    fputc('\n', out);
}

static void write_csv(FILE *out, const struct profile *profile, const struct view *view)
{
    struct rows rows = view_rows(profile, view, ROWS_ALL);
    write_heading(out);
    for (size_t i = 0; i < rows.count; i++)
        write_row(out, &rows.items[i]);
    rows_free(&rows);
}

const struct format csv_format = {.name = "csv", .extension = "csv", .write = write_csv};
