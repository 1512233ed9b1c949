#include "tests/support/scenario_report.h"

#include <criterion/criterion.h>
#include <string.h>

#include "tests/support/command.h"
#include "tests/support/preload.h"

enum {
    DEADLINE = 120
};

json_t *scenario_report(const char *policy, const char *scenario)
{
    struct command_result run =
        run_ok(DEADLINE, "rm -f \"$LOCKSTAT_DIR\"/*; %s $BUILD/tests/scenarios/%s",
               preloaded(policy), scenario);
    cr_assert_str_empty(run.err);
    return latest_report();
}

json_t *latest_report(void)
{
    json_error_t error;
    json_t *report = json_loads(run_ok(DEADLINE, "$CLI report --format json").out, 0, &error);
    cr_assert(report, "%s", error.text);
    return report;
}

static bool has_text(json_t *site, const char *field, const char *wanted)
{
    const char *text = json_string_value(json_object_get(site, field));
    return !wanted || (text && strcmp(text, wanted) == 0);
}

static long long figure(json_t *object, const char *field)
{
    json_t *value = json_object_get(object, field);
    cr_assert(json_is_integer(value), "the report has no %s", field);
    return json_integer_value(value);
}

long long sum_of_sites(json_t *report, const char *function, const char *kind, const char *field)
{
    long long sum = 0;
    json_t *sites = json_object_get(report, "sites");
    for (size_t i = 0; i < json_array_size(sites); i++) {
        json_t *site = json_array_get(sites, i);
        if (has_text(site, "function", function) && has_text(site, "kind", kind))
            sum += figure(site, field);
    }
    return sum;
}

long long left_out_of(json_t *report, const char *what)
{
    return figure(json_object_get(report, "left_out"), what);
}
