#include "cli/ab/metric.h"

#include "cli/util/memory.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

enum {
    NUMBER_SIZE = 64,
    UNIT_SIZE = 16,
    GROUP_DIGITS = 3, /* as in 1,234 */
};

struct ab_metric {
    pcre2_code *code;
    pcre2_match_data *match;
    bool unit_known;
    char unit[UNIT_SIZE]; /* the letters right after the first run's number */
};

struct span {
    size_t start, end;
};

static const char digits[] = "0123456789";

struct ab_metric *ab_metric_compile(const char *pattern)
{
    int problem;
    PCRE2_SIZE offset;
    pcre2_code *code = pcre2_compile((PCRE2_SPTR)pattern, PCRE2_ZERO_TERMINATED, PCRE2_MULTILINE,
                                     &problem, &offset, NULL);
    if (!code) {
        PCRE2_UCHAR message[ERROR_MESSAGE_SIZE];
        pcre2_get_error_message(problem, message, sizeof message);
        die("--metric '%s' is no regular expression: %s at character %zu", pattern,
            (const char *)message, offset);
    }
    struct ab_metric *metric = xcalloc(1, sizeof *metric);
    metric->code = code;
    metric->match = pcre2_match_data_create_from_pattern(code, NULL);
    if (!metric->match)
        die("out of memory");
    return metric;
}

void ab_metric_free(struct ab_metric *metric)
{
    if (!metric)
        return;
    pcre2_match_data_free(metric->match);
    pcre2_code_free(metric->code);
    free(metric);
}

/* The last, because a benchmark prints its progress first and its result at the end. */
static bool find_last(struct ab_metric *metric, const char *output, size_t length,
                      struct span *found)
{
    bool any = false;
    const PCRE2_SIZE *ends = pcre2_get_ovector_pointer(metric->match);
    for (size_t from = 0; from<length; from = ends[1]> from ? ends[1] : from + 1) {
        int groups = pcre2_match(metric->code, (PCRE2_SPTR)output, length, from, PCRE2_NOTEMPTY,
                                 metric->match, NULL);
        if (groups <= 0)
            break;
        size_t group = groups > 1;
        while (ends[2 * group] == PCRE2_UNSET)
            group++;
        *found = (struct span){ends[2 * group], ends[2 * group + 1]};
        any = true;
    }
    return any;
}

/* Returns the end of the number. A comma before three digits groups them; any other is a point. */
static const char *read_number(const char *text, const char *end, double *figure)
{
    char plain[NUMBER_SIZE];
    size_t length = 0;
    size_t dropped = 0;
    for (const char *at = text; at < end && length + 1 < sizeof plain; at++) {
        size_t digits_after = strspn(at + 1, digits);
        if (*at == ',' && digits_after == GROUP_DIGITS && strspn(text, "0123456789,") > length &&
            *text != '0')
            dropped++;
        else if (*at == ',' && digits_after > 0)
            plain[length++] = '.';
        else if (*at && strchr("0123456789.eE+-", *at))
            plain[length++] = *at;
        else
            break;
    }
    plain[length] = '\0';
    char *stop;
    *figure = strtod(plain, &stop);
    return text + (stop - plain) + dropped;
}

/* 900us and 1.1ms must not be compared as 900 and 1.1. */
static bool check_unit(struct ab_metric *metric, const char *after_number, struct error *error)
{
    char unit[UNIT_SIZE] = "";
    for (size_t i = 0; i + 1 < sizeof unit && isalpha((unsigned char)after_number[i]); i++)
        unit[i] = after_number[i];
    if (!metric->unit_known)
        memcpy(metric->unit, unit, sizeof unit);
    metric->unit_known = true;
    return strcmp(metric->unit, unit) == 0 ||
           fail(error, "gave its figure in '%s', where the first run used '%s'", unit,
                metric->unit);
}

bool ab_metric_read(struct ab_metric *metric, const char *output, size_t length, double *figure,
                    struct error *error)
{
    struct span found;
    if (!find_last(metric, output, length, &found))
        return fail(error, "printed nothing that matches --metric");
    const char *start = output + found.start;
    const char *end = output + found.end;
    const char *number = start + strcspn(start, digits);
    if (number >= end)
        return fail(error, "printed '%.*s', in which --metric finds no number", (int)(end - start),
                    start);
    if (number > start && number[-1] == '.' && (number - 1 == start || number[-2] == ' '))
        number--;
    if (number > start && number[-1] == '-' && (number - 1 == start || number[-2] == ' '))
        number--;
    const char *after_number = read_number(number, end, figure);
    if (!(*figure > 0 && isfinite(*figure)))
        return fail(error, "gave the figure %g, and a ratio needs one above zero", *figure);
    return check_unit(metric, after_number, error);
}
