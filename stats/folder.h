/* What the library and the command agree on about the folder of segments. */
#ifndef STATS_FOLDER_H
#define STATS_FOLDER_H

#include <stdbool.h>
#include <stdint.h>

#include "stats/layout.h"

/* A segment is named lockstat-UID-PID-TIME, where TIME is its creation in nanoseconds. */
#define SEGMENT_PREFIX "lockstat"

enum {
    SEGMENT_NAME_SIZE = 64
};

struct segment_name {
    uint64_t uid, pid, time;
};

void segment_name_format(char text[SEGMENT_NAME_SIZE], const struct segment_name *name);
bool segment_name_parse(const char *text, struct segment_name *name);

/* Reads decimal digits, and returns what follows them: NULL if there are none or too many. */
const char *parse_decimal(const char *text, uint64_t *value);

/* Opens without following a symlink or waiting for a FIFO. Returns -errno on failure. */
int segment_open(int folder, const char *name, int access);
/* Whether some mapping or descriptor still has the writer's flock. */
bool segment_is_locked(int file);
bool process_exists(uint64_t pid);

static inline bool segment_is_trimmed(uint64_t file_size)
{
    return file_size > SEGMENT_PAGE && file_size % SEGMENT_PAGE == SEGMENT_TRIMMED_TAIL;
}

#endif
