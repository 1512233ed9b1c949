#include "bench/driver/measure.h"

#include "bench/driver/child.h"
#include "bench/driver/support.h"

#include <dirent.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum figure {
    RATE,
    CPUS,
    WAIT_NS,
    MEMORY_KIB,
    FIGURE_COUNT,
};

static const char *const figure_keys[FIGURE_COUNT] = {"rate=", "cpus=", "wait_ns=", "memory_kib="};

/* The runs of one case under one subject. The rounds that time waits follow the others. */
struct series {
    double *figures[FIGURE_COUNT];
    bool failed;
};

/* On the file system that segments normally use, but apart from the user's own. */
static char segment_folder[] = "/dev/shm/bench-lockstat-XXXXXX";

static void remove_segments(void)
{
    DIR *folder = opendir(segment_folder);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
}

static void remove_segment_folder(void)
{
    remove_segments();
    rmdir(segment_folder);
}

/* A setting left in the caller's shell would change every subject without showing in the table. */
static void prepare_environment(void)
{
    unsetenv("LD_PRELOAD");
    for (char **entry = environ; *entry;) {
        if (strncmp(*entry, "LOCKSTAT_", strlen("LOCKSTAT_")) == 0 && strchr(*entry, '=')) {
            unsetenv(text("%.*s", (int)strcspn(*entry, "="), *entry));
            entry = environ;
        } else {
            entry++;
        }
    }
    if (!mkdtemp(segment_folder))
        die("%s: %s", segment_folder, strerror(errno));
    atexit(remove_segment_folder);
    setenv("LOCKSTAT_DIR", segment_folder, 1);
}

static void run_once(const struct plan *plan, const struct bench_case *item,
                     const struct subject *subject, int round, struct series *series)
{
    enum {
        FIXED_ARGUMENTS = 5
    };
    const char *arguments[FIXED_ARGUMENTS + MOST_SETTINGS + 1] = {
        plan->suite, round < plan->rounds ? "speed" : "waits", item->name, text("%d", plan->scale),
        text("%d", plan->milliseconds)};
    struct child child = {arguments, NULL, item->confinement, plan->deadline_seconds, ""};
    if (plan->suite_applies_settings)
        memcpy(arguments + FIXED_ARGUMENTS, subject->settings, sizeof subject->settings);
    else
        child.settings = subject->settings;
    const char *failure = run_child(&child);
    remove_segments();
    if (interrupted())
        return;
    if (!failure && !strstr(child.output, figure_keys[RATE]))
        failure = "it printed no rate";
    if (failure) {
        fprintf(stderr, "bench: %s under %s failed: %s\n", item->name, subject->name, failure);
        series->failed = true;
        return;
    }
    for (int figure = 0; figure < FIGURE_COUNT; figure++) {
        const char *found = strstr(child.output, figure_keys[figure]);
        if (found)
            series->figures[figure][round] = strtod(found + strlen(figure_keys[figure]), NULL);
    }
}

static size_t *shuffled(size_t count)
{
    size_t *order = zeroed(count, sizeof *order);
    for (size_t i = 0; i < count; i++) {
        size_t other = (size_t)random() % (i + 1);
        order[i] = order[other];
        order[other] = i;
    }
    return order;
}

static void show_progress(const struct plan *plan, int round, const char *name)
{
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "\033[Kround %d of %d: %s\r", round + 1, plan->rounds + plan->wait_rounds,
                name);
}

/* A case's subjects run back to back, so that each ratio compares runs made moments apart. */
static void run_round(const struct plan *plan, int round, struct series *all)
{
    size_t *case_order = shuffled(plan->cases.count);
    for (size_t i = 0; i < plan->cases.count; i++) {
        const struct bench_case *item = &plan->cases.items[case_order[i]];
        struct series *row = &all[case_order[i] * plan->subjects.count];
        size_t *order = shuffled(plan->subjects.count);
        show_progress(plan, round, item->name);
        for (size_t j = 0; j < plan->subjects.count && !interrupted(); j++)
            if (!row[order[j]].failed)
                run_once(plan, item, &plan->subjects.items[order[j]], round, &row[order[j]]);
        free(order);
    }
    free(case_order);
}

static struct result sum_up(const struct plan *plan, const struct series *series,
                            const struct series *baseline)
{
    if (series->failed)
        return (struct result){true, {NAN, NAN, NAN}, NAN, NAN, NAN, NAN};
    size_t rounds = plan->rounds;
    double *values = zeroed(rounds, sizeof *values);
    struct result result = {.worst_wait_ns = NAN};
    for (size_t i = 0; i < rounds; i++) {
        double base_rate = baseline->figures[RATE][i];
        values[i] = base_rate > 0 ? series->figures[RATE][i] / base_rate : NAN;
    }
    result.ratio = quartiles(values, rounds);
    for (size_t i = 0; i < rounds; i++)
        values[i] = series->figures[MEMORY_KIB][i] - baseline->figures[MEMORY_KIB][i];
    result.extra_memory_kib = quartiles(values, rounds).median;
    memcpy(values, series->figures[RATE], rounds * sizeof *values);
    result.rate = quartiles(values, rounds).median;
    memcpy(values, series->figures[CPUS], rounds * sizeof *values);
    result.cpus = quartiles(values, rounds).median;
    for (int i = 0; i < plan->wait_rounds; i++)
        result.worst_wait_ns = fmax(result.worst_wait_ns, series->figures[WAIT_NS][rounds + i]);
    free(values);
    return result;
}

static struct series *make_series(size_t count, int rounds)
{
    struct series *all = zeroed(count, sizeof *all);
    for (size_t i = 0; i < count; i++)
        for (int figure = 0; figure < FIGURE_COUNT; figure++) {
            all[i].figures[figure] = zeroed(rounds, sizeof(double));
            for (int round = 0; round < rounds; round++)
                all[i].figures[figure][round] = NAN;
        }
    return all;
}

struct results measure(const struct plan *plan)
{
    size_t subjects = plan->subjects.count, count = plan->cases.count * subjects;
    int rounds = plan->rounds + plan->wait_rounds;
    struct series *all = make_series(count, rounds);
    prepare_environment();
    srandom(time(NULL) ^ getpid());
    for (int round = 0; round < rounds && !interrupted(); round++)
        run_round(plan, round, all);
    if (isatty(STDERR_FILENO))
        fputs("\033[K", stderr);

    struct results results = {plan, zeroed(count, sizeof *results.items), false};
    for (size_t i = 0; i < count; i++) {
        results.items[i] = sum_up(plan, &all[i], &all[i - i % subjects + BASELINE]);
        results.any_failed |= all[i].failed;
    }
    return results;
}

const struct result *result_of(const struct results *results, size_t item, size_t subject)
{
    return &results->items[item * results->plan->subjects.count + subject];
}

double headline_mean(const struct results *results, size_t subject)
{
    size_t count = results->plan->cases.headline_count;
    double *ratios = zeroed(count, sizeof *ratios);
    for (size_t i = 0; i < count; i++)
        ratios[i] = result_of(results, i, subject)->ratio.median;
    double mean = geometric_mean(ratios, count);
    free(ratios);
    return mean;
}
