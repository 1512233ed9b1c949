/* What is compared: a subject is a set of environment settings, LD_PRELOAD among them. */
#ifndef BENCH_DRIVER_SUBJECTS_H
#define BENCH_DRIVER_SUBJECTS_H

#include <stdbool.h>
#include <stddef.h>

enum {
    MOST_SUBJECTS = 32,
    MOST_SETTINGS = 16,
    BASELINE = 0, /* glibc's place in every list */
};

struct subject {
    const char *name;
    const char *legend;                      /* NULL keeps it out of the chart */
    const char *settings[MOST_SETTINGS + 1]; /* NAME=VALUE, up to a NULL */
};

struct subject_list {
    struct subject items[MOST_SUBJECTS];
    size_t count;
};

/* glibc is always selected. `build` is the folder that holds liblockstat.so. */
void select_subjects(struct subject_list *list, const char *build, const char *patterns);

/* From "NAME:WORD WORD…", where a word is a setting or the path of a library. */
void add_subject(struct subject_list *list, const char *build, const char *description);

#endif
