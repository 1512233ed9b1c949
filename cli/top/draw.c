#include "cli/top/screen.h"

#include "cli/top/canvas.h"

#include <stdlib.h>
#include <string.h>

enum {
    ROW_TITLE,
    ROW_SUMMARY,
    ROW_NOTICE,
    ROW_TABS,
    ROW_HEADINGS,
    ROW_BODY,
};

enum {
    FIGURE_WIDTH = 9,
    BAR_WIDTH = 8,
    KIND_WIDTH = 10,
    SHORT_KIND_WIDTH = 6,
    GAP = 2,
    NAMES_WANT = 48,    /* optional columns go before the names get less than this */
    NAMES_NEED = 24,    /* and the others before they get less than this */
    WHERE_PERCENT = 42, /* of the names' room, when that is short */
};

struct layout {
    bool shown[MEASURE_COUNT];
    bool has_bar;
    int kind_width, name_width;
};

bool screen_shows_page(const struct top_screen *screen)
{
    return screen->helping || screen->mode == MODE_DETAIL;
}

size_t screen_body_height(const struct top_screen *screen)
{
    int height = LINES - 1 - (screen_shows_page(screen) ? ROW_HEADINGS : ROW_BODY);
    return height > 1 ? (size_t)height : 1;
}

static void draw_title(const struct top_screen *screen)
{
    const struct monitor *monitor = &screen->monitor;
    char *state = monitor->ended   ? xstrdup("ENDED: totals")
                  : screen->paused ? xstrdup("PAUSED")
                  : screen->choice.totals
                      ? xstrdup("totals")
                      : xprintf("every %gs", (double)screen->interval_ns / SECOND);
    char *title = monitor_title(monitor);
    struct pen pen = pen_at(ROW_TITLE, BAND_NONE);
    pen_print(&pen, STYLE_ACCENT, "lockstat top  ");
    pen_field(&pen, STYLE_BOLD, pen_room(&pen) - (int)strlen(state) - GAP, CUT_END, title);
    pen.column += GAP;
    pen_print(&pen, monitor->ended || screen->paused ? STYLE_WARNING : STYLE_DIM, "%s", state);
    free(title);
    free(state);
}

static void draw_summary(const struct top_screen *screen)
{
    char *summary = listing_summary(&screen->listing);
    struct pen pen = pen_at(ROW_SUMMARY, BAND_NONE);
    pen_print(&pen, STYLE_PLAIN, "%s", summary);
    free(summary);
}

/* What has gone wrong, or else how the wait has moved. */
static void draw_notice(const struct monitor *monitor)
{
    struct pen pen = pen_at(ROW_NOTICE, BAND_NONE);
    if (*monitor->trouble.message) {
        pen_print(&pen, STYLE_BAD, "%s", monitor->trouble.message);
    } else if (monitor->total->warning_count) {
        pen_print(&pen, STYLE_WARNING, "%s", monitor->total->warnings[0]);
    } else if (monitor->history_count) {
        pen_print(&pen, STYLE_PLAIN, "threads waiting %-6.2f",
                  monitor->waiting[monitor->history_count - 1]);
        pen_sparkline(&pen, STYLE_WARNING, monitor->waiting, monitor->history_count);
    }
}

static void draw_tabs(const struct top_screen *screen)
{
    struct pen pen = pen_at(ROW_TABS, BAND_NONE);
    for (enum tab tab = 0; tab < TAB_COUNT; tab++) {
        pen.band = tab == screen->choice.tab ? BAND_CHOSEN : BAND_NONE;
        pen_print(&pen, STYLE_DIM, " %d %s ", tab + 1, top_tabs[tab].title);
    }
    pen.band = BAND_NONE;
    if (*screen->filter)
        pen_print(&pen, STYLE_WARNING, "  /%s", screen->filter);
}

/* Drops columns from the right until the names have `wanted` room. Returns the room. */
static int drop_columns(struct layout *layout, const struct listing *listing, int room, int wanted,
                        bool optional_only)
{
    for (size_t column = listing->column_count; column-- > 0 && room < wanted;) {
        const struct measure *measure = listing->columns[column];
        if (layout->shown[column] && measure != listing->choice.sort &&
            (measure->optional || !optional_only)) {
            layout->shown[column] = false;
            room += FIGURE_WIDTH;
        }
    }
    return room;
}

static int least_of(int a, int b)
{
    return a < b ? a : b;
}

static int kind_width_of(const struct listing *listing)
{
    for (size_t i = 0; i < listing->rows.count; i++) {
        if (strlen(listing->rows.items[i].kind) >= SHORT_KIND_WIDTH)
            return KIND_WIDTH;
    }
    return top_tabs[listing->choice.tab].has_places ? SHORT_KIND_WIDTH : 0;
}

static struct layout lay_out(const struct top_screen *screen)
{
    const struct listing *listing = &screen->listing;
    struct layout layout = {.kind_width = kind_width_of(listing)};
    memset(layout.shown, true, sizeof layout.shown);
    int names = screen->longest_name + screen->longest_where;
    int room = COLS - (int)listing->column_count * FIGURE_WIDTH - (1 + BAR_WIDTH + 1) -
               layout.kind_width - GAP;
    room = drop_columns(&layout, listing, room, least_of(names, NAMES_WANT), true);
    layout.has_bar = room >= least_of(names, NAMES_NEED);
    room += layout.has_bar ? 0 : BAR_WIDTH + 1;
    room = drop_columns(&layout, listing, room, least_of(names, NAMES_NEED), false);
    int where_width = least_of(screen->longest_where, room * WHERE_PERCENT / 100);
    layout.name_width = least_of(screen->longest_name, room - where_width);
    return layout;
}

