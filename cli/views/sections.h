/* The parts of the text report. A part with nothing to say prints nothing. */
#ifndef CLI_VIEWS_SECTIONS_H
#define CLI_VIEWS_SECTIONS_H

#include "cli/view.h"

struct report {
    FILE *out;
    const struct profile *profile;
    bool showed_estimates; /* some figure was marked with ~ */
    bool led_by_semaphore;
    const char *bare_module; /* that of the first row, if it has no line */
};

void print_program(FILE *out, const struct profile *profile);
/* Which program, for how long, and how much it waited. */
void print_summary(struct report *report);
/* `view->top` must be set. Returns how many rows there were to show. */
size_t print_rows(struct report *report, const struct view *view, enum row_choice choice);
void print_pairs(struct report *report, const struct view *view);
void print_waits_in_progress(struct report *report, const struct view *view);
/* Estimates, warnings and what was left out. */
void print_notes(struct report *report);

void print_title(struct report *report, const char *title, size_t shown, size_t all);

#endif
