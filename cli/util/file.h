/* Files whose names or contents are not to be trusted. */
#ifndef CLI_UTIL_FILE_H
#define CLI_UTIL_FILE_H

#include "cli/util/error.h"

#include <stdio.h>

/* Opens for reading, but never a device or a FIFO. Returns -1 and sets errno on failure. */
int open_regular(const char *path);

/*
 * A file that only its owner can read, and that appears whole or not at all: an earlier file of
 * the name survives any failure. "-" is stdout, and a pipe or a device is written in place.
 */
struct output {
    FILE *stream;
    const char *path;
    char *target;
    char *temporary;
};

bool output_open(struct output *output, const char *path, struct error *error);
bool output_commit(struct output *output, struct error *error);
/* Whether output_open would work, for telling the user before a long run instead of after it. */
bool output_possible(const char *path, struct error *error);

#endif
