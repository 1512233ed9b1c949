/* One table for each interval, for a file or a pipe. */
#include "cli/top/top.h"

#include "cli/util/table.h"

#include <stdlib.h>
#include <time.h>

static void print_rows(const struct listing *listing, size_t most)
{
    struct short_text headings[MEASURE_COUNT];
    struct table *table = table_new();
    for (size_t column = 0; column < listing->column_count; column++) {
        const struct measure *measure = listing->columns[column];
        headings[column] = listing_heading(listing, measure);
        table_column(table, headings[column].text, COLUMN_NUMBER);
        if (measure->optional && measure != listing->choice.sort)
            table_optional(table);
    }
    bool has_places = top_tabs[listing->choice.tab].has_places;
    if (has_places)
        table_column(table, "KIND", COLUMN_WORD);
    table_column(table, top_tabs[listing->choice.tab].name_heading, COLUMN_NAME);
    table_column(table, top_tabs[listing->choice.tab].where_heading, COLUMN_PATH);

    for (size_t i = 0; i < listing->rows.count && (most == 0 || i < most); i++) {
        const struct row *row = &listing->rows.items[i];
        for (size_t column = 0; column < listing->column_count; column++)
            table_cell(table, "%s", listing_cell(listing, row, listing->columns[column]).text);
        if (has_places)
            table_cell(table, "%s", row->kind);
        table_cell(table, "%s", row->name);
        table_cell(table, "%s", row->where);
    }
    table_finish(table, stdout);
}

static void print_interval(const struct monitor *monitor, const struct top_options *options)
{
    struct listing_choice choice = options->choice;
    choice.totals |= !monitor->window;
    struct listing listing = listing_make(choice.totals ? monitor->total : monitor->window, choice);
    char clock[sizeof "23:59:59"];
    time_t now = time(NULL);
    strftime(clock, sizeof clock, "%T", localtime(&now));
    char *title = monitor_title(monitor);
    char *summary = listing_summary(&listing);
    print_line(stdout, STYLE_BOLD, "%s  %s", clock, title);
    print_line(stdout, STYLE_PLAIN, "%s", summary);
    if (listing.rows.count)
        print_rows(&listing, options->rows);
    else
        puts(listing_excuse(&listing));
    putchar('\n');
    free(summary);
    free(title);
    listing_free(&listing);
}

void top_print_intervals(const struct top_options *options)
{
    struct monitor monitor;
    struct error error;
    if (!monitor_open(&monitor, options->process, options->arguments, &error))
        die("%s", error.message);
    for (size_t i = 0; i < monitor.total->warning_count; i++)
        notify("%s", monitor.total->warnings[i]);
    if (monitor.ended)
        print_interval(&monitor, options);
    for (uint64_t done = 0; !monitor.ended && (!options->count || done < options->count); done++) {
        sleep_for(options->interval_ns);
        monitor_refresh(&monitor);
        if (*monitor.trouble.message)
            die("%s", monitor.trouble.message);
        print_interval(&monitor, options);
        if (fflush(stdout) != 0)
            break;
    }
    if (monitor.ended && !source_is_saved(monitor.source))
        notify("the process has ended");
    monitor_close(&monitor);
}
