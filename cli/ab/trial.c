/* Runs the variants round by round, and keeps their figures. */
#include "cli/ab/trial.h"

#include "cli/ab/metric.h"
#include "cli/ab/progress.h"
#include "cli/collector.h"
#include "cli/util/child.h"
#include "cli/util/environment.h"
#include "cli/util/units.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    HUNG_FACTOR = 20, /* times the slowest good run */
    LAST_LINES = 5,
    LAST_BYTES = 1000,
};

static const uint64_t FIRST_LIMIT_NS = 3600 * SECOND;
static const uint64_t LEAST_LIMIT_NS = 10 * SECOND;
/* A ratio needs figures above zero. */
static const double LEAST_TIME_NS = MICROSECOND;

struct runner {
    struct ab_trial *trial;
    struct ab_progress progress;
    struct collector *collector; /* of the run in progress, or NULL */
    uint64_t next_poll;
    uint64_t slowest_ns;
    bool tried_to_count, counted;
};

static void tick(void *context)
{
    struct runner *runner = context;
    uint64_t now = clock_now(CLOCK_MONOTONIC);
    if (runner->collector && now >= runner->next_poll)
        runner->next_poll = now + collector_poll(runner->collector);
    ab_progress_draw(&runner->progress);
}

static uint64_t time_limit(const struct runner *runner)
{
    if (runner->trial->limit_ns)
        return runner->trial->limit_ns;
    if (runner->slowest_ns == 0)
        return FIRST_LIMIT_NS;
    uint64_t limit = HUNG_FACTOR * runner->slowest_ns;
    return limit > LEAST_LIMIT_NS ? limit : LEAST_LIMIT_NS;
}

static const char *last_lines(struct arena *arena, const struct child *child)
{
    const char *end = child->output + child->output_length;
    const char *start = end;
    for (int lines = 0; start > child->output && start[-1] && end - start < LAST_BYTES; start--) {
        if (start[-1] == '\n' && start < end && ++lines == LAST_LINES)
            break;
    }
    return arena_printf(arena, "%s", start);
}

/* A failure here is no variant's fault, so it ends the trial. */
static bool prepare(struct runner *runner)
{
    struct ab_trial *trial = runner->trial;
    if (!trial->prepare)
        return true;
    struct arena arena = {0};
    struct child child = child_run(&(struct child_plan){
        .argv = (char *[]){"/bin/sh", "-c", (char *)trial->prepare, NULL},
        .environment = child_environment(&arena, trial->other_preloads, "", (const char *[]){NULL}),
        .input = "/dev/null",
        .capture_stdout = true,
        .echo = trial->show_output,
        .limit_ns = trial->limit_ns > FIRST_LIMIT_NS ? trial->limit_ns : FIRST_LIMIT_NS,
        .tick = tick,
        .context = runner,
    });
    struct error error;
    bool worked = child_ended_well(&child, &error);
    if (child.ending == CHILD_INTERRUPTED) {
        trial->interruption = child.code;
    } else if (!worked) {
        trial->breakdown.reason = arena_printf(&trial->arena, "--prepare %s", error.message);
        trial->breakdown.last_output = last_lines(&trial->arena, &child);
    }
    free(child.output);
    arena_free(&arena);
    return worked;
}

/* Sets `wait_ns` to NAN if it is unknown. */
static struct child launch(struct runner *runner, const struct ab_variant *variant, double *wait_ns)
{
    const struct ab_trial *trial = runner->trial;
    runner->collector = variant->counts ? collector_new(0) : NULL;
    struct arena arena = {0};
    struct child child = child_run(&(struct child_plan){
        .argv = trial->command,
        .environment = child_environment(
            &arena, variant->preloaded ? trial->preload : trial->other_preloads,
            runner->collector ? collector_tag(runner->collector) : "", variant->settings),
        .input = trial->input,
        .capture_stdout = trial->metric || trial->show_output,
        .echo = trial->show_output,
        .limit_ns = time_limit(runner),
        .tick = tick,
        .context = runner,
    });
    arena_free(&arena);

    *wait_ns = NAN;
    if (runner->collector) {
        struct profile *profile = collector_finish(runner->collector);
        runner->collector = NULL;
        if (profile->site_count)
            *wait_ns = (double)profile->total.counters.wait_ns;
        runner->tried_to_count |= child_ended_well(&child, NULL);
        runner->counted |= profile->site_count > 0;
        profile_free(profile);
    }
    return child;
}

static void note_failure(struct runner *runner, struct ab_variant *variant,
                         const struct child *child, struct ab_failure failure)
{
    struct arena *arena = &runner->trial->arena;
    variant->withdrawn = child->ending == CHILD_HUNG || !variant->has_worked;
    failure.reason = arena_printf(arena, "%s%s", failure.reason,
                                  child->ending == CHILD_HUNG ? " (--timeout sets the limit)" : "");
    failure.last_output = last_lines(arena, child);
    *APPEND(variant->failures, variant->failure_count) = failure;
}

