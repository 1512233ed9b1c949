#include "cli/format.h"
#include "cli/source.h"
#include "cli/util/units.h"

#include <signal.h>

static void wait_for_window(uint64_t length)
{
    sigset_t interrupt, before;
    sigemptyset(&interrupt);
    sigaddset(&interrupt, SIGINT);
    sigprocmask(SIG_BLOCK, &interrupt, &before);
    notify("watching for %s; Ctrl-C ends the window early", duration_text(length).text);
    uint64_t end = clock_now(CLOCK_MONOTONIC) + length;
    for (uint64_t now; (now = clock_now(CLOCK_MONOTONIC)) < end;) {
        struct timespec left = timespec_of(end - now);
        if (sigtimedwait(&interrupt, NULL, &left) == SIGINT)
            break;
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
}

static struct profile *read_or_die(struct source *source)
{
    struct error error;
    struct profile *profile = source_read(source, &error);
    if (!profile)
        die("%s", error.message);
    return profile;
}

static struct profile *read_window(struct source *source, uint64_t length)
{
    if (source_is_saved(source))
        die("--interval needs a running process, not a saved profile");
    /* The first reading is slow, as it loads the symbols: the window starts at the second. */
    profile_free(read_or_die(source));
    struct profile *earlier = read_or_die(source);
    if (!profile_is_live(earlier))
        die("--interval needs a running process, and this one has ended");
    wait_for_window(length);
    struct profile *later = read_or_die(source);
    struct profile *window = profile_subtract(later, earlier);
    profile_free(later);
    profile_free(earlier);
    return window;
}

static int report_main(const struct arguments *arguments)
{
    check_report_flags(arguments, stdout);
    uint64_t interval = flag_duration(arguments, "interval", 0);
    struct error error;
    struct source *source = source_open(arguments->operands[0], &error);
    if (!source)
        die("%s", error.message);
    struct profile *profile = interval ? read_window(source, interval) : read_or_die(source);
    source_close(source);
    if (!deliver_report(arguments, profile, stdout, false, &error))
        die("%s", error.message);
    profile_free(profile);
    return EXIT_FINE;
}

static const struct flag report_flags[] = {
    {"interval", 'i', "TIME",
     "Watch a running process for this long, such as 10s, and report only that window.", NULL},
    {0},
};

const struct command report_command = {
    .name = "report",
    .summary = "show where a process or a saved profile waits, and who is to blame",
    .operands = "[PID|FILE]",
    .description =
        "Reports on a process that runs or ran on liblockstat.so, even one that was killed, or on "
        "a profile saved with -o. FILE may be - for stdin.\n"
        "With no argument it takes the one process that is running, or else the last to start, "
        "together with the rest of its 'lockstat run'.",
    .operand_kind = OPERANDS_PROFILE,
    .max_operands = 1,
    .flags = {view_flags, wrapper_flags, report_flags, output_flags},
    .examples =
        (const struct example[]){
            {"Look at the last run again, lock by lock", "lockstat report --by lock"},
            {"See what a server does in the next ten seconds",
             "lockstat report --interval 10s 4242"},
            {"Find the stacks that make others wait",
             "lockstat report --by holder --stacks app.json"},
            {"Name the callers of your own wrapper",
             "lockstat report --wrapper 'pool_lock*' app.json"},
            {"Save a live process's profile", "lockstat report -o app.json 4242"},
            {0},
        },
    .main = report_main,
};
