#include "cli/util/result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    SIGNIFICANT_DIGITS = 12
};

static const char *format_name(size_t index)
{
    static const char *const names[] = {"text", "json", NULL};
    return names[index];
}

const struct flag result_flags[] = {
    {.name = "format", .value = "FORMAT", .help = "How to print it.", .choices = format_name},
    {0},
};

bool result_is_json(const struct arguments *arguments)
{
    return strcmp(flag_text(arguments, "format", ""), "json") == 0;
}

json_t *result_string(const char *text)
{
    if (!text)
        return json_null();
    char *valid = text_repair(text);
    json_t *string = json_string(valid);
    free(valid);
    return string;
}

json_t *result_number(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

void result_print(json_t *result, FILE *out)
{
    if (!result)
        die("out of memory");
    json_dumpf(result, out,
               JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(SIGNIFICANT_DIGITS));
    fputc('\n', out);
    json_decref(result);
}

double flag_percent(const struct arguments *arguments, const char *name, double otherwise)
{
    const char *text = flag_text(arguments, name, NULL);
    if (!text)
        return otherwise;
    char *end;
    double percent = strtod(text, &end);
    if (end == text || end != text + strspn(text, "0123456789.") || !isfinite(percent) ||
        (*end && strcmp(end, "%") != 0))
        usage_error(arguments->command, "--%s takes a percentage such as %g%%, not '%s'", name,
                    100 * otherwise, text);
    return percent / 100;
}
