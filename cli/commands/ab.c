#include "cli/ab/metric.h"
#include "cli/ab/trial.h"
#include "cli/launch.h"
#include "cli/util/result.h"
#include "cli/util/units.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    USUAL_RUNS = 10,
    MOST_RUNS = 100000,
    SEEDS = 1000000, /* short enough to type again */
};

static const double USUAL_CONFIDENCE = 0.95;

static uint64_t flag_between(const struct arguments *arguments, const char *name,
                             uint64_t otherwise, uint64_t least, uint64_t most)
{
    uint64_t value = flag_count(arguments, name, otherwise);
    if (value < least || value > most)
        usage_error(arguments->command, "--%s takes a number from %ju to %ju", name,
                    (uintmax_t)least, (uintmax_t)most);
    return value;
}

static void read_flags(struct ab_trial *trial, const struct arguments *arguments)
{
    const struct command *command = arguments->command;
    trial->command = arguments->operands;
    trial->rounds = flag_between(arguments, "runs", USUAL_RUNS, AB_MIN_PAIRS, MOST_RUNS);
    trial->warmup_rounds = flag_between(arguments, "warmup", 1, 0, MOST_RUNS);
    trial->seed = flag_between(arguments, "seed", clock_now(CLOCK_REALTIME) % SEEDS, 0, UINT32_MAX);
    trial->limit_ns = flag_duration(arguments, "timeout", 0);
    trial->prepare = flag_text(arguments, "prepare", NULL);
    trial->show_output = flag_given(arguments, "show-output");
    trial->confidence = flag_percent(arguments, "confidence", USUAL_CONFIDENCE);
    if (trial->confidence < 0.5 || trial->confidence >= 1)
        usage_error(command, "--confidence takes a percentage from 50 to below 100, such as 99");
    trial->input = flag_text(arguments, "input", "/dev/null");
    if (access(trial->input, R_OK) != 0)
        die("cannot read %s: %s", trial->input, strerror(errno));

    bool lower = flag_given(arguments, "lower-is-better");
    if (flag_given(arguments, "metric"))
        trial->metric = ab_metric_compile(flag_text(arguments, "metric", ""));
    else if (lower)
        usage_error(command, "--lower-is-better goes with --metric");
    trial->higher_is_better = trial->metric && !lower;
}

static const char *keep(struct ab_trial *trial, char *text)
{
    const char *copy = arena_printf(&trial->arena, "%s", text);
    free(text);
    return copy;
}

static void find_program_and_library(struct ab_trial *trial)
{
    const char *name = trial->command[0];
    char *program = launch_find_program(name);
    if (!program && strchr(name, ' '))
        die("there is no program '%s'; for a shell command, use: lockstat ab -- sh -c '...'", name);
    if (!program)
        die("there is no program '%s'", name);
    struct error error;
    if (!launch_can_preload(program, &error))
        die("there is nothing to compare: %s", error.message);
    free(program);

    char *library = launch_find_library(&error);
    if (!library)
        die("%s", error.message);
    trial->library = keep(trial, library);
    trial->preload = keep(trial, launch_preload_list(trial->library));
    trial->other_preloads = keep(trial, launch_preload_list(NULL));
}

static int print_result(const struct ab_trial *trial, bool json)
{
    const struct ab_variant *baseline = &trial->variants[AB_BASELINE];
    if (trial->rounds_done > 0)
        (json ? ab_print_json : ab_print_text)(trial, stdout);
    if (trial->breakdown.reason) {
        notify("%s", trial->breakdown.reason);
        ab_print_last_output(&trial->breakdown, stderr);
        return EXIT_TROUBLE;
    }
    if (baseline->withdrawn && trial->rounds_done == 0) {
        const struct ab_failure *failure = &baseline->failures[baseline->failure_count - 1];
        notify("on plain glibc, the command %s", failure->reason);
        ab_print_last_output(failure, stderr);
        return EXIT_TROUBLE;
    }
    for (size_t variant = 0; variant < trial->variant_count; variant++) {
        if (trial->variants[variant].failure_count)
            return EXIT_FINDING;
    }
    return EXIT_FINE;
}

static int ab_main(const struct arguments *arguments)
{
    struct ab_trial trial = {0};
    read_flags(&trial, arguments);
    ab_choose_variants(&trial, arguments);
    find_program_and_library(&trial);
    launch_settle_folder();
    ab_run_trial(&trial);
    int code = print_result(&trial, result_is_json(arguments));

    for (size_t variant = 0; variant < trial.variant_count; variant++)
        free(trial.variants[variant].failures);
    ab_metric_free(trial.metric);
    arena_free(&trial.arena);
    if (trial.interruption) { /* so that a shell loop around us stops too */
        fflush(stdout);
        raise(trial.interruption);
        return EXIT_TROUBLE;
    }
    return code;
}

static const struct flag flags[] = {
    {"policies", 'p', "POLICIES",
     "The policies to try, with commas between them. The default is all of them.", NULL},
    {"variant", 'v', "SETTINGS",
     "Try these LOCKSTAT_ settings, such as 'LOCKSTAT_POLICY=aqs LOCKSTAT_SPIN=off', or for short "
     "policy=aqs,spin=off. May be repeated.",
     NULL},
    {"runs", 'r', "N", "Runs of each variant. The default is 10.", NULL},
    {"warmup", 'w', "N", "Runs of each variant that are not counted. The default is 1.", NULL},
    {"metric", 'm', "REGEX",
     "Decide by a figure in the command's output: the number in the last match, or in its first "
     "group. Higher is better. The syntax is Perl's.",
     NULL},
    {"lower-is-better", 0, NULL, "The figure of --metric is a cost, such as a latency.", NULL},
    {"timeout", 0, "TIME",
     "A run has hung after this long. The default is 20 times the slowest good run, at least 10s, "
     "and 1h for the first.",
     NULL},
    {"prepare", 0, "LINE", "A shell command to run, untimed, before each run.", NULL},
    {"input", 0, "FILE", "The command's stdin. The default is /dev/null.", NULL},
    {"show-output", 0, NULL, "Copy the command's output to stderr.", NULL},
    {"confidence", 0, "PERCENT", "How sure the verdict must be. The default is 95.", NULL},
    {"seed", 0, "N", "Repeat the order of an earlier comparison.", NULL},
    {0},
};

const struct command ab_command = {
    .name = "ab",
    .summary = "find the policy on which a command runs fastest",
    .operands = "-- COMMAND...",
    .description =
        "Runs a command on plain glibc and under each variant, in shuffled order. Gives wall time, "
        "CPU time and lock wait as ratios with confidence intervals, and ends with the environment "
        "to use, or says that there is no real difference.\n"
        "Plain glibc counts nothing, so lock wait is compared with the policy native, which is "
        "glibc's locks with counting. A run that fails or hangs is reported and left out, and the "
        "exit status is then 1.",
    .operand_kind = OPERANDS_PROGRAM,
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .flags = {flags, result_flags},
    .examples =
        (const struct example[]){
            {"Try every policy", "lockstat ab -- pigz -c big.tar"},
            {"Decide by the program's own figure",
             "lockstat ab --policies biased,aqs --metric '(\\d+) ops/sec' -- db_bench --threads=8"},
            {"Try other settings",
             "lockstat ab --variant spin=off --variant policy=aqs,stats=off --runs 20 -- ./job"},
            {0},
        },
    .main = ab_main,
};
