/* What changed between two profiles, and whether it is too much. */
#ifndef CLI_DIFF_COMPARISON_H
#define CLI_DIFF_COMPARISON_H

#include "cli/diff/match.h"

enum diff_scale {
    SCALE_NONE,
    SCALE_TIME,
    SCALE_CALLS,
};

struct diff_rules {
    enum counter measure;
    enum diff_scale scale;
    double threshold; /* 0.2 allows a fifth more */
    bool floor_given;
    uint64_t floor; /* growth that is too small to count, whatever its share */
    bool total_only;
};

struct change {
    struct site_match sites; /* neither for the total */
    uint64_t before, after;  /* `after` is scaled */
    bool regressed, improved;
};

struct diff_side {
    const char *name;
    const struct profile *profile;
};

struct comparison {
    struct diff_side before, after;
    struct diff_rules rules; /* with the floor that was used */
    double factor;           /* by which the later figures were scaled */
    struct change total;
    struct change *changes; /* regressions first, then by size; none that is zero on both sides */
    size_t change_count;
    size_t regression_count; /* of sites */
};

/* Exits if the rules cannot be applied to these profiles. The caller frees `changes`. */
struct comparison compare_profiles(struct diff_side before, struct diff_side after,
                                   struct diff_rules rules);
bool comparison_failed(const struct comparison *comparison);
/* The site to name a change by. */
const struct site *change_site(const struct change *change);

/* `top` of 0 means all. */
void diff_print_text(const struct comparison *comparison, size_t top, FILE *out);
void diff_print_json(const struct comparison *comparison, size_t top, FILE *out);

#endif
