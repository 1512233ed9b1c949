#include "cli/view.h"

#include "cli/model/wrappers.h"
#include "cli/views/metrics.h"

#include <stdlib.h>
#include <string.h>

const char *view_by_names(size_t index)
{
    static const char *const names[] = {[BY_SITE] = "site",
                                        [BY_LOCK] = "lock",
                                        [BY_HOLDER] = "holder",
                                        [BY_THREAD] = "thread",
                                        [BY_MODULE] = "module"};
    return index < COUNT_OF(names) ? names[index] : NULL;
}

const char *view_sort_keys(size_t index)
{
    return metric_name(index);
}

const struct flag view_flags[] = {
    {"by", 'b', "VIEW", "What each row stands for; site unless given.", view_by_names},
    {"sort", 's', "KEY", "Rank by this figure, greatest first, and show it.", view_sort_keys},
    {"top", 'n', "N", "Show the first N rows; 0 or all for every row.", NULL},
    {"filter", 0, "PATTERN",
     "Keep the rows whose function, file, module, kind, lock or thread matches this text or "
     "regular expression.",
     NULL},
    {"stacks", 0, NULL, "Show the commonest stacks under each row.", NULL},
    {"histogram", 0, NULL, "Show how long waits and holds took under each row.", NULL},
    {0},
};

const struct flag wrapper_flags[] = {
    {"wrapper", 'w', "PATTERN",
     "See through this function too, and name its caller. * stands for any text; a file name such "
     "as sync.h or libsync.so takes in all of that file. May be repeated.",
     NULL},
    {"no-wrappers", 0, NULL, "See through nothing: name the very function that called pthreads.",
     NULL},
    {0},
};

static size_t top_from_flags(const struct arguments *arguments)
{
    if (!flag_given(arguments, "top"))
        return 0;
    bool is_all = strcasecmp(flag_text(arguments, "top", ""), "all") == 0;
    size_t top = is_all ? 0 : flag_count(arguments, "top", 0);
    return top ? top : SIZE_MAX;
}

static void check_wrapper_flags(const struct arguments *arguments)
{
    const char *pattern;
    for (size_t i = 0; (pattern = flag_repeat(arguments, "wrapper", i)); i++) {
        if (flag_given(arguments, "no-wrappers"))
            usage_error(arguments->command, "--wrapper and --no-wrappers contradict each other");
        if (!*pattern || strlen(pattern) > LONGEST_WRAPPER_PATTERN || i >= MOST_ADDED_WRAPPERS)
            usage_error(arguments->command, "--wrapper takes up to %d patterns of 1 to %d bytes",
                        MOST_ADDED_WRAPPERS, LONGEST_WRAPPER_PATTERN);
    }
}

struct view view_from_flags(const struct arguments *arguments)
{
    check_wrapper_flags(arguments);
    return (struct view){
        .by = flag_choice(arguments, "by", BY_SITE),
        .sort = flag_text(arguments, "sort", NULL),
        .top = top_from_flags(arguments),
        .filter = flag_text(arguments, "filter", NULL),
        .stacks = flag_given(arguments, "stacks"),
        .histogram = flag_given(arguments, "histogram"),
    };
}

/* New patterns join those that a saved profile brought with it. */
void apply_wrapper_flags(const struct arguments *arguments, struct profile *profile)
{
    check_wrapper_flags(arguments);
    struct wrappers wrappers = {.off = flag_given(arguments, "no-wrappers")};
    const char *pattern;
    while ((pattern = flag_repeat(arguments, "wrapper", wrappers.added_count)))
        *APPEND(wrappers.added, wrappers.added_count) = pattern;
    if (!wrappers.off && wrappers.added_count == 0)
        return;
    for (size_t i = 0;
         i < profile->wrappers.added_count && wrappers.added_count < MOST_ADDED_WRAPPERS; i++)
        *APPEND(wrappers.added, wrappers.added_count) = profile->wrappers.added[i];
    profile_set_wrappers(profile, &wrappers);
    free(wrappers.added);
}
