/* The state of the live view: screen.c changes it, and draw.c shows it. */
#ifndef CLI_TOP_SCREEN_H
#define CLI_TOP_SCREEN_H

#include "cli/top/page.h"
#include "cli/top/top.h"

enum {
    FILTER_SIZE = 128
};

struct top_screen {
    struct monitor monitor;
    struct listing_choice choice;
    uint64_t interval_ns;
    uint64_t next_reading;
    bool paused;
    enum {
        MODE_LIST,
        MODE_FILTER,
        MODE_DETAIL,
    } mode;
    bool helping;
    char filter[FILTER_SIZE];

    struct listing listing;
    size_t chosen, first_row;
    int longest_name, longest_where; /* yet in this tab, so that columns do not jump about */
    char *followed; /* the chosen row's identity; NULL while the choice rests on the first row */

    struct page page;
    size_t first_line;
};

bool screen_shows_page(const struct top_screen *screen);
/* How many rows, or lines of a page, there is room for. */
size_t screen_body_height(const struct top_screen *screen);
void screen_draw(const struct top_screen *screen);

/* The number of running processes that there are to choose from. */
size_t picker_count(void);
/* Returns the chosen process id, which the caller frees, or NULL. `trouble` is shown if not "". */
char *picker_choose(const char *trouble);

#endif
