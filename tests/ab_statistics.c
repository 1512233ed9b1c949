#include "cli/ab/statistics.h"

#include <criterion/criterion.h>
#include <math.h>
#include <stdlib.h>

enum {
    MAX_ROUNDS = 30,
    EXPERIMENTS = 4000,
};

enum noise {
    NORMAL,
    OUTLIERS, /* one run in ten is up to four times as slow */
    DRIFT,    /* the machine slows down, and the first run of a round is the slowest */
    COARSE,   /* the figure is rounded to about its own spread */
    UNEVEN,   /* the baseline is far noisier than the rest */
    NOISE_COUNT,
};

struct simulation {
    size_t variants, rounds;
    enum noise noise;
    double confidence;
    double cost[AB_MAX_VARIANTS]; /* the true log ratio of each variant */
    unsigned short random[3];
    uint32_t seed;
    double series[AB_MAX_VARIANTS][MAX_ROUNDS];
};

static double gaussian(unsigned short *random)
{
    double radius = sqrt(-2 * log(1 - erand48(random)));
    return radius * cos(2 * M_PI * erand48(random));
}

static double one_run(struct simulation *simulation, size_t variant, size_t round, size_t place)
{
    double spread = simulation->noise == UNEVEN && variant == AB_BASELINE ? 0.25 : 0.05;
    double seconds = exp(simulation->cost[variant] + spread * gaussian(simulation->random));
    if (simulation->noise == OUTLIERS && erand48(simulation->random) < 0.1)
        return seconds * (1 + 3 * erand48(simulation->random));
    if (simulation->noise == DRIFT)
        return seconds * (1 + 0.2 * (double)round) * (place == 0 ? 1.3 : 1);
    return simulation->noise == COARSE ? nearbyint(seconds * 10.5) : seconds;
}

static struct ab_verdict experiment(struct simulation *simulation)
{
    struct ab_contest contest = {.variants = simulation->variants,
                                 .rounds = simulation->rounds,
                                 .confidence = simulation->confidence};
    for (size_t round = 0; round < contest.rounds; round++) {
        size_t order[AB_MAX_VARIANTS];
        ab_order_of_round(order, contest.variants, round, simulation->seed);
        for (size_t place = 0; place < contest.variants; place++) {
            size_t variant = order[place];
            simulation->series[variant][round] = one_run(simulation, variant, round, place);
            contest.series[variant] = simulation->series[variant];
            contest.eligible[variant] = true;
        }
    }
    simulation->seed++;
    return ab_judge(&contest);
}

/* The count that a true rate of `risk` exceeds once in about a thousand tries. */
static double allowed(double risk)
{
    return EXPERIMENTS * risk + 3.1 * sqrt(EXPERIMENTS * risk * (1 - risk));
}

static int count_false_claims(struct simulation *simulation)
{
    int wrong = 0;
    for (int i = 0; i < EXPERIMENTS; i++) {
        struct ab_verdict verdict = experiment(simulation);
        bool claimed = verdict.winner != AB_BASELINE;
        for (size_t variant = 0; variant < simulation->variants; variant++)
            claimed |= verdict.standing[variant] != AB_UNDECIDED;
        wrong += claimed;
    }
    return wrong;
}

Test(ab_statistics, critical_values_match_the_tables)
{
    const struct {
        double risk;
        size_t degrees;
        double t;
    } rows[] = {{0.05, 1, 12.706}, {0.05, 2, 4.303},  {0.05, 9, 2.262},   {0.01, 4, 4.604},
                {0.001, 9, 4.781}, {0.01, 30, 2.750}, {0.05, 1000, 1.962}};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++)
        cr_assert_float_eq(ab_critical_t(rows[i].risk, rows[i].degrees), rows[i].t, 0.001);
}

Test(ab_statistics, an_interval_worked_by_hand_leaves_out_missing_runs)
{
    const double reference[] = {1, 10, 5, 100};
    const double series[] = {exp(0.1), 10 * exp(0.2), NAN, 100 * exp(0.3)};
    struct ab_ratio ratio = ab_compare(series, reference, 4, 0.05);
    cr_assert_eq(ratio.pairs, 3);
    cr_assert_float_eq(log(ratio.estimate), 0.2, 1e-9);
    cr_assert_float_eq(log(ratio.high), 0.2 + 4.3027 * 0.1 / sqrt(3), 1e-4);
    cr_assert_float_eq(log(ratio.low), 0.2 - 4.3027 * 0.1 / sqrt(3), 1e-4);
    cr_assert(isnan(ab_compare(series, reference, 1, 0.05).low));
}

