/* Compares lock implementations with glibc's; docs/benchmarks.md has the method. */
#include "bench/driver/child.h"
#include "bench/driver/confine.h"
#include "bench/driver/report.h"
#include "bench/driver/support.h"

#include <errno.h>
#include <getopt.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

enum {
    LARGEST_NUMBER = 1000000,
    UNSET = -1,
};

static const char usage[] =
    "usage: bench [OPTION...]\n"
    "\n"
    "  -w, --workloads PATTERNS  shell patterns with commas between; also 'headline', 'other'\n"
    "  -s, --subjects PATTERNS   glibc always runs, as the baseline\n"
    "  -a, --add 'NAME:WORDS'    another subject: a library's path, SETTING=VALUE, or both\n"
    "  -r, --rounds N            rounds that measure speed (5)\n"
    "  -W, --wait-rounds N       further rounds that measure the worst wait (1)\n"
    "  -d, --duration MS         measured time of one run (110; 1000 with --programs)\n"
    "  -x, --scale N             multiplies the numbers of threads (1)\n"
    "  -p, --programs SUITE      runs the real programs of this suite: bench/hosts/suite\n"
    "  -m, --markdown FILE       writes the tables\n"
    "  -c, --chart FILE          writes an SVG chart\n"
    "  -l, --list                names the workloads\n"
    "\n"
    "  bench -w 'hot-*' -s biased,nsync\n"
    "  bench -w queue -s biased -a old:../old/build/liblockstat.so -a nospin:LOCKSTAT_SPIN=off\n";

static const struct option long_options[] = {
    {"workloads", required_argument, NULL, 'w'},
    {"subjects", required_argument, NULL, 's'},
    {"add", required_argument, NULL, 'a'},
    {"rounds", required_argument, NULL, 'r'},
    {"wait-rounds", required_argument, NULL, 'W'},
    {"duration", required_argument, NULL, 'd'},
    {"scale", required_argument, NULL, 'x'},
    {"programs", required_argument, NULL, 'p'},
    {"markdown", required_argument, NULL, 'm'},
    {"chart", required_argument, NULL, 'c'},
    {"list", no_argument, NULL, 'l'},
    {"help", no_argument, NULL, 'h'},
    {0},
};

struct options {
    const char *workloads, *subjects, *programs, *markdown, *chart;
    const char *added[MOST_SUBJECTS];
    size_t added_count;
    int rounds, wait_rounds, milliseconds, scale;
    bool list;
};

/* Each kind of suite has defaults that make a whole run take about five minutes. */
static const struct defaults {
    const char *subjects;
    int wait_rounds, milliseconds, slack_seconds;
} for_workloads = {"*", 1, 110, 20}, for_programs = {"biased,native", 0, 1000, 180};

static int number(const char *option, int least)
{
    char *end;
    long value = strtol(optarg, &end, 10);
    if (end == optarg || *end || value < least || value > LARGEST_NUMBER)
        die("%s takes a whole number from %d to %d, not '%s'", option, least, LARGEST_NUMBER,
            optarg);
    return (int)value;
}

static void apply_option(struct options *options, int letter)
{
    /* clang-format off */
    switch (letter) {
    case 'w': options->workloads = optarg; break;
    case 's': options->subjects = optarg; break;
    case 'r': options->rounds = number("--rounds", 1); break;
    case 'W': options->wait_rounds = number("--wait-rounds", 0); break;
    case 'd': options->milliseconds = number("--duration", 1); break;
    case 'x': options->scale = number("--scale", 1); break;
    case 'p': options->programs = optarg; break;
    case 'm': options->markdown = optarg; break;
    case 'c': options->chart = optarg; break;
    case 'l': options->list = true; break;
    case 'h': fputs(usage, stdout); exit(0);
    case 'a':
        if (options->added_count == MOST_SUBJECTS)
            die("more than %d subjects", MOST_SUBJECTS);
        options->added[options->added_count++] = optarg;
        break;
    default: die("--help lists the options");
    }
    /* clang-format on */
}

static struct options parse_options(int argc, char **argv)
{
    struct options options = {
        .workloads = "*", .rounds = 5, .wait_rounds = UNSET, .milliseconds = UNSET, .scale = 1};
    for (int letter;
         (letter = getopt_long(argc, argv, "w:s:a:r:W:d:x:p:m:c:lh", long_options, NULL)) != -1;)
        apply_option(&options, letter);
    if (optind < argc)
        die("unexpected '%s'; pick workloads with -w", argv[optind]);
    return options;
}

static const char *build_folder(void)
{
    char *self = realpath("/proc/self/exe", NULL);
    if (!self)
        die("/proc/self/exe: %s", strerror(errno));
    return dirname(dirname(self));
}

static void drop_cases_that_cannot_run(struct case_list *cases)
{
    struct case_list kept = {.items = cases->items};
    for (size_t i = 0; i < cases->count; i++) {
        if (cases->items[i].confinement == CPU_QUOTA && !prepare_quota()) {
            fprintf(stderr, "bench: skipping %s: not permitted to make a cgroup with a CPU quota\n",
                    cases->items[i].name);
            continue;
        }
        kept.headline_count += i < cases->headline_count;
        kept.items[kept.count++] = cases->items[i];
    }
    *cases = kept;
}

static void make_plan(struct plan *plan, const struct options *options)
{
    const struct defaults *defaults = options->programs ? &for_programs : &for_workloads;
    const char *build = build_folder();
    plan->suite = options->programs ? options->programs : text("%s/bench/workload", build);
    plan->suite_applies_settings = options->programs != NULL;
    plan->rounds = options->rounds;
    plan->scale = options->scale;
    plan->wait_rounds =
        options->wait_rounds == UNSET ? defaults->wait_rounds : options->wait_rounds;
    plan->milliseconds =
        options->milliseconds == UNSET ? defaults->milliseconds : options->milliseconds;
    plan->deadline_seconds = defaults->slack_seconds + 2 * plan->milliseconds / 1000;
    plan->cases = select_cases(plan->suite, plan->scale, options->workloads);
    if (options->list)
        return;
    drop_cases_that_cannot_run(&plan->cases);
    select_subjects(&plan->subjects, build,
                    options->subjects ? options->subjects : defaults->subjects);
    for (size_t i = 0; i < options->added_count; i++)
        add_subject(&plan->subjects, build, options->added[i]);
}

static void save(const char *path, void (*write)(FILE *, const struct results *),
                 const struct results *results)
{
    FILE *file = path ? fopen(path, "we") : NULL;
    if (file)
        write(file, results);
    if (path && (!file || fclose(file) != 0))
        die("%s: %s", path, strerror(errno));
}

int main(int argc, char **argv)
{
    static struct plan plan;
    struct options options = parse_options(argc, argv);
    catch_interruptions();
    make_plan(&plan, &options);
    if (options.list) {
        for (size_t i = 0; i < plan.cases.count; i++)
            printf("%-15s %s\n", plan.cases.items[i].name, plan.cases.items[i].title);
        return 0;
    }
    struct results results = measure(&plan);
    write_text(stdout, &results);
    if (interrupted())
        die("interrupted: these figures are from fewer rounds, and no file was written");
    save(options.markdown, write_markdown, &results);
    save(options.chart, write_chart, &results);
    return results.any_failed;
}
