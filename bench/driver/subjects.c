#include "bench/driver/subjects.h"

#include "bench/driver/support.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define OUR_LIBRARY "liblockstat.so"

static const struct {
    const char *name, *legend, *library, *setting;
} built_in[] = {
    {"biased", "lockstat, profiling", OUR_LIBRARY, NULL}, /* the default, so nothing is set */
    {"glibc-adaptive", "glibc adaptive", "bench/glibc-adaptive.so", NULL},
    {"nsync", "nsync", "bench/nsync.so", NULL},
    {"abseil", "Abseil", "bench/abseil.so", NULL},
    {"adaptive", NULL, OUR_LIBRARY, "LOCKSTAT_POLICY=adaptive"},
    {"aqs", NULL, OUR_LIBRARY, "LOCKSTAT_POLICY=aqs"},
    {"aqs-fair", NULL, OUR_LIBRARY, "LOCKSTAT_POLICY=aqs-fair"},
    {"native", NULL, OUR_LIBRARY, "LOCKSTAT_POLICY=native"},
};

static const char *preload_setting(const char *library)
{
    char *path = realpath(library, NULL);
    if (!path)
        die("%s: %s", library, strerror(errno));
    const char *setting = text("LD_PRELOAD=%s", path);
    free(path);
    return setting;
}

static void append(struct subject_list *list, const struct subject *subject)
{
    if (list->count == MOST_SUBJECTS)
        die("more than %d subjects", MOST_SUBJECTS);
    list->items[list->count++] = *subject;
}

static void require_every_pattern(const char *patterns)
{
    for (char *rest = text("%s", patterns); rest;) {
        const char *pattern = strsep(&rest, ",");
        bool found = matches(pattern, "glibc");
        const char *names = "glibc";
        for (size_t i = 0; i < COUNT_OF(built_in); i++) {
            found |= matches(pattern, built_in[i].name);
            names = text("%s, %s", names, built_in[i].name);
        }
        if (!found)
            die("no subject matches '%s'; choose from %s", pattern, names);
    }
}

void select_subjects(struct subject_list *list, const char *build, const char *patterns)
{
    require_every_pattern(patterns);
    append(list, &(struct subject){.name = "glibc"});
    for (size_t i = 0; i < COUNT_OF(built_in); i++)
        if (matches(patterns, built_in[i].name)) {
            const char *preload = preload_setting(text("%s/%s", build, built_in[i].library));
            struct subject subject = {
                built_in[i].name, built_in[i].legend, {preload, built_in[i].setting}};
            append(list, &subject);
        }
}

void add_subject(struct subject_list *list, const char *build, const char *description)
{
    char *rest = text("%s", description);
    const char *name = strsep(&rest, ":");
    if (!rest || !*name)
        die("--add takes 'NAME:LIBRARY SETTING=VALUE…', not '%s'", description);
    struct subject subject = {.name = name, .legend = name};
    const char *library = text("%s/%s", build, OUR_LIBRARY);
    size_t count = 1;
    while (rest) {
        const char *word = strsep(&rest, " ");
        if (count == MOST_SETTINGS)
            die("%s has too many settings", name);
        if (strchr(word, '='))
            subject.settings[count++] = word;
        else if (*word)
            library = word;
    }
    subject.settings[0] = preload_setting(library);
    append(list, &subject);
}
