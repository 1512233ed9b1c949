/* What stands above and below the tables. */
#include "cli/views/sections.h"

#include "cli/util/terminal.h"
#include "cli/util/units.h"
#include "cli/views/facts.h"

#include <stdlib.h>
#include <string.h>

enum {
    WARNINGS_SHOWN = 8,
    NEGLIGIBLE_PART = 100,
    LEAST_COMMAND_WIDTH = 20,
};

static char *describe_processes(const struct profile *profile)
{
    struct facts facts = profile_facts(profile);
    char *text = xprintf("%s, %s, %s, %s", facts.who, facts.threads, facts.duration, facts.policy);
    free(facts.who);
    free(facts.threads);
    free(facts.duration);
    free(facts.policy);
    return text;
}

void print_program(FILE *out, const struct profile *profile)
{
    char *facts = describe_processes(profile);
    size_t columns = terminal_columns(out);
    size_t taken = text_width(facts) + strlen("  ()");
    size_t room = columns > taken + LEAST_COMMAND_WIDTH ? columns - taken : LEAST_COMMAND_WIDTH;
    char *command = text_fit(process_title(profile_first_process(profile)), room, CUT_END);
    print_line(out, STYLE_BOLD, "%s  (%s)", command, facts);
    free(command);
    free(facts);
}

static char *weigh_loss(uint64_t wait_ns, uint64_t duration_ns)
{
    if (duration_ns == 0)
        return xstrdup("");
    if (wait_ns < duration_ns / NEGLIGIBLE_PART)
        return xprintf(", under 1%% of one thread's time");
    return xprintf(": on average %.2f threads were waiting", (double)wait_ns / (double)duration_ns);
}

void print_summary(struct report *report)
{
    const struct profile *profile = report->profile;
    const struct counters *total = &profile->total.counters;
    if (profile->process_count > 0)
        print_program(report->out, profile);
    struct short_text acquired = count_text(total->acquired);
    const char *plural = text_plural(total->acquired);
    if (total->contended == 0 && total->wait_ns == 0) {
        print_wrapped(report->out, STYLE_PLAIN, 0, "%s acquisition%s, and no contention.",
                      acquired.text, plural);
        return;
    }
    uint64_t calls = total->acquired > total->contended ? total->acquired : total->contended;
    char *average = weigh_loss(total->wait_ns, profile->duration_ns);
    print_wrapped(report->out, STYLE_PLAIN, 0, "%s acquisition%s, %s contended (%s). %s lost%s.",
                  acquired.text, plural, count_text(total->contended).text,
                  percent_text(total->contended, calls).text, duration_text(total->wait_ns).text,
                  average);
    free(average);
}

void print_title(struct report *report, const char *title, size_t shown, size_t all)
{
    fputc('\n', report->out);
    if (shown < all)
        print_line(report->out, STYLE_BOLD, "%s (first %zu of %zu)", title, shown, all);
    else
        print_line(report->out, STYLE_BOLD, "%s", title);
}

struct notes {
    FILE *out;
    size_t count;
};

/* Frees the text. */
static void print_note(struct notes *notes, enum style style, char *text)
{
    if (notes->count++ == 0)
        fputc('\n', notes->out);
    print_wrapped(notes->out, style, 0, "%s", text);
    free(text);
}

static void print_hints(struct notes *notes, const struct report *report)
{
    if (report->showed_estimates)
        print_note(notes, STYLE_DIM,
                   xstrdup("~ Shared out from samples among a wrapper's callers, or among locks. "
                           "Their sum is exact."));
    if (report->led_by_semaphore)
        print_note(notes, STYLE_DIM,
                   xstrdup("A thread that waits on a semaphore may only be idle; --filter mutex "
                           "leaves those out."));
    if (report->bare_module && *report->bare_module && report->profile->warning_count == 0)
        print_note(notes, STYLE_DIM,
                   xprintf("For files and lines, build %s with -g or install its debug symbols.",
                           text_basename(report->bare_module)));
}

void print_notes(struct report *report)
{
    const struct profile *profile = report->profile;
    struct notes notes = {.out = report->out};
    print_hints(&notes, report);
    for (enum left_out what = 0; what < LEFT_OUT_COUNT; what++) {
        if (profile->left_out[what])
            print_note(&notes, STYLE_WARNING, left_out_text(profile, what));
    }
    for (size_t i = 0; i < profile->warning_count && i < WARNINGS_SHOWN; i++)
        print_note(&notes, STYLE_WARNING, xprintf("Warning: %s", profile->warnings[i]));
    if (profile->warning_count > WARNINGS_SHOWN)
        print_note(&notes, STYLE_WARNING,
                   xprintf("And %zu more warnings, which --format json lists.",
                           profile->warning_count - WARNINGS_SHOWN));
}
