/* A progress bar on stderr, when that is a terminal. */
#ifndef CLI_AB_PROGRESS_H
#define CLI_AB_PROGRESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct ab_progress {
    bool shown;
    size_t done, total; /* runs */
    uint64_t start, run_start;
    char stage[64];
    const char *variant;
    unsigned frame;
};

void ab_progress_start(struct ab_progress *progress, size_t total, bool wanted);
void ab_progress_draw(struct ab_progress *progress);
void ab_progress_erase(const struct ab_progress *progress);

#endif
