/* The terminal, through ncurses. All text goes through a pen, which escapes and clips it. */
#ifndef CLI_TOP_CANVAS_H
#define CLI_TOP_CANVAS_H

#include "cli/util/terminal.h"
#include "cli/util/text.h"

#define NCURSES_NOMACROS
#include <curses.h>

enum {
    KEY_ESCAPE = 27,
    KEY_HANG_UP = KEY_MAX + 1, /* the terminal is gone */
};

/* The ground of a whole line, or of a part that stands out from it. */
enum band {
    BAND_NONE,
    BAND_HEADING,
    BAND_CHOSEN,
};

struct pen {
    int row, column;
    enum band band; /* on a band, styles are ignored */
};

bool canvas_open(void);
void canvas_close(void);
/* ERR if CLOCK_MONOTONIC reaches the deadline first. Enter and backspace each have one code. */
int canvas_key(uint64_t deadline);

struct pen pen_at(int row, enum band band);
int pen_room(const struct pen *pen);
void pen_print(struct pen *pen, enum style style, const char *format, ...) PRINTF_LIKE(3, 4);
/* Takes exactly `width` columns. */
void pen_field(struct pen *pen, enum style style, int width, enum text_cut cut, const char *text);
/* `share` is 0 to 1. */
void pen_bar(struct pen *pen, enum style style, int width, double share);
/* The last values, one column each. */
void pen_sparkline(struct pen *pen, enum style style, const double *values, size_t count);
/* The bottom line. `hints` is key, meaning, key, meaning, NULL. */
void draw_hints(const char *const *hints);

/* Applies an arrow, a page key, Home or End to `position`. Returns false for any other key. */
bool move_by_key(int key, size_t *position, size_t count, size_t page);
/* The first row to show, nearest to `first`, so that `chosen` is among `page` rows. */
size_t scroll_to(size_t first, size_t chosen, size_t count, size_t page);

#endif
