#include "cli/top/page.h"

#include "cli/top/canvas.h"

#include <stdlib.h>

enum {
    MARGIN = 15
};

struct page_line *page_add(struct page *page, const char *label, enum style style,
                           const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = arena_vprintf(&page->arena, format, args);
    va_end(args);
    struct page_line *line = APPEND(page->lines, page->count);
    *line = (struct page_line){.label = label ? arena_printf(&page->arena, "%s", label) : NULL,
                               .style = style,
                               .text = text,
                               .bar = -1};
    return line;
}

void page_heading(struct page *page, const char *text)
{
    if (page->count)
        page_add(page, NULL, STYLE_PLAIN, "%s", "");
    page_add(page, NULL, STYLE_BOLD, "%s", text);
}

void page_draw(const struct page *page, size_t first, int top, int height)
{
    for (int row = 0; row < height && first + (size_t)row < page->count; row++) {
        const struct page_line *line = &page->lines[first + (size_t)row];
        struct pen pen = pen_at(top + row, BAND_NONE);
        if (line->label)
            pen_print(&pen, STYLE_ACCENT, "%*s  ", MARGIN, line->label);
        if (line->bar >= 0) {
            pen_bar(&pen, STYLE_WARNING, PAGE_BAR_WIDTH, line->bar);
            pen.column++;
        }
        pen_field(&pen, line->style, pen_room(&pen), CUT_MIDDLE, line->text);
    }
}

void page_free(struct page *page)
{
    free(page->lines);
    arena_free(&page->arena);
    *page = (struct page){0};
}

void page_fill_help(struct page *page)
{
    static const char *const keys[][2] = {
        {"Up Down j k", "Choose a row; also PgUp, PgDn, Home and End."},
        {"Enter", "Open it: its stacks, who holds it up, whom it holds up."},
        {"Esc", "Go back, or clear the filter."},
        {"1-6 Tab", "Sites, locks, holders, threads, modules, condvars."},
        {"< > Left Right", "Sort by another column; s goes round them."},
        {"r", "Reverse the order."},
        {"/", "Filter by a regular expression or plain text."},
        {"c", "Totals since the start, or rates in the last interval."},
        {"Space", "Pause, or go on."},
        {"+ -", "A longer or a shorter interval."},
        {"p", "Choose another process."},
        {"q", "Quit."},
    };
    page_heading(page, "Keys");
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        page_add(page, keys[i][0], STYLE_PLAIN, "%s", keys[i][1]);
    page_heading(page, "Columns");
    for (size_t i = 0; i < MEASURE_COUNT; i++)
        page_add(page, top_measures[i].heading, STYLE_PLAIN, "%s", top_measures[i].help);
    page_add(page, "SHARE", STYLE_PLAIN, "Of all wait; for holders blame, for condvars idle time.");
    page_add(page, "~", STYLE_PLAIN, "A count that was shared out from samples.");
}