static void draw_headings(const struct listing *listing, const struct layout *layout)
{
    const struct tab_info *tab = &top_tabs[listing->choice.tab];
    const char *down = terminal_is_utf8() ? "▼" : "v";
    const char *up = terminal_is_utf8() ? "▲" : "^";
    struct pen pen = pen_at(ROW_HEADINGS, BAND_HEADING);
    for (size_t column = 0; column < listing->column_count; column++) {
        const struct measure *measure = listing->columns[column];
        bool sorts = measure == listing->choice.sort;
        pen.band = sorts ? BAND_CHOSEN : BAND_HEADING;
        if (layout->shown[column])
            pen_print(&pen, STYLE_PLAIN, "%*s%s", FIGURE_WIDTH - 1,
                      listing_heading(listing, measure).text,
                      sorts ? (listing->choice.reversed ? up : down) : " ");
    }
    pen.band = BAND_HEADING;
    pen.column++;
    if (layout->has_bar)
        pen_field(&pen, STYLE_PLAIN, BAR_WIDTH + 1, CUT_END, "SHARE");
    pen_field(&pen, STYLE_PLAIN, layout->kind_width, CUT_END, "KIND");
    pen_field(&pen, STYLE_PLAIN, layout->name_width, CUT_END, tab->name_heading);
    pen_print(&pen, STYLE_PLAIN, "%*s%s", GAP, "", tab->where_heading);
}

/* Red where half a thread or more is lost, and yellow from a twentieth. */
static enum style heat_of(const struct listing *listing, uint64_t lost_ns)
{
    uint64_t duration = listing->profile->duration_ns;
    if (listing->choice.tab == TAB_CONDVARS || lost_ns <= duration / 20)
        return STYLE_GOOD;
    return lost_ns < duration / 2 ? STYLE_WARNING : STYLE_BAD;
}

static void draw_row(struct pen pen, const struct listing *listing, const struct layout *layout,
                     const struct row *row)
{
    for (size_t column = 0; column < listing->column_count; column++) {
        const struct measure *measure = listing->columns[column];
        struct short_text cell = listing_cell(listing, row, measure);
        bool is_zero = strspn(cell.text, "0%") == strlen(cell.text);
        if (layout->shown[column])
            pen_print(&pen, is_zero ? STYLE_DIM : STYLE_PLAIN, "%*s ", FIGURE_WIDTH - 1, cell.text);
    }
    pen.column++;
    if (layout->has_bar) {
        uint64_t amount = row->figures.counters.value[top_tabs[listing->choice.tab].rank];
        pen_bar(&pen, heat_of(listing, amount), BAR_WIDTH,
                listing->whole ? (double)amount / (double)listing->whole : 0);
        pen.column++;
    }
    pen_field(&pen, STYLE_DIM, layout->kind_width, CUT_END, row->kind);
    pen_field(&pen, STYLE_BOLD, layout->name_width, CUT_MIDDLE, row->name);
    pen.column += GAP;
    pen_field(&pen, STYLE_ACCENT, pen_room(&pen), CUT_START, row->where);
}

static void draw_list(const struct top_screen *screen)
{
    const struct listing *listing = &screen->listing;
    struct layout layout = lay_out(screen);
    draw_headings(listing, &layout);
    for (size_t line = 0; line < screen_body_height(screen); line++) {
        size_t index = screen->first_row + line;
        if (index >= listing->rows.count)
            break;
        draw_row(pen_at(ROW_BODY + (int)line, index == screen->chosen ? BAND_CHOSEN : BAND_NONE),
                 listing, &layout, &listing->rows.items[index]);
    }
    if (listing->rows.count == 0) {
        struct pen pen = pen_at(ROW_BODY, BAND_NONE);
        pen_print(&pen, STYLE_DIM, "  %s", listing_excuse(listing));
    }
}

static void draw_footer(const struct top_screen *screen)
{
    const char *totals = screen->choice.totals ? "Rates" : "Totals";
    const char *pause = screen->paused ? "Resume" : "Pause";
    bool more = screen->first_line + screen_body_height(screen) < screen->page.count;
    if (screen->mode == MODE_FILTER) {
        struct pen pen = pen_at(LINES - 1, BAND_NONE);
        pen_print(&pen, STYLE_BOLD, "Filter: %s", screen->filter);
        pen.band = BAND_CHOSEN;
        pen_print(&pen, STYLE_PLAIN, " ");
        pen.band = BAND_NONE;
        pen_print(&pen, STYLE_DIM, "  Enter keeps it, Esc clears it");
    } else if (screen_shows_page(screen)) {
        draw_hints((const char *[]){"Esc", "Back", "q", "Quit", "c", totals, "Space", pause,
                                    more ? "Down" : NULL, "More", NULL});
    } else {
        draw_hints((const char *[]){"?", "Help", "q", "Quit", "Enter", "Open", "/", "Filter", "<>",
                                    "Sort", "c", totals, "Space", pause, "p", "Process", NULL});
    }
}

void screen_draw(const struct top_screen *screen)
{
    erase();
    draw_title(screen);
    draw_summary(screen);
    draw_notice(&screen->monitor);
    draw_tabs(screen);
    if (screen_shows_page(screen))
        page_draw(&screen->page, screen->first_line, ROW_HEADINGS, (int)screen_body_height(screen));
    else
        draw_list(screen);
    draw_footer(screen);
    refresh();
}
