#include "cli/ab/statistics.h"

#include <math.h>
#include <stdlib.h>

enum {
    BISECTION_STEPS = 60, /* more than a double has bits */
    GENERATOR_WORDS = 8,
};

/* Whether to leave glibc at all matters more than which variant is best, so it gets most risk. */
static const double BASELINE_SHARE_OF_RISK = 0.8;

/* P(|T| < sqrt(degrees) * tan(angle)), which is a finite series for whole degrees of freedom. */
static double central_probability(double angle, size_t degrees)
{
    bool odd = degrees % 2;
    double cosine = cos(angle);
    double term = odd ? cosine : 1;
    double sum = 0;
    for (size_t power = odd; power + 2 <= degrees; power += 2) {
        sum += term;
        term *= cosine * cosine * (double)(power + 1) / (double)(power + 2);
    }
    return odd ? (angle + sin(angle) * sum) / M_PI_2 : sin(angle) * sum;
}

double ab_critical_t(double risk, size_t degrees_of_freedom)
{
    double low = 0;
    double high = M_PI_2;
    for (int step = 0; step < BISECTION_STEPS; step++) {
        double middle = (low + high) / 2;
        if (central_probability(middle, degrees_of_freedom) < 1 - risk)
            low = middle;
        else
            high = middle;
    }
    return sqrt((double)degrees_of_freedom) * tan(high);
}

struct moments {
    size_t count;
    double mean;
    double squares; /* of the deviations from the mean */
};

/* Of log(series / reference), over the rounds that have both. No reference stands for 1. */
static struct moments log_moments(const double *series, const double *reference, size_t rounds)
{
    struct moments moments = {0};
    for (size_t round = 0; round < rounds; round++) {
        double value = log(series[round]) - (reference ? log(reference[round]) : 0);
        if (!isfinite(value))
            continue;
        double deviation = value - moments.mean;
        moments.mean += deviation / (double)++moments.count;
        moments.squares += deviation * (value - moments.mean);
    }
    return moments;
}

double ab_geometric_mean(const double *series, size_t rounds)
{
    struct moments moments = log_moments(series, NULL, rounds);
    return moments.count ? exp(moments.mean) : NAN;
}

/*
 * Variants that are the same still give every round the same sign once in 2^(pairs - 1) tries.
 * The t interval knows that from the spread, but a coarse figure (whole seconds, say) can have no
 * spread at all, and would then pass for certain.
 */
static bool spread_is_credible(struct moments moments, double risk)
{
    const double rounding_error = 1e-20;
    return moments.squares > rounding_error || fabs(moments.mean) < sqrt(rounding_error) ||
           ldexp(1, 1 - (int)moments.count) <= risk;
}

struct ab_ratio ab_compare(const double *series, const double *reference, size_t rounds,
                           double risk)
{
    struct moments moments = log_moments(series, reference, rounds);
    struct ab_ratio ratio = {moments.count, moments.count ? exp(moments.mean) : NAN, NAN, NAN};
    if (moments.count < AB_MIN_PAIRS || !spread_is_credible(moments, risk))
        return ratio;
    size_t degrees = moments.count - 1;
    double standard_error = sqrt(moments.squares / (double)degrees / (double)moments.count);
    double margin = ab_critical_t(risk, degrees) * standard_error;
    ratio.low = exp(moments.mean - margin);
    ratio.high = exp(moments.mean + margin);
    return ratio;
}

static enum ab_standing standing_of(struct ab_ratio ratio, bool higher_is_better)
{
    if (ratio.low > 1)
        return higher_is_better ? AB_BETTER : AB_WORSE;
    if (ratio.high < 1)
        return higher_is_better ? AB_WORSE : AB_BETTER;
    return AB_UNDECIDED;
}

static size_t best_of_the_better(const struct ab_contest *contest, const struct ab_verdict *verdict)
{
    size_t best = AB_BASELINE;
    double best_gain = 0;
    for (size_t variant = 1; variant < contest->variants; variant++) {
        double gain = fabs(log(verdict->ratio[variant].estimate));
        if (contest->eligible[variant] && verdict->standing[variant] == AB_BETTER &&
            gain > best_gain) {
            best = variant;
            best_gain = gain;
        }
    }
    return best;
}

static void find_ties(const struct ab_contest *contest, struct ab_verdict *verdict, double risk)
{
    for (size_t variant = 1; variant < contest->variants; variant++) {
        if (variant == verdict->winner || !contest->eligible[variant] ||
            verdict->standing[variant] == AB_WORSE)
            continue;
        struct ab_ratio lead = ab_compare(contest->series[verdict->winner],
                                          contest->series[variant], contest->rounds, risk);
        verdict->tied[variant] = standing_of(lead, contest->higher_is_better) != AB_BETTER;
    }
}

/*
 * Bonferroni's rule: the risks of all comparisons add up to the stated one. The winner is picked
 * from the data, so every pair of variants counts, and not only the pairs that it is part of.
 */
struct ab_verdict ab_judge(const struct ab_contest *contest)
{
    double risk = 1 - contest->confidence;
    double rivals = (double)contest->variants - 1;
    double rival_pairs = rivals * (rivals - 1) / 2;
    double baseline_risk = rival_pairs > 0 ? risk * BASELINE_SHARE_OF_RISK : risk;

    struct ab_verdict verdict = {.interval_risk = baseline_risk / rivals};
    for (size_t variant = 0; variant < contest->variants; variant++) {
        verdict.ratio[variant] = ab_compare(contest->series[variant], contest->series[AB_BASELINE],
                                            contest->rounds, verdict.interval_risk);
        verdict.standing[variant] = standing_of(verdict.ratio[variant], contest->higher_is_better);
    }
    verdict.winner = best_of_the_better(contest, &verdict);
    if (verdict.winner != AB_BASELINE && rival_pairs > 0)
        find_ties(contest, &verdict, (risk - baseline_risk) / rival_pairs);
    return verdict;
}

static void shuffle(size_t *items, size_t count, struct random_data *generator)
{
    for (size_t filled = 0; filled < count; filled++) {
        int32_t draw = 0;
        random_r(generator, &draw);
        size_t place = (size_t)draw % (filled + 1);
        items[filled] = filled;
        items[filled] = items[place];
        items[place] = filled;
    }
}

void ab_order_of_round(size_t *order, size_t count, size_t round, uint32_t seed)
{
    /* Far apart, so that the squares of one seed are not those of the next. */
    const uint32_t seeds_between_squares = 0x9e3779b9;
    int32_t state[GENERATOR_WORDS];
    struct random_data generator = {0};
    initstate_r(seed + (uint32_t)(round / count) * seeds_between_squares, (char *)state,
                sizeof state, &generator);

    size_t rows[AB_MAX_VARIANTS], columns[AB_MAX_VARIANTS], variants[AB_MAX_VARIANTS];
    shuffle(rows, count, &generator);
    shuffle(columns, count, &generator);
    shuffle(variants, count, &generator);
    for (size_t place = 0; place < count; place++)
        order[place] = variants[(rows[round % count] + columns[place]) % count];
}
