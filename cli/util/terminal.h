/* What an output stream can show. */
#ifndef CLI_UTIL_TERMINAL_H
#define CLI_UTIL_TERMINAL_H

#include "cli/util/error.h"

#include <stdio.h>

enum style {
    STYLE_PLAIN,
    STYLE_BOLD,
    STYLE_DIM,
    STYLE_GOOD,
    STYLE_WARNING,
    STYLE_BAD,
    STYLE_ACCENT,
};

enum {
    DEFAULT_COLUMNS = 100
};

/* The terminal's width, or DEFAULT_COLUMNS for a file or a pipe. $COLUMNS overrides both. */
size_t terminal_columns(FILE *out);
bool terminal_is_utf8(void);
/* True on a terminal, unless NO_COLOR is set or TERM is dumb. */
bool terminal_has_colour(FILE *out);
/* The sequence that starts a style, or "" without colour. STYLE_PLAIN ends any style. */
const char *terminal_style(FILE *out, enum style style);

/* Prints one line: escaped, and cut in the middle if it is too long. */
void print_line(FILE *out, enum style style, const char *format, ...) PRINTF_LIKE(3, 4);
/* Prints a paragraph: escaped, and wrapped at spaces with every line indented. */
void print_wrapped(FILE *out, enum style style, size_t indent, const char *format, ...)
    PRINTF_LIKE(4, 5);
/* The same for a sentence with the program's names in it: one that fits no line is cut. */
void print_with_names(FILE *out, enum style style, size_t indent, const char *format, ...)
    PRINTF_LIKE(4, 5);
/* The same as print_wrapped, but the first line starts with `label`. */
void print_labelled(FILE *out, const char *label, size_t indent, const char *text);

/* And the same for a label that may hold styles: the caller pads it to `indent` columns. */
void print_hanging(FILE *out, const char *label, size_t indent, const char *text);

#endif
