#include "cli/blocked/blockage.h"
#include "cli/source.h"
#include "cli/util/result.h"
#include "cli/util/units.h"
#include "cli/view.h"

/* Threads are read one after another, so a cycle of younger waits may never have existed. */
#define SETTLED_NS (200 * MILLISECOND)

static struct profile *read_profile(struct source *source, const struct arguments *arguments)
{
    struct error error;
    struct profile *profile = source_read(source, &error);
    if (!profile)
        die("%s", error.message);
    apply_wrapper_flags(arguments, profile);
    return profile;
}

static size_t count_knots(const struct profile *profile, uint64_t settled_ns)
{
    struct blockage blockage = blockage_find(profile, settled_ns);
    size_t count = blockage.knot_count;
    blockage_free(&blockage);
    return count;
}

/* A deadlock that has only just formed will still be there a moment later. */
static struct profile *read_settled(struct source *source, const struct arguments *arguments)
{
    struct profile *profile = read_profile(source, arguments);
    if (source_is_saved(source) || count_knots(profile, 0) == count_knots(profile, SETTLED_NS))
        return profile;
    profile_free(profile);
    sleep_for(SETTLED_NS);
    return read_profile(source, arguments);
}

static int blocked_main(const struct arguments *arguments)
{
    struct error error;
    struct source *source = source_open(arguments->operands[0], &error);
    if (!source)
        die("%s", error.message);
    struct profile *profile = read_settled(source, arguments);
    source_close(source);
    struct blockage blockage = blockage_find(profile, SETTLED_NS);
    if (result_is_json(arguments))
        result_print(blockage_json(&blockage), stdout);
    else
        blockage_print(stdout, &blockage, flag_given(arguments, "stacks"));
    int status = blockage.deadlock_count > 0 ? EXIT_FINDING : EXIT_FINE;
    blockage_free(&blockage);
    profile_free(profile);
    return status;
}

static const struct flag blocked_flags[] = {
    {.name = "stacks", .help = "Show the stack of every wait and hold, not only in deadlocks."},
    {0},
};

const struct command blocked_command = {
    .name = "blocked",
    .summary = "show who waits for whom right now, and name any deadlock",
    .operands = "[PID|FILE]",
    .description =
        "Lists each waiting thread: for which lock, since when, who holds it and where they took "
        "it. The process is not stopped or disturbed. For one that has ended, or a saved profile, "
        "it shows the last moment.\n"
        "Exits with 1 on a deadlock: a cycle of waits with no deadline, or a wait for a lock whose "
        "holder has exited. To find deadlocks that have not happened yet, run the program with "
        "LOCKSTAT_ORDER=on and read its report.",
    .operand_kind = OPERANDS_PROFILE,
    .max_operands = 1,
    .flags = {blocked_flags, wrapper_flags, result_flags},
    .examples =
        (const struct example[]){
            {"See why a server hangs", "lockstat blocked 4242"},
            {"Keep the evidence from a watchdog", "lockstat blocked --format json 4242 >hang.json"},
            {0},
        },
    .main = blocked_main,
};
