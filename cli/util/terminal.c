#include "cli/util/terminal.h"

#include "cli/util/memory.h"
#include "cli/util/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    FEWEST_COLUMNS = 40,
    MOST_COLUMNS = 10000,
};

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value ? value : "";
}

size_t terminal_columns(FILE *out)
{
    unsigned long columns = strtoul(variable("COLUMNS"), NULL, 10);
    struct winsize size;
    if (columns == 0 && ioctl(fileno(out), TIOCGWINSZ, &size) == 0)
        columns = size.ws_col;
    if (columns == 0 || columns > MOST_COLUMNS)
        return DEFAULT_COLUMNS;
    return columns < FEWEST_COLUMNS ? FEWEST_COLUMNS : columns;
}

bool terminal_is_utf8(void)
{
    static const char *const by_precedence[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < COUNT_OF(by_precedence); i++) {
        const char *locale = variable(by_precedence[i]);
        if (*locale)
            return strcasestr(locale, "utf-8") || strcasestr(locale, "utf8");
    }
    return false;
}

bool terminal_has_colour(FILE *out)
{
    return !*variable("NO_COLOR") && strcmp(variable("TERM"), "dumb") != 0 && isatty(fileno(out));
}

const char *terminal_style(FILE *out, enum style style)
{
    static const char *const sequences[] = {
        [STYLE_PLAIN] = "\033[0m",   [STYLE_BOLD] = "\033[1m",     [STYLE_DIM] = "\033[2m",
        [STYLE_GOOD] = "\033[32m",   [STYLE_WARNING] = "\033[33m", [STYLE_BAD] = "\033[31m",
        [STYLE_ACCENT] = "\033[36m",
    };
    return terminal_has_colour(out) ? sequences[style] : "";
}

static void put_line(FILE *out, enum style style, const char *label, size_t indent,
                     const char *escaped)
{
    bool plain = style == STYLE_PLAIN;
    fprintf(out, "%-*s%s%s%s\n", (int)indent, label, plain ? "" : terminal_style(out, style),
            escaped, plain ? "" : terminal_style(out, STYLE_PLAIN));
}

void print_line(FILE *out, enum style style, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = xvprintf(format, args);
    va_end(args);
    char *fitted = text_fit(text, terminal_columns(out), CUT_MIDDLE);
    put_line(out, style, "", 0, fitted);
    free(fitted);
    free(text);
}

/* The space or the end at which the first line stops. A word that is too long stays whole. */
static char *find_break(char *text, size_t room)
{
    char *stop = strchrnul(text, ' ');
    while (*stop) {
        char *next = strchrnul(stop + 1, ' ');
        char saved = *next;
        *next = '\0';
        bool fits = text_width(text) <= room;
        *next = saved;
        if (!fits)
            break;
        stop = next;
    }
    return stop;
}

static size_t paragraph_room(FILE *out, size_t indent)
{
    size_t columns = terminal_columns(out);
    if (columns > DEFAULT_COLUMNS)
        columns = DEFAULT_COLUMNS;
    return columns > indent ? columns - indent : 1;
}

static void wrap(FILE *out, enum style style, const char *label, size_t indent, const char *text)
{
    char *escaped = text_escape(text);
    for (char *line = escaped; line; label = "") {
        char *stop = find_break(line, paragraph_room(out, indent));
        char *next = *stop ? stop + 1 : NULL;
        *stop = '\0';
        put_line(out, style, label, indent, line);
        line = next;
    }
    free(escaped);
}

void print_wrapped(FILE *out, enum style style, size_t indent, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = xvprintf(format, args);
    va_end(args);
    wrap(out, style, "", indent, text);
    free(text);
}

void print_with_names(FILE *out, enum style style, size_t indent, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = xvprintf(format, args);
    va_end(args);
    char *fitted = xstrdup("");
    for (char *rest = text; rest;) {
        char *word = text_fit(strsep(&rest, " "), paragraph_room(out, indent), CUT_NAME);
        char *longer = xprintf("%s%s%s", fitted, word, rest ? " " : "");
        free(word);
        free(fitted);
        fitted = longer;
    }
    wrap(out, style, "", indent, fitted);
    free(fitted);
    free(text);
}

void print_labelled(FILE *out, const char *label, size_t indent, const char *text)
{
    if (strlen(label) > indent) {
        fprintf(out, "%s\n", label);
        label = "";
    }
    wrap(out, STYLE_PLAIN, label, indent, text);
}

void print_hanging(FILE *out, const char *label, size_t indent, const char *text)
{
    wrap(out, STYLE_PLAIN, label, indent, text);
}
