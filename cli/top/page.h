/* Text that scrolls: the help, and the details of a row. */
#ifndef CLI_TOP_PAGE_H
#define CLI_TOP_PAGE_H

#include "cli/top/listing.h"
#include "cli/util/terminal.h"

enum {
    PAGE_BAR_WIDTH = 10
};

struct page_line {
    const char *label; /* a figure or a key, in the margin; NULL for a heading */
    enum style style;
    const char *text;
    double bar; /* 0 to 1, or below 0 for none */
};

/* All zeroes is an empty page. */
struct page {
    struct page_line *lines;
    size_t count;
    struct arena arena;
};

void page_heading(struct page *page, const char *text);
struct page_line *page_add(struct page *page, const char *label, enum style style,
                           const char *format, ...) PRINTF_LIKE(4, 5);
/* From line `first` of the page, on `height` rows from row `top` of the screen. */
void page_draw(const struct page *page, size_t first, int top, int height);
void page_free(struct page *page);

void page_fill_help(struct page *page);
void page_fill_detail(struct page *page, const struct listing *listing, const struct row *row);

#endif
