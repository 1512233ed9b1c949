/* --format html: one file that holds the page's style, its script and the profile. */
#include "cli/formats/html_data.h"

#include <stdlib.h>

/* mk/exports.mk joins the files of cli/formats/page/ into these two. */
#define EMBED(name, file)                                                                          \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"" file "\"\n.byte 0\n.popsection");        \
    extern const char name[] /* NOLINT(bugprone-macro-parentheses): a declaration */

EMBED(page_style, "page.css");
EMBED(page_script, "page.js");

/* The security policy makes the browser refuse any request, whatever the page came to hold. */
static const char head[] =
    "<!DOCTYPE html>\n"
    "<html lang=\"en\">\n"
    "<head>\n"
    "<meta charset=\"utf-8\">\n"
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; base-uri 'none'\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<link rel=\"icon\" href=\"data:,\">\n"
    "<title>lockstat</title>\n";

/* A browser obeys the characters that hide or reorder text, as a terminal does. */
static void escape_strings(json_t *value)
{
    if (json_is_string(value)) {
        char *escaped = text_escape(json_string_value(value));
        json_string_set(value, escaped);
        free(escaped);
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        escape_strings(json_array_get(value, i));
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
        escape_strings(json_object_iter_value(at));
}

/* Inside a script element only '<' means anything to HTML, and JSON has it only in strings. */
static int write_json_piece(const char *piece, size_t size, void *out)
{
    for (size_t i = 0; i < size; i++) {
        if (piece[i] == '<')
            fputs("\\u003c", out);
        else
            fputc(piece[i], out);
    }
    return 0;
}

static void write_html(FILE *out, const struct profile *profile, const struct view *view)
{
    fprintf(out, "%s<style>\n%s</style>\n</head>\n<body>\n", head, page_style);
    fputs("<noscript>This lockstat report needs JavaScript.</noscript>\n", out);
    fputs("<script id=\"report\" type=\"application/json\">", out);
    json_t *data = html_data(profile, view);
    escape_strings(data);
    if (!data || json_dump_callback(data, write_json_piece, out, JSON_COMPACT) != 0)
        die("out of memory");
    json_decref(data);
    fprintf(out, "</script>\n<script type=\"module\">\n%s</script>\n</body>\n</html>\n",
            page_script);
}

const struct format html_format = {.name = "html", .extension = "html", .write = write_html};
