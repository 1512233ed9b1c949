/*
 * The statistics of `lockstat ab`. docs/comparing.md gives the method.
 *
 * A series holds one positive figure for each round, or NAN where the run gave none. Runs of one
 * round are neighbours in time, so they are compared in pairs and slow drift cancels.
 */
#ifndef CLI_AB_STATISTICS_H
#define CLI_AB_STATISTICS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    AB_MAX_VARIANTS = 32, /* the baseline included */
    AB_BASELINE = 0,
    AB_MIN_PAIRS = 2,
};

struct ab_ratio {
    size_t pairs;
    double estimate;  /* NAN with no pair */
    double low, high; /* NAN with fewer than AB_MIN_PAIRS */
};

/* What a variant did against the baseline. */
enum ab_standing {
    AB_UNDECIDED, /* the interval holds 1, or there is none */
    AB_BETTER,
    AB_WORSE,
};

struct ab_contest {
    size_t variants, rounds;
    const double *series[AB_MAX_VARIANTS];
    bool eligible[AB_MAX_VARIANTS]; /* may be named the winner */
    bool higher_is_better;
    double confidence; /* that no claim of the verdict is wrong */
};

struct ab_verdict {
    double interval_risk; /* the chance that one interval against the baseline misses */
    struct ab_ratio ratio[AB_MAX_VARIANTS];
    enum ab_standing standing[AB_MAX_VARIANTS];
    size_t winner;              /* AB_BASELINE if nothing beat it */
    bool tied[AB_MAX_VARIANTS]; /* the winner is not shown to be better than this one */
};

/* The t that Student's distribution exceeds, on either side, with probability `risk`. */
double ab_critical_t(double risk, size_t degrees_of_freedom);
/* NAN if the series is empty. */
double ab_geometric_mean(const double *series, size_t rounds);
struct ab_ratio ab_compare(const double *series, const double *reference, size_t rounds,
                           double risk);
struct ab_verdict ab_judge(const struct ab_contest *contest);

/*
 * Fills `order` with 0 to count - 1. Each `count` rounds are a random Latin square: every variant
 * takes every place once, so none can win by being lucky enough to run first each time.
 */
void ab_order_of_round(size_t *order, size_t count, size_t round, uint32_t seed);

#endif
