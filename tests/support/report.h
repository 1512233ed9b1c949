/* For tests that read what the command prints. */
#ifndef TESTS_SUPPORT_REPORT_H
#define TESTS_SUPPORT_REPORT_H

#include <jansson.h>
#include <stdint.h>

#define SAMPLE "\"$SOURCE/tests/samples/profile-v1.json\""

/* After a command that prints JSON: the names of its fields, sorted, on one line. */
#define FIELD_NAMES " | grep -o '\"[a-z_]*\":' | tr -d '\":' | LC_ALL=C sort -u | xargs"

/* Each fails the test, and shows the text, if it is not so. Patterns are extended regexes. */
void expect_line(const char *text, const char *pattern);
void expect_no_line(const char *text, const char *pattern);
void expect_text(const char *text, const char *exact_part);
void expect_width(const char *text, size_t columns);

json_t *parse_report(const char *text);
/* The one site in this function, or NULL. */
json_t *report_site(json_t *report, const char *function);
/* A field of that site, which must exist. */
int64_t report_figure(json_t *report, const char *function, const char *field);

#endif
