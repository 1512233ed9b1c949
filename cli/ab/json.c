/* The result of `lockstat ab`, for scripts. docs/comparing.md lists the fields. */
#include "cli/ab/trial.h"

#include "cli/util/result.h"

#include <stdlib.h>

enum {
    FORMAT_VERSION = 1
};

static const char *const measure_names[AB_MEASURE_COUNT] = {"metric", "wall_ns", "cpu_ns",
                                                            "wait_ns"};

static json_t *words_json(const char *const *words)
{
    json_t *array = json_array();
    while (*words)
        json_array_append_new(array, result_string(*words++));
    return array;
}

static json_t *measure_json(const struct ab_trial *trial, const struct ab_verdict *verdict,
                            size_t variant, enum ab_measure measure)
{
    json_t *runs = json_array();
    for (size_t round = 0; round < trial->rounds_done; round++)
        json_array_append_new(runs, result_number(trial->variants[variant].series[measure][round]));
    struct ab_ratio ratio = ab_ratio_of(trial, verdict, variant, measure);
    return json_pack("{so so so so so}", "mean", result_number(ab_mean_of(trial, variant, measure)),
                     "ratio", result_number(ratio.estimate), "low", result_number(ratio.low),
                     "high", result_number(ratio.high), "runs", runs);
}

static json_t *failures_json(const struct ab_variant *variant)
{
    json_t *array = json_array();
    for (size_t i = 0; i < variant->failure_count; i++) {
        const struct ab_failure *failure = &variant->failures[i];
        json_array_append_new(array, json_pack("{sI so so}", "run", (json_int_t)failure->round,
                                               "reason", result_string(failure->reason), "output",
                                               result_string(failure->last_output)));
    }
    return array;
}

static json_t *variant_json(const struct ab_trial *trial, const struct ab_verdict *verdict,
                            size_t index)
{
    static const char *const standings[] = {
        [AB_UNDECIDED] = "undecided", [AB_BETTER] = "better", [AB_WORSE] = "worse"};
    const struct ab_variant *variant = &trial->variants[index];
    const char *result = index == AB_BASELINE ? "baseline" : standings[verdict->standing[index]];
    json_t *object = json_pack("{so so ss sb so}", "name", result_string(variant->label),
                               "settings", words_json(variant->settings), "result",
                               variant->failure_count ? "failed" : result, "tied_with_winner",
                               verdict->tied[index], "failures", failures_json(variant));
    for (enum ab_measure measure = ab_deciding_measure(trial); measure < AB_MEASURE_COUNT;
         measure++)
        json_object_set_new(object, measure_names[measure],
                            measure_json(trial, verdict, index, measure));
    return object;
}

void ab_print_json(const struct ab_trial *trial, FILE *out)
{
    struct ab_verdict verdict = ab_verdict_of(trial);
    json_t *variants = json_array();
    for (size_t variant = 0; variant < trial->variant_count; variant++)
        json_array_append_new(variants, variant_json(trial, &verdict, variant));
    const struct ab_variant *winner =
        verdict.winner == AB_BASELINE ? NULL : &trial->variants[verdict.winner];
    char *line = winner ? ab_environment_line(trial, winner) : NULL;
    result_print(json_pack("{si so sI sI sf ss sb so so so}", "version", FORMAT_VERSION, "command",
                           words_json((const char *const *)trial->command), "runs",
                           (json_int_t)trial->rounds_done, "seed", (json_int_t)trial->seed,
                           "confidence", trial->confidence, "decided_by",
                           measure_names[ab_deciding_measure(trial)], "higher_is_better",
                           trial->higher_is_better, "winner",
                           result_string(winner ? winner->label : NULL), "environment",
                           result_string(line), "variants", variants),
                 out);
    free(line);
}
