/* --format folded: "outermost;...;call site weight", as flame graph tools read it. */
#include "cli/formats/export.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct line {
    char *frames;
    uint64_t weight;
};

struct lines {
    struct line *items;
    size_t count;
};

/* Takes over `name`. */
static void add_frame(struct line *line, char *name)
{
    char *escaped = export_escape(*name ? name : "?");
    char *longer = line->frames ? xprintf("%s;%s", line->frames, escaped) : xstrdup(escaped);
    free(line->frames);
    line->frames = longer;
    free(escaped);
    free(name);
}

/* Callers have no line number, so that a function is one box. */
static void add_stack(struct line *line, const struct stack *stack)
{
    for (size_t i = stack->depth - 1; i > stack->wrapper_depth; i--)
        add_frame(line, frame_name(stack->frames[i]));
    add_frame(line, frame_text(stack->place));
}

static struct line *new_line(struct lines *lines, const struct row *row, uint64_t weight)
{
    struct line *line = APPEND(lines->items, lines->count);
    line->weight = weight;
    if (!row->site)
        add_frame(line, row->lock ? lock_text(row->lock) : xstrdup(row->name));
    return line;
}

static void add_row(struct lines *lines, const struct row *row, enum counter weight)
{
    if (row->thread && row->figures.counters.value[weight])
        new_line(lines, row, row->figures.counters.value[weight]);
    for (size_t i = 0; i < row->share_count; i++) {
        const struct share *share = row->shares[i];
        uint64_t value = share->figures.counters.value[weight];
        if (value)
            add_stack(new_line(lines, row, value), share->call.stack);
    }
}

/* Readers take a leading '#' for a comment, and "worker 2 500" for a line with two weights. */
static void write_line(FILE *out, const struct line *line)
{
    const char *last_space = strrchr(line->frames, ' ');
    bool ends_in_number = last_space && !last_space[1 + strspn(last_space + 1, "0123456789.")];
    for (const char *next = line->frames; *next; next++) {
        if ((next == line->frames && strchr("# ", *next)) || (ends_in_number && next == last_space))
            fprintf(out, "\\x%02x", *next);
        else
            fputc(*next, out);
    }
    fprintf(out, " %" PRIu64 "\n", line->weight);
}

static int by_frames(const void *a, const void *b)
{
    return strcmp(((const struct line *)a)->frames, ((const struct line *)b)->frames);
}

static void write_folded(FILE *out, const struct profile *profile, const struct view *view)
{
    struct lines lines = {0};
    struct rows rows = view_rows(profile, view, ROWS_ALL);
    for (size_t i = 0; i < rows.count; i++)
        add_row(&lines, &rows.items[i], export_weight(view));
    rows_free(&rows);

    SORT(lines.items, lines.count, by_frames);
    for (size_t i = 0; i < lines.count; i++) {
        struct line *line = &lines.items[i];
        if (i + 1 < lines.count && by_frames(line, line + 1) == 0)
            line[1].weight = saturating_add(line[1].weight, line->weight);
        else
            write_line(out, line);
        free(line->frames);
    }
    free(lines.items);
}

const struct format folded_format = {
    .name = "folded",
    .extension = "folded",
    .write = write_folded,
};
