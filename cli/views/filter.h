/* What --filter keeps. Letter case is free. */
#ifndef CLI_VIEWS_FILTER_H
#define CLI_VIEWS_FILTER_H

#include "cli/profile.h"

#include <regex.h>

struct filter {
    const char *text; /* NULL keeps everything */
    bool is_regex;
    regex_t regex;
};

void filter_init(struct filter *filter, const char *text);
void filter_free(struct filter *filter);

bool filter_keeps_text(const struct filter *filter, const char *text);
/* By function, file:line, kind or module; and by folder if the filter has a slash. */
bool filter_keeps_place(const struct filter *filter, const struct frame *place,
                        enum stats_kind kind);

#endif
