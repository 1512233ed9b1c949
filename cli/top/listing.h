/* The rows and columns of `lockstat top`, for the screen and for plain output alike. */
#ifndef CLI_TOP_LISTING_H
#define CLI_TOP_LISTING_H

#include "cli/util/units.h"
#include "cli/view.h"

enum tab {
    TAB_SITES,
    TAB_LOCKS,
    TAB_HOLDERS,
    TAB_THREADS,
    TAB_MODULES,
    TAB_CONDVARS,
    TAB_COUNT,
};

struct tab_info {
    const char *flag; /* the value of --by */
    const char *title;
    const char *name_heading;
    const char *where_heading;
    enum view_by by;
    enum counter rank; /* its usual order, and what its bars show */
    bool has_places;   /* its rows have a kind and a line */
};

extern const struct tab_info top_tabs[TAB_COUNT];

struct measure {
    const char *key; /* the value of --sort */
    const char *heading;
    enum counter counter;
    enum {
        SHOW_RATE,
        SHOW_SHARE_OF_CALLS,
        SHOW_P99,
    } shown_as;
    unsigned tabs; /* a bit for each that has this column */
    bool optional; /* goes first on a narrow terminal */
    const char *help;
};

enum {
    MEASURE_COUNT = 12
};
extern const struct measure top_measures[MEASURE_COUNT];

struct listing_choice {
    enum tab tab;
    const struct measure *sort; /* NULL for the tab's own */
    bool reversed;
    const char *filter; /* or NULL */
    bool totals;        /* the figures themselves, rather than their rates */
};

struct listing {
    const struct profile *profile;
    struct listing_choice choice; /* with the sort that was used */
    const struct measure *columns[MEASURE_COUNT];
    size_t column_count;
    struct rows rows;
    uint64_t whole; /* of the tab's rank, over all its rows */
};

struct listing listing_make(const struct profile *profile, struct listing_choice choice);
void listing_free(struct listing *listing);

struct short_text listing_heading(const struct listing *listing, const struct measure *measure);
struct short_text listing_cell(const struct listing *listing, const struct row *row,
                               const struct measure *measure);
/* An amount of that counter, as a rate unless the listing shows totals. */
struct short_text listing_amount(const struct listing *listing, enum counter counter,
                                 uint64_t amount);
/* "/s", or "" for totals. */
const char *listing_unit(const struct listing *listing);
/* The whole process in one line, which the caller frees. */
char *listing_summary(const struct listing *listing);
/* Why there are no rows. */
const char *listing_excuse(const struct listing *listing);
/* Names the row from one reading to the next. The caller frees it. */
char *row_identity(const struct row *row);

#endif
