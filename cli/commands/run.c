#include "cli/collector.h"
#include "cli/format.h"
#include "cli/launch.h"
#include "cli/model/build.h"
#include "cli/source.h"
#include "cli/supervisor.h"
#include "cli/util/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void prepare_environment(const struct arguments *arguments, const char *tag)
{
    struct error error;
    char *library = launch_find_library(&error);
    if (!library)
        die("%s", error.message);
    char *preload = launch_preload_list(library);
    setenv("LD_PRELOAD", preload, 1);
    free(preload);
    free(library);
    setenv("LOCKSTAT_RUN", tag, 1);
    if (flag_given(arguments, "policy"))
        setenv("LOCKSTAT_POLICY", flag_text(arguments, "policy", ""), 1);
    if (flag_given(arguments, "order"))
        setenv("LOCKSTAT_ORDER", "on", 1);
    launch_settle_folder();
}

/* The other end of a pipe must see it close when the program closes it, not when we exit. */
static void release_streams(bool keep_stdout)
{
    int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (null < 0)
        return;
    dup2(null, STDIN_FILENO);
    if (!keep_stdout)
        dup2(null, STDOUT_FILENO);
    if (null > STDERR_FILENO)
        close(null);
}

static void explain_no_counts(const char *program)
{
    const char *stats = getenv("LOCKSTAT_STATS");
    if (stats && strcasecmp(stats, "off") == 0)
        notify("there is no report, because LOCKSTAT_STATS is off");
    else if (access(source_folder(), W_OK) != 0)
        notify("there is no report, because counts cannot be kept in %s (%s); set LOCKSTAT_DIR to "
               "another folder",
               source_folder(), strerror(errno));
    else
        notify("no counts: %s and its children used no pthread locks, or dropped LD_PRELOAD",
               program);
}

static void suggest_more(const struct arguments *arguments, const struct profile *profile)
{
    const char *path = flag_text(arguments, "output", "-");
    if (strcmp(path, "-") != 0)
        print_wrapped(stderr, STYLE_DIM, 0, "Wrote %s.", path);
    if (profile->total.counters.wait_ns > 0 && profile->process_count <= COLLECTOR_MOST_KEPT)
        print_wrapped(stderr, STYLE_DIM, 0,
                      "More on this run: lockstat report --by lock, --stacks or --histogram.");
}

/* Returns false if what the user asked to have written was not. */
static bool report_run(const struct arguments *arguments, struct profile *profile,
                       const struct error *not_preloaded)
{
    bool is_empty = profile->process_count == 0;
    if (is_empty && not_preloaded)
        notify("not profiled: %s", not_preloaded->message);
    else if (is_empty)
        explain_no_counts(arguments->operands[0]);
    for (size_t i = 0; is_empty && i < profile->warning_count; i++)
        notify("%s", profile->warnings[i]);
    if (not_preloaded)
        profile_warn(profile, "Not profiled: %s.", not_preloaded->message);
    if (profile_is_live(profile))
        profile_warn(profile, "Some children were still running, and are counted only so far.");

    bool to_file = flag_given(arguments, "output");
    bool as_table = strcmp(flag_text(arguments, "format", "table"), "table") == 0;
    if (is_empty && !to_file && as_table)
        return true;
    if (!is_empty && (to_file || as_table))
        fputc('\n', stderr);
    struct error error;
    bool delivered = deliver_report(arguments, profile, stderr, !is_empty, &error);
    if (!delivered)
        notify("%s", error.message);
    else if (isatty(STDERR_FILENO) && (to_file || as_table))
        suggest_more(arguments, profile);
    return delivered;
}

static int run_main(const struct arguments *arguments)
{
    setvbuf(stderr, NULL, _IOLBF, 0);
    check_report_flags(arguments, stderr);
    struct error not_preloaded;
    char *path = launch_find_program(arguments->operands[0]);
    bool preloaded = !path || launch_can_preload(path, &not_preloaded);
    bool exists = path || strchr(arguments->operands[0], '/');
    free(path);

    struct collector *collector = collector_new(COLLECT_NAMES | COLLECT_KEEP);
    prepare_environment(arguments, collector_tag(collector));
    struct supervisor supervisor;
    if (!supervisor_start(&supervisor, arguments->operands)) {
        /* execvp blames permissions if any folder on $PATH is closed to us. */
        int cause = errno == EACCES && !exists ? ENOENT : errno;
        notify("cannot run %s: %s", arguments->operands[0], strerror(cause));
        if (!preloaded)
            notify("%s", not_preloaded.message);
        profile_free(collector_finish(collector));
        return cause == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_EXECUTE;
    }
    const char *output = flag_text(arguments, "output", "");
    release_streams(strcmp(output, "-") == 0 || text_starts_with(output, "/dev/") ||
                    text_starts_with(output, "/proc/"));
    while (!supervisor_wait(&supervisor, collector_poll(collector))) {
    }

    struct profile *profile = collector_finish(collector);
    bool reported = report_run(arguments, profile, preloaded ? NULL : &not_preloaded);
    profile_free(profile);
    int code = supervisor_finish(&supervisor);
    return code == EXIT_FINE && !reported ? EXIT_TROUBLE : code;
}

static const struct flag run_flags[] = {
    {"policy", 'p', "POLICY", "Which locks to use; native is glibc's own, still counted.",
     launch_policies},
    {"order", 0, NULL, "Record the order in which locks are taken, and report inversions.", NULL},
    {0},
};

const struct command run_command = {
    .name = "run",
    .summary = "run a program on our locks, and report where it waited",
    .operands = "[--] COMMAND [ARGUMENT...]",
    .description =
        "Runs COMMAND and all its children with liblockstat.so preloaded, and prints a report on "
        "stderr when it ends. Stdin, stdout, signals and the exit status stay the program's.\n"
        "Afterwards 'lockstat report' shows the same run in other ways, unless it had more than a "
        "few processes: save those with -o.",
    .operand_kind = OPERANDS_PROGRAM,
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .flags = {run_flags, output_flags, view_flags, wrapper_flags},
    .examples =
        (const struct example[]){
            {"See where a program waits", "lockstat run -- ./server --port 8080"},
            {"Profile it on glibc's own locks, and keep the result",
             "lockstat run --policy native -o before.json -- ./server"},
            {"Rank the locks of a whole test suite", "lockstat run --by lock -- make -j8 check"},
            {0},
        },
    .main = run_main,
};