/* `round` counts from 1, and is 0 in the warm-up. Returns false if Ctrl-Z spoilt the run. */
static bool run_once(struct runner *runner, struct ab_variant *variant, size_t round)
{
    struct ab_trial *trial = runner->trial;
    double figures[AB_MEASURE_COUNT] = {[AB_METRIC] = NAN};
    struct child child = launch(runner, variant, &figures[AB_WAIT]);
    figures[AB_WALL] = (double)child.wall_ns;
    figures[AB_CPU] = (double)child.cpu_ns;
    struct error error;
    if (child.ending == CHILD_INTERRUPTED) {
        trial->interruption = child.code;
    } else if (child.suspended) {
        free(child.output);
        return false;
    } else if (!child_ended_well(&child, &error) ||
               (trial->metric && !ab_metric_read(trial->metric, child.output, child.output_length,
                                                 &figures[AB_METRIC], &error))) {
        note_failure(runner, variant, &child,
                     (struct ab_failure){.round = round, .reason = error.message});
    } else {
        variant->has_worked = true;
        runner->slowest_ns =
            child.wall_ns > runner->slowest_ns ? child.wall_ns : runner->slowest_ns;
        for (enum ab_measure measure = 0; round && measure < AB_MEASURE_COUNT; measure++) {
            bool too_small = measure != AB_METRIC && figures[measure] < LEAST_TIME_NS;
            variant->series[measure][round - 1] = too_small ? LEAST_TIME_NS : figures[measure];
        }
    }
    free(child.output);
    return true;
}

/* Returns whether the trial can go on. */
static bool run_round(struct runner *runner, const size_t *order, size_t round)
{
    struct ab_trial *trial = runner->trial;
    for (size_t place = 0; place < trial->variant_count; place++) {
        struct ab_variant *variant = &trial->variants[order[place]];
        if (variant->withdrawn) {
            runner->progress.total--;
            continue;
        }
        runner->progress.variant = variant->label;
        runner->progress.run_start = clock_now(CLOCK_MONOTONIC);
        ab_progress_draw(&runner->progress);
        do {
            if (!prepare(runner))
                return false;
        } while (!run_once(runner, variant, round));
        runner->progress.done++;
        if (trial->interruption || trial->variants[AB_BASELINE].withdrawn)
            return false;
    }
    return true;
}

/* The warm-up starts with the baseline, so that a broken command is not blamed on a variant. */
static void run_rounds(struct runner *runner)
{
    struct ab_trial *trial = runner->trial;
    size_t order[AB_MAX_VARIANTS];
    for (size_t place = 0; place < AB_MAX_VARIANTS; place++)
        order[place] = place;
    snprintf(runner->progress.stage, sizeof runner->progress.stage, "warm-up");
    for (size_t round = 0; round < trial->warmup_rounds; round++) {
        if (!run_round(runner, order, 0))
            return;
    }
    for (; trial->rounds_done < trial->rounds; trial->rounds_done++) {
        snprintf(runner->progress.stage, sizeof runner->progress.stage, "round %zu of %zu",
                 trial->rounds_done + 1, trial->rounds);
        ab_order_of_round(order, trial->variant_count, trial->rounds_done, trial->seed);
        if (!run_round(runner, order, trial->rounds_done + 1))
            return;
    }
}

void ab_run_trial(struct ab_trial *trial)
{
    for (size_t variant = 0; variant < trial->variant_count; variant++) {
        for (enum ab_measure measure = 0; measure < AB_MEASURE_COUNT; measure++) {
            double *series = arena_alloc(&trial->arena, trial->rounds, sizeof *series);
            for (size_t round = 0; round < trial->rounds; round++)
                series[round] = NAN;
            trial->variants[variant].series[measure] = series;
        }
    }
    struct runner runner = {.trial = trial};
    child_catch_signals();
    ab_progress_start(&runner.progress,
                      (trial->warmup_rounds + trial->rounds) * trial->variant_count,
                      !trial->show_output);
    run_rounds(&runner);
    ab_progress_erase(&runner.progress);
    child_release_signals();
    trial->never_counted = runner.tried_to_count && !runner.counted;
}

enum ab_measure ab_deciding_measure(const struct ab_trial *trial)
{
    return trial->metric ? AB_METRIC : AB_WALL;
}

struct ab_verdict ab_verdict_of(const struct ab_trial *trial)
{
    struct ab_contest contest = {.variants = trial->variant_count,
                                 .rounds = trial->rounds_done,
                                 .higher_is_better = trial->higher_is_better,
                                 .confidence = trial->confidence};
    for (size_t index = 0; index < trial->variant_count; index++) {
        const struct ab_variant *variant = &trial->variants[index];
        contest.series[index] = variant->series[ab_deciding_measure(trial)];
        contest.eligible[index] = variant->candidate && variant->failure_count == 0;
    }
    return ab_judge(&contest);
}

struct ab_ratio ab_ratio_of(const struct ab_trial *trial, const struct ab_verdict *verdict,
                            size_t variant, enum ab_measure measure)
{
    size_t reference = measure == AB_WAIT ? trial->wait_reference : AB_BASELINE;
    if (reference == AB_NO_VARIANT ||
        (measure == AB_WAIT && ab_mean_of(trial, reference, measure) == 0))
        return (struct ab_ratio){0, NAN, NAN, NAN};
    return ab_compare(trial->variants[variant].series[measure],
                      trial->variants[reference].series[measure], trial->rounds_done,
                      verdict->interval_risk);
}

double ab_mean_of(const struct ab_trial *trial, size_t variant, enum ab_measure measure)
{
    double mean = ab_geometric_mean(trial->variants[variant].series[measure], trial->rounds_done);
    bool never_waited = measure == AB_WAIT && mean < LEAST_TIME_NS + 1;
    return never_waited ? 0 : mean;
}
