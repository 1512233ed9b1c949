/* The two faces of `lockstat top`. */
#ifndef CLI_TOP_TOP_H
#define CLI_TOP_TOP_H

#include "cli/top/listing.h"
#include "cli/top/monitor.h"

struct top_options {
    const struct arguments *arguments;
    const char *process; /* or NULL */
    struct listing_choice choice;
    uint64_t interval_ns;
    uint64_t count; /* of intervals; 0 for no end */
    size_t rows;    /* in plain output; 0 for all */
};

void top_print_intervals(const struct top_options *options);
/* Returns false at once if the terminal cannot hold a screen. */
bool top_show_screen(const struct top_options *options);

#endif
