#include "tests/support/report.h"

#include <criterion/criterion.h>
#include <regex.h>
#include <string.h>

static bool has_line(const char *text, const char *pattern)
{
    regex_t regex;
    cr_assert(regcomp(&regex, pattern, REG_EXTENDED | REG_NEWLINE | REG_NOSUB) == 0);
    bool found = regexec(&regex, text, 0, NULL, 0) == 0;
    regfree(&regex);
    return found;
}

void expect_line(const char *text, const char *pattern)
{
    cr_expect(has_line(text, pattern), "nothing matches /%s/ in:\n%.4000s", pattern, text);
}

void expect_no_line(const char *text, const char *pattern)
{
    cr_expect(!has_line(text, pattern), "something matches /%s/ in:\n%.4000s", pattern, text);
}

void expect_text(const char *text, const char *exact_part)
{
    cr_assert(strstr(text, exact_part), "no '%s' in:\n%.6000s", exact_part, text);
}

void expect_width(const char *text, size_t columns)
{
    size_t width = 0;
    for (const char *at = text; *at; at++) {
        bool continues_a_character = (*at & 0xc0) == 0x80;
        width = *at == '\n' ? 0 : width + !continues_a_character;
        cr_assert(width <= columns, "wider than %zu columns: %.200s", columns, at - columns);
    }
}

json_t *parse_report(const char *text)
{
    json_error_t error;
    json_t *report = json_loads(text, 0, &error);
    cr_assert(report, "%s in line %d of:\n%.4000s", error.text, error.line, text);
    return report;
}

json_t *report_site(json_t *report, const char *function)
{
    json_t *sites = json_object_get(report, "sites");
    json_t *found = NULL;
    for (size_t i = 0; i < json_array_size(sites); i++) {
        json_t *site = json_array_get(sites, i);
        if (strcmp(json_string_value(json_object_get(site, "function")), function) == 0) {
            cr_assert(!found, "two sites in %s", function);
            found = site;
        }
    }
    return found;
}

int64_t report_figure(json_t *report, const char *function, const char *field)
{
    json_t *figure = json_object_get(report_site(report, function), field);
    cr_assert(json_is_integer(figure), "no site in '%s' with %s", function, field);
    return json_integer_value(figure);
}
