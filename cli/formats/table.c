/* The report for people. */
#include "cli/format.h"

#include "cli/advice/advice.h"
#include "cli/util/terminal.h"
#include "cli/views/sections.h"

enum {
    MAIN_ROWS = 15,
    DETAILED_ROWS = 5, /* with stacks or histograms under each */
    SIDE_ROWS = 5,
};

static struct view main_view(const struct view *asked)
{
    struct view view = *asked;
    if (view.top == 0)
        view.top = view.stacks || view.histogram ? DETAILED_ROWS : MAIN_ROWS;
    return view;
}

/* The tables after the first keep their own order. */
static struct view side_view(const struct view *asked, enum view_by by)
{
    struct view view = *asked;
    view.by = by;
    view.sort = NULL;
    view.top = asked->top ? asked->top : SIDE_ROWS;
    return view;
}

static size_t print_tables(struct report *report, const struct view *asked)
{
    struct view view = main_view(asked);
    size_t rows = print_rows(report, &view, ROWS_LOCKS);

    struct view side = side_view(asked, BY_HOLDER);
    side.histogram = false; /* the sites' histograms have the holds too */
    if (asked->by == BY_SITE && report->profile->total.counters.blame_ns > 0)
        rows += print_rows(report, &side, ROWS_LOCKS);
    if (asked->by == BY_SITE || asked->by == BY_HOLDER)
        print_pairs(report, asked->by == BY_HOLDER ? &view : &side);
    if (asked->by == BY_SITE || asked->by == BY_THREAD)
        print_waits_in_progress(report, &side);
    if (asked->by == BY_SITE || asked->by == BY_LOCK) {
        side = side_view(asked, asked->by);
        rows += print_rows(report, &side, ROWS_CONDS);
    }
    return rows;
}

static void write_table(FILE *out, const struct profile *profile, const struct view *view)
{
    struct report report = {.out = out, .profile = profile};
    print_summary(&report);
    if (print_tables(&report, view) == 0 && view->filter)
        print_wrapped(out, STYLE_PLAIN, 0, "No %s matches '%s'.", view_by_names(view->by),
                      view->filter);
    print_advice(out, profile, view);
    print_notes(&report);
}

const struct format table_format = {.name = "table", .extension = "txt", .write = write_table};
