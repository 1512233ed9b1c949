/* The live view's loop and keys. */
#include "cli/top/screen.h"

#include "cli/top/canvas.h"

#include <stdlib.h>
#include <string.h>

enum {
    CONTROL_L = 12,
    CONTROL_U = 21,
    UTF8_TAIL_MASK = 0xc0,
    UTF8_TAIL = 0x80,
};

/* Soon, so that the first screen does not wait for a whole interval to show rates. */
static const uint64_t FIRST_INTERVAL_NS = 250 * MILLISECOND;

static const struct row *find_followed(struct top_screen *screen)
{
    const struct rows *rows = &screen->listing.rows;
    for (size_t i = 0; screen->followed && i < rows->count; i++) {
        char *identity = row_identity(&rows->items[i]);
        bool same = strcmp(identity, screen->followed) == 0;
        free(identity);
        if (same) {
            screen->chosen = i;
            return &rows->items[i];
        }
    }
    return NULL;
}

static void widen(int *longest, const char *text)
{
    char *escaped = text_escape(text);
    int width = (int)text_width(escaped);
    *longest = width > *longest ? width : *longest;
    free(escaped);
}

/* Makes the rows and the page anew, after a reading or a key. */
static void rebuild(struct top_screen *screen)
{
    const struct monitor *monitor = &screen->monitor;
    struct listing_choice choice = screen->choice;
    choice.filter = *screen->filter ? screen->filter : NULL;
    choice.totals |= monitor->ended;
    bool whole_life = choice.totals || !monitor->window;
    listing_free(&screen->listing);
    screen->listing = listing_make(whole_life ? monitor->total : monitor->window, choice);

    size_t count = screen->listing.rows.count;
    size_t height = screen_body_height(screen);
    const struct row *row = find_followed(screen);
    if (screen->chosen >= count)
        screen->chosen = count - (count > 0);
    screen->first_row = scroll_to(screen->first_row, screen->chosen, count, height);
    widen(&screen->longest_name, top_tabs[choice.tab].name_heading);
    widen(&screen->longest_where, top_tabs[choice.tab].where_heading);
    for (size_t i = screen->first_row; i < count && i < screen->first_row + height; i++) {
        widen(&screen->longest_name, screen->listing.rows.items[i].name);
        widen(&screen->longest_where, screen->listing.rows.items[i].where);
    }

    page_free(&screen->page);
    if (screen->helping)
        page_fill_help(&screen->page);
    else if (screen->mode == MODE_DETAIL && row)
        page_fill_detail(&screen->page, &screen->listing, row);
    else if (screen->mode == MODE_DETAIL)
        page_add(&screen->page, NULL, STYLE_DIM, "Not in use in this interval; c shows totals.");
    size_t last_start = screen->page.count > height ? screen->page.count - height : 0;
    if (screen->first_line > last_start)
        screen->first_line = last_start;
}

static void follow_chosen(struct top_screen *screen)
{
    const struct rows *rows = &screen->listing.rows;
    free(screen->followed);
    screen->followed = rows->count ? row_identity(&rows->items[screen->chosen]) : NULL;
}

static void go_to_top(struct top_screen *screen)
{
    free(screen->followed);
    screen->followed = NULL;
    screen->chosen = 0;
}

static void switch_tab(struct top_screen *screen, int tab)
{
    screen->choice.tab = (tab + TAB_COUNT) % TAB_COUNT;
    screen->choice.sort = NULL;
    screen->choice.reversed = false;
    screen->mode = MODE_LIST;
    screen->helping = false;
    screen->longest_name = screen->longest_where = 0;
    go_to_top(screen);
}

static void move_sort(struct top_screen *screen, int step)
{
    const struct listing *listing = &screen->listing;
    int count = (int)listing->column_count;
    for (int column = 0; column < count; column++) {
        if (listing->columns[column] == listing->choice.sort)
            screen->choice.sort = listing->columns[(column + step + count) % count];
    }
    go_to_top(screen);
}

static void change_interval(struct top_screen *screen, bool longer)
{
    static const uint64_t steps_ms[] = {100, 250, 500, 1000, 2000, 5000, 10000, 30000, 60000};
    uint64_t before = screen->interval_ns;
    for (size_t i = 0; i < COUNT_OF(steps_ms); i++) {
        uint64_t step = steps_ms[longer ? COUNT_OF(steps_ms) - 1 - i : i] * MILLISECOND;
        if (longer ? step > before : step < before)
            screen->interval_ns = step;
    }
    screen->next_reading += screen->interval_ns - before;
}

static void start_watching(struct top_screen *screen)
{
    uint64_t first =
        screen->interval_ns < FIRST_INTERVAL_NS ? screen->interval_ns : FIRST_INTERVAL_NS;
    screen->next_reading = clock_now(CLOCK_MONOTONIC) + first;
    screen->paused = false;
    screen->mode = MODE_LIST;
    go_to_top(screen);
}

/* Returns false if the user chose none. */
static bool pick_process(struct monitor *monitor, const struct arguments *arguments)
{
    struct error error = {""};
    bool opened = false;
    for (char *pid; !opened && (pid = picker_choose(error.message)); free(pid))
        opened = monitor_open(monitor, pid, arguments, &error);
    return opened;
}

