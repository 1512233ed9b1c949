#include "cli/ab/progress.h"

#include "cli/util/memory.h"
#include "cli/util/terminal.h"
#include "cli/util/text.h"
#include "cli/util/units.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    BAR_SHARE = 3, /* a third of the line */
    WIDEST_BAR = 30,
    SPINNER_AND_GAPS = 5, /* and the last column, which would wrap */
};

static const char erase_rest[] = "\033[K";

void ab_progress_start(struct ab_progress *progress, size_t total, bool wanted)
{
    const char *terminal = getenv("TERM");
    *progress = (struct ab_progress){
        .shown = wanted && isatty(STDERR_FILENO) && terminal && strcmp(terminal, "dumb") != 0,
        .total = total,
        .start = clock_now(CLOCK_MONOTONIC),
    };
}

static char *describe_time(const struct ab_progress *progress)
{
    uint64_t in_this_run = clock_now(CLOCK_MONOTONIC) - progress->run_start;
    if (progress->done == 0)
        return xprintf("%s so far", duration_text(in_this_run).text);
    uint64_t each = (progress->run_start - progress->start) / progress->done;
    uint64_t left = each * (progress->total - progress->done);
    left -= in_this_run < each ? in_this_run : each;
    unsigned long seconds = left / SECOND + 1;
    return xprintf("%lu:%02lu left", seconds / 60, seconds % 60);
}

static void draw_bar(FILE *out, const struct ab_progress *progress, size_t width)
{
    static const char *const dots[] = {"⠋", "⠙", "⠸", "⠴", "⠦", "⠇"};
    static const char *const strokes[] = {"|", "/", "-", "\\"};
    bool fancy = terminal_is_utf8();
    fprintf(out, "\r%s%s ", terminal_style(stderr, STYLE_ACCENT),
            fancy ? dots[progress->frame % COUNT_OF(dots)]
                  : strokes[progress->frame % COUNT_OF(strokes)]);
    size_t filled = width * progress->done / progress->total;
    for (size_t i = 0; i < width; i++)
        fputs(i < filled ? (fancy ? "█" : "#") : (fancy ? "░" : "."), out);
    fputs(terminal_style(stderr, STYLE_PLAIN), out);
}

void ab_progress_draw(struct ab_progress *progress)
{
    char *line = NULL;
    size_t length = 0;
    FILE *out = progress->shown ? open_memstream(&line, &length) : NULL;
    if (!out)
        return;
    size_t columns = terminal_columns(stderr);
    size_t width = columns / BAR_SHARE < WIDEST_BAR ? columns / BAR_SHARE : WIDEST_BAR;
    draw_bar(out, progress, width);
    progress->frame++;

    char *time = describe_time(progress);
    char *words = xprintf("%s  %s: %s", time, progress->stage, progress->variant);
    char *fitted = text_fit(words, columns - width - SPINNER_AND_GAPS, CUT_END);
    fprintf(out, "  %s%s", fitted, erase_rest);
    fclose(out);
    fputs(line, stderr); /* in one write, so that it does not flicker */
    free(fitted);
    free(words);
    free(time);
    free(line);
}

void ab_progress_erase(const struct ab_progress *progress)
{
    if (progress->shown)
        fprintf(stderr, "\r%s", erase_rest);
}
