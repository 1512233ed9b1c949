#include "bench/driver/cases.h"

#include "bench/driver/child.h"
#include "bench/driver/support.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_CASES = 256,
    LIST_DEADLINE_SECONDS = 60,
};

static struct bench_case parse_case(char *line)
{
    const char *name = strsep(&line, "\t");
    const char *target = strsep(&line, "\t");
    const char *confinement = strsep(&line, "\t");
    if (!line)
        die("the suite's list has a line without four fields: %s", name);
    struct bench_case parsed = {name, line, strtod(target, NULL), UNCONFINED};
    if (strcmp(confinement, "one-cpu") == 0)
        parsed.confinement = ONE_CPU;
    else if (strcmp(confinement, "quota") == 0)
        parsed.confinement = CPU_QUOTA;
    return parsed;
}

static size_t list_cases(const char *suite, int scale, struct bench_case *cases)
{
    const char *arguments[] = {suite, "list", text("%d", scale), NULL};
    struct child child = {.arguments = arguments, .deadline_seconds = LIST_DEADLINE_SECONDS};
    const char *failure = run_child(&child);
    if (failure)
        die("%s list: %s", suite, failure);
    size_t count = 0;
    for (char *rest = text("%s", child.output); rest && *rest && count < MOST_CASES;)
        cases[count++] = parse_case(strsep(&rest, "\n"));
    return count;
}

static bool is_picked(const struct bench_case *item, const char *patterns)
{
    return matches(patterns, item->name) ||
           matches(patterns, item->target > 0 ? "headline" : "other");
}

/* A mistyped name in a list would otherwise go unnoticed. */
static void require_every_pattern(const struct bench_case *all, size_t count, const char *patterns)
{
    for (char *rest = text("%s", patterns); rest;) {
        const char *pattern = strsep(&rest, ",");
        size_t i = 0;
        while (i < count && !is_picked(&all[i], pattern))
            i++;
        if (i == count)
            die("no workload matches '%s'; --list names them", pattern);
    }
}

struct case_list select_cases(const char *suite, int scale, const char *patterns)
{
    struct bench_case all[MOST_CASES];
    size_t count = list_cases(suite, scale, all);
    require_every_pattern(all, count, patterns);
    struct case_list list = {.items = zeroed(count, sizeof *list.items)};
    for (size_t i = 0; i < count; i++)
        if (all[i].target > 0 && is_picked(&all[i], patterns))
            list.items[list.count++] = all[i];
    list.headline_count = list.count;
    for (size_t i = 0; i < count; i++)
        if (all[i].target <= 0 && is_picked(&all[i], patterns))
            list.items[list.count++] = all[i];
    return list;
}