static void switch_process(struct top_screen *screen)
{
    struct monitor other;
    if (!pick_process(&other, screen->monitor.arguments))
        return;
    monitor_close(&screen->monitor);
    screen->monitor = other;
    start_watching(screen);
}

static void on_filter_key(struct top_screen *screen, int key)
{
    size_t length = strlen(screen->filter);
    if (key == KEY_ENTER || key == KEY_ESCAPE || key == KEY_DOWN)
        screen->mode = MODE_LIST;
    if (key == KEY_ESCAPE || key == CONTROL_U)
        length = 0;
    while (key == KEY_BACKSPACE && length &&
           (screen->filter[--length] & UTF8_TAIL_MASK) == UTF8_TAIL) {
    }
    if (key >= ' ' && key <= UINT8_MAX && length + 1 < FILTER_SIZE)
        screen->filter[length++] = (char)key;
    screen->filter[length] = '\0';
    go_to_top(screen);
}

static void on_page_key(struct top_screen *screen, int key)
{
    if (key != KEY_ESCAPE && key != KEY_ENTER && key != KEY_BACKSPACE && key != KEY_LEFT) {
        move_by_key(key, &screen->first_line, screen->page.count, screen_body_height(screen));
        return;
    }
    if (!screen->helping)
        screen->mode = MODE_LIST;
    screen->helping = false;
    screen->first_line = 0;
}

static void on_list_key(struct top_screen *screen, int key)
{
    if (move_by_key(key, &screen->chosen, screen->listing.rows.count, screen_body_height(screen))) {
        follow_chosen(screen);
        if (screen->chosen == 0)
            go_to_top(screen);
    } else if (key == KEY_ENTER && screen->listing.rows.count) {
        follow_chosen(screen);
        screen->mode = MODE_DETAIL;
        screen->first_line = 0;
    } else if (key == '<' || key == ',' || key == KEY_LEFT) {
        move_sort(screen, -1);
    } else if (key == '>' || key == '.' || key == KEY_RIGHT || key == 's') {
        move_sort(screen, 1);
    } else if (key == 'r') {
        screen->choice.reversed = !screen->choice.reversed;
        go_to_top(screen);
    } else if (key == '/') {
        screen->mode = MODE_FILTER;
    } else if (key == KEY_ESCAPE) {
        screen->filter[0] = '\0';
    }
}

static void toggle_help(struct top_screen *screen)
{
    screen->helping = !screen->helping;
    screen->first_line = 0;
}

/* Returns false to quit. */
static bool on_key(struct top_screen *screen, int key)
{
    if (key == KEY_HANG_UP)
        return false;
    if (screen->mode == MODE_FILTER)
        on_filter_key(screen, key);
    else if (key == 'q' || key == KEY_F(10))
        return false;
    else if (key == '?' || key == 'h' || key == KEY_F(1))
        toggle_help(screen);
    else if (key >= '1' && key < '1' + TAB_COUNT)
        switch_tab(screen, key - '1');
    else if (key == '\t' || key == KEY_BTAB)
        switch_tab(screen, (int)screen->choice.tab + (key == '\t' ? 1 : -1));
    else if (key == 'c')
        screen->choice.totals = !screen->choice.totals;
    else if (key == ' ')
        screen->paused = !screen->paused;
    else if (key == '+' || key == '=' || key == '-')
        change_interval(screen, key != '-');
    else if (key == 'p')
        switch_process(screen);
    else if (key == CONTROL_L)
        clearok(curscr, true);
    else if (screen_shows_page(screen))
        on_page_key(screen, key);
    else
        on_list_key(screen, key);
    return true;
}

static void run(struct top_screen *screen)
{
    start_watching(screen);
    for (int key = ERR; key == ERR || on_key(screen, key);) {
        bool live = !screen->paused && !screen->monitor.ended;
        if (live && clock_now(CLOCK_MONOTONIC) >= screen->next_reading) {
            monitor_refresh(&screen->monitor);
            screen->next_reading = clock_now(CLOCK_MONOTONIC) + screen->interval_ns;
        }
        rebuild(screen);
        screen_draw(screen);
        key = canvas_key(live ? screen->next_reading : UINT64_MAX);
    }
}

bool top_show_screen(const struct top_options *options)
{
    if (!canvas_open())
        return false;
    struct top_screen screen = {.choice = options->choice, .interval_ns = options->interval_ns};
    snprintf(screen.filter, sizeof screen.filter, "%s",
             options->choice.filter ? options->choice.filter : "");
    struct error error;
    if (!options->process && picker_count() > 1) {
        if (!pick_process(&screen.monitor, options->arguments))
            return true;
    } else if (!monitor_open(&screen.monitor, options->process, options->arguments, &error)) {
        canvas_close();
        die("%s", error.message);
    }
    run(&screen);
    canvas_close();
    page_free(&screen.page);
    listing_free(&screen.listing);
    monitor_close(&screen.monitor);
    free(screen.followed);
    return true;
}
