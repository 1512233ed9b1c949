/* One `lockstat ab`: what is compared, and what came of it. */
#ifndef CLI_AB_TRIAL_H
#define CLI_AB_TRIAL_H

#include "cli/ab/statistics.h"
#include "cli/command.h"
#include "cli/util/memory.h"

enum ab_measure {
    AB_METRIC,
    AB_WALL, /* this and the rest in nanoseconds */
    AB_CPU,
    AB_WAIT,
    AB_MEASURE_COUNT,
};

enum {
    AB_NO_VARIANT = AB_MAX_VARIANTS,
};

struct ab_failure {
    size_t round; /* from 1; 0 in the warm-up */
    const char *reason;
    const char *last_output;
};

struct ab_variant {
    const char *label;
    const char **settings; /* NAME=VALUE; ends with NULL */
    bool preloaded;
    bool counts;    /* its lock wait is known */
    bool candidate; /* false if it is only there to be compared with */
    bool withdrawn; /* it hung, or it has never worked */
    bool has_worked;
    double *series[AB_MEASURE_COUNT];
    struct ab_failure *failures;
    size_t failure_count;
};

struct ab_trial {
    char **command;
    const char *library;
    const char *other_preloads; /* LD_PRELOAD for the baseline */
    const char *preload;        /* and for the variants */
    const char *input;
    const char *prepare;
    const char *pattern;
    struct ab_metric *metric;
    bool higher_is_better;
    bool show_output;
    uint64_t limit_ns; /* 0 to go by the runs so far */
    size_t warmup_rounds;
    size_t rounds;
    uint32_t seed;
    double confidence;

    struct ab_variant variants[AB_MAX_VARIANTS];
    size_t variant_count;
    size_t wait_reference; /* the variant that counts on glibc's locks, or AB_NO_VARIANT */

    size_t rounds_done;
    struct ab_failure breakdown; /* of --prepare; no reason if there was none */
    int interruption;            /* the signal that cut the trial short */
    bool never_counted;          /* variants that count ran, and none saw a lock call */
    struct arena arena;
};

/* variants.c: fills `variants` from --policies and --variant. */
void ab_choose_variants(struct ab_trial *trial, const struct arguments *arguments);
/* The line that a user puts before the command to get this variant. */
char *ab_environment_line(const struct ab_trial *trial, const struct ab_variant *variant);

/* trial.c */
void ab_run_trial(struct ab_trial *trial);
/* The measure that picks the winner. */
enum ab_measure ab_deciding_measure(const struct ab_trial *trial);
struct ab_verdict ab_verdict_of(const struct ab_trial *trial);
/* Against glibc, or for lock wait against `wait_reference`. */
struct ab_ratio ab_ratio_of(const struct ab_trial *trial, const struct ab_verdict *verdict,
                            size_t variant, enum ab_measure measure);
/* NAN if there is no figure. */
double ab_mean_of(const struct ab_trial *trial, size_t variant, enum ab_measure measure);

void ab_print_text(const struct ab_trial *trial, FILE *out);
void ab_print_last_output(const struct ab_failure *failure, FILE *out);
void ab_print_json(const struct ab_trial *trial, FILE *out);

#endif
