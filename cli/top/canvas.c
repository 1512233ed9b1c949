#include "cli/top/canvas.h"

#include "cli/util/memory.h"
#include "cli/util/units.h"

#include <locale.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    ESCAPE_DELAY_MS = 50,
    LONGEST_WAIT_MS = 1000,
    EIGHTHS = 8,
    PAIR_HEADING = STYLE_ACCENT + 1, /* the pairs before it are numbered as the styles are */
    PAIR_CHOSEN,
    CONTROL_H = 8,
    DELETE = 127,
};

static SCREEN *screen;
static bool in_colour;

static void start_colours(void)
{
    const short terminals_own = -1;
    in_colour = terminal_has_colour(stdout) && has_colors() && start_color() == OK &&
                use_default_colors() == OK;
    if (!in_colour)
        return;
    init_pair(STYLE_GOOD, COLOR_GREEN, terminals_own);
    init_pair(STYLE_WARNING, COLOR_YELLOW, terminals_own);
    init_pair(STYLE_BAD, COLOR_RED, terminals_own);
    init_pair(STYLE_ACCENT, COLOR_CYAN, terminals_own);
    init_pair(PAIR_HEADING, COLOR_BLACK, COLOR_GREEN);
    init_pair(PAIR_CHOSEN, COLOR_BLACK, COLOR_CYAN);
}

bool canvas_open(void)
{
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return false;
    /* Over ssh, LANG often names a locale that this machine lacks. */
    if (!setlocale(LC_CTYPE, "") && terminal_is_utf8())
        setlocale(LC_CTYPE, "C.UTF-8");
    /* ncurses would let these outlast every resize. */
    unsetenv("COLUMNS");
    unsetenv("LINES");
    screen = newterm(NULL, stdout, stdin);
    if (!screen)
        return false;
    if (!tigetstr("cup")) {
        canvas_close();
        return false;
    }
    atexit(canvas_close);
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, true);
    set_escdelay(ESCAPE_DELAY_MS);
    start_colours();
    return true;
}

void canvas_close(void)
{
    if (!screen)
        return;
    endwin();
    delscreen(screen);
    screen = NULL;
}

static bool terminal_is_gone(void)
{
    struct pollfd input = {STDIN_FILENO, 0, 0};
    return poll(&input, 1, 0) > 0;
}

int canvas_key(uint64_t deadline)
{
    for (;;) {
        uint64_t now = clock_now(CLOCK_MONOTONIC);
        uint64_t left = now < deadline ? (deadline - now) / MILLISECOND + 1 : 0;
        timeout(left < LONGEST_WAIT_MS ? (int)left : LONGEST_WAIT_MS);
        int key = getch();
        if (key == '\n' || key == '\r')
            return KEY_ENTER;
        if (key == DELETE || key == CONTROL_H)
            return KEY_BACKSPACE;
        if (key == ERR && terminal_is_gone())
            return KEY_HANG_UP;
        if (key != ERR || left == 0)
            return key;
    }
}

static attr_t attributes_of(enum band band, enum style style)
{
    if (band != BAND_NONE && in_colour)
        return COLOR_PAIR(band == BAND_HEADING ? PAIR_HEADING : PAIR_CHOSEN);
    if (band != BAND_NONE)
        return band == BAND_HEADING ? A_UNDERLINE : A_REVERSE;
    if (style == STYLE_BOLD || style == STYLE_DIM)
        return style == STYLE_BOLD ? A_BOLD : A_DIM;
    return in_colour ? (attr_t)COLOR_PAIR(style) : A_NORMAL;
}

struct pen pen_at(int row, enum band band)
{
    mvhline(row, 0, ' ' | attributes_of(band, STYLE_PLAIN), COLS);
    return (struct pen){.row = row, .band = band};
}

int pen_room(const struct pen *pen)
{
    return pen->column < COLS ? COLS - pen->column : 0;
}

/* Returns the columns that it took. */
static int put(const struct pen *pen, enum style style, int room, enum text_cut cut,
               const char *text)
{
    room = room < pen_room(pen) ? room : pen_room(pen);
    if (room <= 0)
        return 0;
    char *fitted = text_fit(text, (size_t)room, cut);
    attrset((int)attributes_of(pen->band, style));
    mvaddstr(pen->row, pen->column, fitted);
    attrset(A_NORMAL);
    int width = (int)text_width(fitted);
    free(fitted);
    return width;
}

void pen_print(struct pen *pen, enum style style, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = xvprintf(format, args);
    va_end(args);
    pen->column += put(pen, style, COLS, CUT_END, text);
    free(text);
}

void pen_field(struct pen *pen, enum style style, int width, enum text_cut cut, const char *text)
{
    put(pen, style, width, cut, text);
    pen->column += width;
}

void pen_bar(struct pen *pen, enum style style, int width, double share)
{
    static const char *const parts[] = {" ", "▏", "▎", "▍", "▌", "▋", "▊", "▉", "█"};
    long eighths = lround(fmin(share, 1) * width * EIGHTHS);
    for (int cell = 0; cell < width; cell++, eighths -= EIGHTHS) {
        long part = eighths < 0 ? 0 : eighths < EIGHTHS ? eighths : EIGHTHS;
        const char *plain = part >= EIGHTHS / 2 ? "|" : " ";
        pen_field(pen, style, 1, CUT_END, terminal_is_utf8() ? parts[part] : plain);
    }
}

void pen_sparkline(struct pen *pen, enum style style, const double *values, size_t count)
{
    static const char *const levels[EIGHTHS] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    static const char *const plain[EIGHTHS] = {"_", ".", ".", "-", "-", "=", "=", "#"};
    size_t room = (size_t)pen_room(pen);
    size_t first = count > room ? count - room : 0;
    double most = 0;
    for (size_t i = first; i < count; i++)
        most = fmax(most, values[i]);
    for (size_t i = first; i < count; i++) {
        long level = most > 0 ? lround(values[i] / most * (EIGHTHS - 1)) : 0;
        pen_field(pen, style, 1, CUT_END, (terminal_is_utf8() ? levels : plain)[level]);
    }
}

void draw_hints(const char *const *hints)
{
    struct pen pen = pen_at(LINES - 1, BAND_NONE);
    for (; *hints && (int)(strlen(hints[0]) + strlen(hints[1])) + 1 < pen_room(&pen); hints += 2) {
        pen.band = BAND_NONE;
        pen_print(&pen, STYLE_BOLD, "%s ", hints[0]);
        pen.band = BAND_CHOSEN;
        pen_print(&pen, STYLE_PLAIN, "%s", hints[1]);
        pen.column += 2;
    }
}

bool move_by_key(int key, size_t *position, size_t count, size_t page)
{
    size_t at = *position;
    if (key == KEY_UP || key == 'k')
        at -= at > 0;
    else if (key == KEY_DOWN || key == 'j')
        at++;
    else if (key == KEY_PPAGE)
        at -= at < page ? at : page;
    else if (key == KEY_NPAGE)
        at += page;
    else if (key == KEY_HOME || key == 'g')
        at = 0;
    else if (key == KEY_END || key == 'G')
        at = count;
    else
        return false;
    *position = at < count ? at : count - (count > 0);
    return true;
}

size_t scroll_to(size_t first, size_t chosen, size_t count, size_t page)
{
    if (first + page > count)
        first = count > page ? count - page : 0;
    if (chosen < first)
        return chosen;
    return chosen >= first + page ? chosen + 1 - page : first;
}