Test(ab_statistics, identical_variants_rarely_differ)
{
    const size_t shapes[][2] = {{2, 3}, {2, 10}, {3, 5}, {6, 10}, {12, 6}};
    for (size_t shape = 0; shape < sizeof shapes / sizeof *shapes; shape++) {
        for (enum noise noise = 0; noise < NOISE_COUNT; noise++) {
            struct simulation simulation = {.variants = shapes[shape][0],
                                            .rounds = shapes[shape][1],
                                            .noise = noise,
                                            .confidence = 0.95,
                                            .random = {1, shape, noise},
                                            .seed = shape};
            int wrong = count_false_claims(&simulation);
            cr_expect_leq(wrong, allowed(0.05), "%zu variants, %zu rounds, noise %d: %d of %d",
                          simulation.variants, simulation.rounds, noise, wrong, EXPERIMENTS);
        }
    }
}

Test(ab_statistics, the_stated_confidence_is_the_real_one)
{
    struct simulation simulation = {.variants = 2, .rounds = 10, .confidence = 0.8, .random = {2}};
    int wrong = count_false_claims(&simulation);
    cr_assert_leq(wrong, allowed(0.2));
    cr_assert_leq(EXPERIMENTS - wrong, allowed(0.8));
}

Test(ab_statistics, equally_good_variants_tie)
{
    struct simulation simulation = {.variants = 5,
                                    .rounds = 10,
                                    .confidence = 0.95,
                                    .cost = {0, -0.5, -0.5, -0.5, -0.5},
                                    .random = {3}};
    int wrong = 0;
    for (int i = 0; i < EXPERIMENTS; i++) {
        struct ab_verdict verdict = experiment(&simulation);
        cr_assert_neq(verdict.winner, AB_BASELINE);
        wrong += verdict.tied[1] + verdict.tied[2] + verdict.tied[3] + verdict.tied[4] != 3;
    }
    cr_assert_leq(wrong, allowed(0.05));
}

Test(ab_statistics, a_real_gain_is_found)
{
    struct simulation simulation = {
        .variants = 6, .rounds = 10, .confidence = 0.95, .cost = {[3] = -0.12}, .random = {4}};
    int found = 0;
    for (int i = 0; i < EXPERIMENTS; i++)
        found += experiment(&simulation).winner == 3;
    cr_assert_geq(found, EXPERIMENTS * 0.9, "found %d of %d", found, EXPERIMENTS);
}

Test(ab_statistics, direction_and_eligibility_pick_the_winner)
{
    const double series[][4] = {{10, 11, 10, 11}, {5, 5.4, 5.1, 5.5}, {20, 22.1, 20.2, 22}};
    struct ab_contest contest = {.variants = 3,
                                 .rounds = 4,
                                 .series = {series[0], series[1], series[2]},
                                 .eligible = {false, true, true},
                                 .confidence = 0.95};
    cr_assert_eq(ab_judge(&contest).winner, 1);
    contest.higher_is_better = true;
    cr_assert_eq(ab_judge(&contest).winner, 2);
    contest.eligible[2] = false;
    cr_assert_eq(ab_judge(&contest).winner, AB_BASELINE);
}

Test(ab_statistics, every_order_is_as_likely)
{
    int seen[3][3] = {{0}};
    for (uint32_t seed = 0; seed < 3000; seed++) {
        size_t order[3];
        ab_order_of_round(order, 3, 0, seed);
        cr_assert_eq((1 << order[0]) | (1 << order[1]) | (1 << order[2]), 7);
        seen[order[0]][order[1]]++;
    }
    for (int first = 0; first < 3; first++)
        for (int second = 0; second < 3; second++)
            cr_assert(first == second || abs(seen[first][second] - 500) < 80);
}

Test(ab_statistics, every_variant_takes_every_place)
{
    for (size_t count = 1; count <= 8; count++) {
        unsigned places[8] = {0};
        for (size_t round = count; round < 2 * count; round++) {
            size_t order[8];
            ab_order_of_round(order, count, round, 7);
            for (size_t place = 0; place < count; place++)
                places[order[place]] |= 1U << place;
        }
        for (size_t variant = 0; variant < count; variant++)
            cr_assert_eq(places[variant], (1U << count) - 1);
    }
}
