#include "cli/util/table.h"

#include "cli/util/memory.h"

#include <stdlib.h>

enum {
    GAP = 2,
    COMFORTABLE_WIDTH = 32, /* optional columns go before a name is cut shorter than this */
    LEAST_WIDTH = 6,
};

struct column {
    const char *heading;
    enum column_kind kind;
    bool optional;
    bool hidden;
    size_t width;
};

struct cell {
    char *text;
    enum style style;
    bool is_note;
};

struct table {
    struct column *columns;
    size_t column_count;
    struct cell *cells;
    size_t cell_count;
    size_t next_column;
};

struct table *table_new(void)
{
    return xcalloc(1, sizeof(struct table));
}

void table_column(struct table *table, const char *heading, enum column_kind kind)
{
    *APPEND(table->columns, table->column_count) =
        (struct column){.heading = heading, .kind = kind, .width = text_width(heading)};
}

void table_optional(struct table *table)
{
    table->columns[table->column_count - 1].optional = true;
}

PRINTF_LIKE(2, 0)
static struct cell *add_cell(struct table *table, const char *format, va_list args)
{
    char *text = xvprintf(format, args);
    struct cell *cell = APPEND(table->cells, table->cell_count);
    cell->text = text_escape(text);
    free(text);
    return cell;
}

void table_cell(struct table *table, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    size_t width = text_width(add_cell(table, format, args)->text);
    va_end(args);
    struct column *column = &table->columns[table->next_column];
    if (width > column->width)
        column->width = width;
    table->next_column = (table->next_column + 1) % table->column_count;
}

void table_note(struct table *table, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    add_cell(table, format, args)->is_note = true;
    va_end(args);
}

void table_style(struct table *table, enum style style)
{
    table->cells[table->cell_count - 1].style = style;
}

static size_t width_under(const struct column *column, size_t cap)
{
    bool may_be_cut = column->kind != COLUMN_NUMBER && column->kind != COLUMN_WORD;
    if (column->kind == COLUMN_PATH)
        cap -= cap / 4;
    return may_be_cut && column->width > cap ? cap : column->width;
}

static bool fits_under(const struct table *table, size_t cap, size_t room)
{
    size_t total = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        if (!table->columns[i].hidden)
            total += width_under(&table->columns[i], cap) + GAP;
    }
    return total <= room + GAP;
}

static void fit_columns(struct table *table, size_t room)
{
    for (size_t i = 0; i < table->column_count && !fits_under(table, COMFORTABLE_WIDTH, room); i++)
        table->columns[i].hidden = table->columns[i].optional;
    size_t cap = 2 * room;
    while (cap > LEAST_WIDTH && !fits_under(table, cap, room))
        cap--;
    for (size_t i = 0; i < table->column_count; i++)
        table->columns[i].width = width_under(&table->columns[i], cap);
}

/* Spaces are owed rather than written, so that no line ends in them. */
static void print_cell(FILE *out, const struct column *column, const struct cell *cell,
                       size_t *spaces_owed)
{
    static const enum text_cut cuts[] = {
        [COLUMN_NAME] = CUT_NAME, [COLUMN_PATH] = CUT_NAME, [COLUMN_TEXT] = CUT_END};
    if (column->hidden)
        return;
    char *text = text_fit(cell->text, column->width, cuts[column->kind]);
    size_t padding = column->width - text_width(text);
    bool to_the_right = column->kind == COLUMN_NUMBER;
    *spaces_owed += to_the_right ? padding : 0;
    if (*text) {
        bool plain = cell->style == STYLE_PLAIN;
        fprintf(out, "%*s%s%s%s", (int)*spaces_owed, "",
                plain ? "" : terminal_style(out, cell->style), text,
                plain ? "" : terminal_style(out, STYLE_PLAIN));
        *spaces_owed = 0;
    }
    *spaces_owed += GAP + (to_the_right ? 0 : padding);
    free(text);
}

static void print_headings(const struct table *table, FILE *out)
{
    size_t spaces_owed = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        struct cell heading = {.text = (char *)table->columns[i].heading, .style = STYLE_DIM};
        print_cell(out, &table->columns[i], &heading, &spaces_owed);
    }
    fputc('\n', out);
}

void table_finish(struct table *table, FILE *out)
{
    fit_columns(table, terminal_columns(out));
    print_headings(table, out);
    size_t column = 0;
    size_t spaces_owed = 0;
    for (size_t i = 0; i < table->cell_count; i++) {
        const struct cell *cell = &table->cells[i];
        if (cell->is_note)
            print_line(out, cell->style, "%s", cell->text);
        else
            print_cell(out, &table->columns[column++], cell, &spaces_owed);
        if (column == table->column_count) {
            fputc('\n', out);
            column = spaces_owed = 0;
        }
        free(cell->text);
    }
    free(table->cells);
    free(table->columns);
    free(table);
}
