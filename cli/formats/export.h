/* What the formats for other programs have in common. */
#ifndef CLI_FORMATS_EXPORT_H
#define CLI_FORMATS_EXPORT_H

#include "cli/format.h"
#include "cli/views/metrics.h"

/* A figure that is read off a histogram. */
struct percentile {
    struct counter_info info;
    enum metric metric;
};

enum {
    PERCENTILE_COUNT = 4
};
extern const struct percentile percentiles[PERCENTILE_COUNT];

/* What a stack's width stands for: the counter of --sort if it adds up, else wait or blame. */
enum counter export_weight(const struct view *view);

/*
 * Escapes as for a terminal, and spells a semicolon \x3b: it parts the frames of a folded stack,
 * and in much of the world the cells of a spreadsheet. The caller frees the result.
 */
char *export_escape(const char *text);

#endif
