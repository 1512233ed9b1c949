/* Runs one round of each workload on each subject. tests/stress/run starts it: see docs/testing.md.
 */
#include <errno.h>
#include <fnmatch.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/stress/counts.h"
#include "tests/stress/harness.h"
#include "tests/stress/leftovers.h"

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

enum {
    MOST_SUBJECTS = 64,
    NAME_SIZE = 128,
};

static struct {
    uint64_t seed;
    uint64_t threads; /* 0 leaves it to the seed */
    uint64_t milliseconds;
    uint64_t patience; /* seconds that a round may overrun */
    const char *faults;
    const char *only;
} settings = {.seed = 1, .milliseconds = 50, .patience = 60, .faults = "races", .only = "*"};

static struct subject subjects[MOST_SUBJECTS];
static size_t subject_count;

static const struct workload {
    const char *name;
    unsigned needs;
    void (*run)(const struct round *round);
} workloads[] = {
    {"mix", HAS_EXCLUSIVE, run_mix},
    {"unmap", HAS_EXCLUSIVE, run_unmap},
    {"quit", HAS_EXCLUSIVE, run_quit},
    {"order", HAS_EXCLUSIVE | FAIR, run_order},
    {"fork", HAS_EXCLUSIVE | SURVIVES_FORK, run_fork},
    {"signals", HAS_CONDITION, run_signals},
    {"broadcast", HAS_CONDITION, run_broadcast},
    {"herd", HAS_CONDITION | WAKES_NO_HERD, run_herd},
};

void fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fputs("stress: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    abort();
}

void must(int error, const char *call)
{
    REQUIRE(!error, "%s: %s", call, strerror(error < 0 ? errno : error));
}

void subject_add(const struct subject *subject)
{
    REQUIRE(subject_count < MOST_SUBJECTS, "more than %d subjects", MOST_SUBJECTS);
    subjects[subject_count++] = *subject;
}

struct job {
    struct round round;
    void (*run)(const struct round *round);
};

static void run_job(void *argument)
{
    struct job *job = argument;
    job->run(&job->round);
}

static void run_with_deadline(struct job *job)
{
    struct actor director;
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += (time_t)(settings.milliseconds / 1000 + settings.patience);
    job->round.until = platform_now() + settings.milliseconds * MILLISECOND;
    actor_start(&director, run_job, job);
    REQUIRE(pthread_timedjoin_np(director.thread, NULL, &deadline) == 0,
            "no progress: the round has not ended after %" PRIu64 " s", settings.patience);
}

/* From the name, so that a round is the same whichever others run. */
static void seed_round(const char *name)
{
    random_seed(settings.seed);
    for (; *name; name++)
        random_seed(random_next() + (unsigned char)*name);
}

/* Returns whether the round was selected. */
static bool run_round(const struct subject *subject, const struct workload *workload)
{
    static const unsigned thread_counts[] = {2, 2, 3, 3, 4, 4, 6, 8, 16, 32};
    char name[NAME_SIZE];
    snprintf(name, sizeof name, "%s:%s", subject->name, workload->name);
    if (fnmatch(settings.only, name, FNM_EXTMATCH) != 0)
        return false;
    seed_round(name);
    unsigned threads = thread_counts[random_below(COUNT_OF(thread_counts))];
    struct job job = {{subject, settings.threads ? (unsigned)settings.threads : threads, 0},
                      workload->run};
    printf("round %s with %u threads\n", name, job.round.threads);
    fflush(stdout);

    bool counted = has(subject, COUNTED) && faults_spare_counts();
    if (counted)
        counts_begin();
    run_with_deadline(&job);
    check_thread_records();
    if (counted)
        counts_check();
    return true;
}

static unsigned run_subject(const struct subject *subject)
{
    unsigned rounds = 0;
    for (size_t i = 0; i < COUNT_OF(workloads); i++) {
        /* A semaphore has shared holds alone. */
        bool mixes = workloads[i].run == run_mix && has(subject, HAS_SHARED);
        if (mixes || has(subject, workloads[i].needs))
            rounds += run_round(subject, &workloads[i]);
    }
    if (subject->exercise)
        rounds += run_round(subject, &(struct workload){"own", 0, subject->exercise});
    return rounds;
}

static _Noreturn void usage(void)
{
    fputs("usage: harness [--seed N] [--threads 2..256] [--milliseconds N] [--patience SECONDS]\n"
          "               [--faults PLAN] [--only 'SUBJECT:WORKLOAD']\n",
          stderr);
    exit(2);
}

static uint64_t number(uint64_t least, uint64_t most)
{
    char *end;
    uint64_t value = strtoull(optarg, &end, 10);
    if (end == optarg || *end || value < least || value > most)
        usage();
    return value;
}

static void parse_arguments(int argc, char **argv)
{
    static const struct option options[] = {{"seed", required_argument, NULL, 's'},
                                            {"threads", required_argument, NULL, 't'},
                                            {"milliseconds", required_argument, NULL, 'm'},
                                            {"patience", required_argument, NULL, 'p'},
                                            {"faults", required_argument, NULL, 'f'},
                                            {"only", required_argument, NULL, 'o'},
                                            {0}};
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 's')
            settings.seed = number(0, UINT64_MAX);
        else if (option == 't')
            settings.threads = number(2, MOST_THREADS);
        else if (option == 'm')
            settings.milliseconds = number(0, UINT32_MAX);
        else if (option == 'p')
            settings.patience = number(1, UINT32_MAX);
        else if (option == 'f')
            settings.faults = optarg;
        else if (option == 'o')
            settings.only = optarg;
        else
            usage();
    }
    if (optind != argc || !faults_choose(settings.faults))
        usage();
}

int main(int argc, char **argv)
{
    parse_arguments(argc, argv);
    unsigned rounds = 0;
    for (size_t i = 0; i < subject_count; i++)
        rounds += run_subject(&subjects[i]);
    REQUIRE(rounds, "no round matches %s", settings.only);
    faults_print_hooks();
    return 0;
}
