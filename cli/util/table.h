/* A table that fits the terminal. It escapes every cell. */
#ifndef CLI_UTIL_TABLE_H
#define CLI_UTIL_TABLE_H

#include "cli/util/terminal.h"
#include "cli/util/text.h"

enum column_kind {
    COLUMN_NUMBER, /* to the right, never cut */
    COLUMN_WORD,   /* to the left, never cut */
    COLUMN_NAME,   /* to the left, cut where it hurts least when room is short */
    COLUMN_PATH,   /* the same, but gives way to a name */
    COLUMN_TEXT,   /* to the left, cut at the end */
};

struct table *table_new(void);
void table_column(struct table *table, const char *heading, enum column_kind kind);
/* The column just added is left out on a narrow terminal. The leftmost such column goes first. */
void table_optional(struct table *table);
/* Cells fill the rows from left to right. */
void table_cell(struct table *table, const char *format, ...) PRINTF_LIKE(2, 3);
/* Styles the cell or note just added. */
void table_style(struct table *table, enum style style);
/* A line under the last full row, across all columns. */
void table_note(struct table *table, const char *format, ...) PRINTF_LIKE(2, 3);
/* Prints the table, and frees it. */
void table_finish(struct table *table, FILE *out);

#endif
