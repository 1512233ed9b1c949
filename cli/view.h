/* A view is a profile grouped, filtered, sorted and cut short, as the report flags ask. */
#ifndef CLI_VIEW_H
#define CLI_VIEW_H

#include "cli/command.h"
#include "cli/profile.h"

enum view_by {
    BY_SITE,
    BY_LOCK,
    BY_HOLDER, /* sites again, ranked by blame */
    BY_THREAD,
    BY_MODULE,
};

/* All zeroes is the default view. */
struct view {
    enum view_by by;
    const char *sort;   /* one of view_sort_keys; NULL for the view's own order */
    size_t top;         /* 0 when not given: a table shows its first rows, an export all */
    const char *filter; /* a regular expression, or else plain text; or NULL */
    bool stacks;
    bool histogram;
};

struct row {
    const char *name;  /* a function, lock, thread or module */
    const char *where; /* as frame_where gives it, or "" */
    const char *kind;  /* or "" */
    bool exact;
    struct figures figures;
    const struct share **shares; /* none for a thread */
    size_t share_count;
    const struct site *site; /* at most one of these three is set */
    const struct lock *lock;
    const struct thread *thread;
};

struct rows {
    struct row *items;
    size_t count;   /* after `top` */
    size_t matched; /* before it */
    struct arena arena;
};

enum row_choice {
    ROWS_LOCKS, /* all but condvars; by holder, also the condvar waits that took a mutex back */
    ROWS_CONDS, /* by site or by lock, ranked by idle time */
    ROWS_ALL,
};

/* The rows point into the profile. */
struct rows view_rows(const struct profile *profile, const struct view *view,
                      enum row_choice choice);
void rows_free(struct rows *rows);
/* What the rows are ranked by: see cli/views/metrics.h. */
size_t view_metric(const struct view *view, enum row_choice choice);

const char *view_by_names(size_t index);
const char *view_sort_keys(size_t index);

/* Lists for `struct command`: --by, --sort, --top...; --wrapper and --no-wrappers. */
extern const struct flag view_flags[];
extern const struct flag wrapper_flags[];
struct view view_from_flags(const struct arguments *arguments);
void apply_wrapper_flags(const struct arguments *arguments, struct profile *profile);

#endif
