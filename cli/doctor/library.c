/* Tries the library for real, on `lockstat probe`. */
#include "cli/doctor/checkup.h"

#include "cli/collector.h"
#include "cli/launch.h"
#include "cli/util/child.h"
#include "cli/util/environment.h"
#include "cli/util/text.h"
#include "cli/util/units.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const uint64_t PROBE_LIMIT_NS = 20 * SECOND;

static struct child run_probe(struct checkup *checkup, const char *preload,
                              const char *const *settings, struct profile **profile)
{
    struct collector *collector = collector_new(0);
    child_catch_signals();
    struct child child = child_run(&(struct child_plan){
        .argv = (char *[]){"/proc/self/exe", "probe", NULL},
        .environment =
            child_environment(&checkup->arena, preload, collector_tag(collector), settings),
        .input = "/dev/null",
        .limit_ns = PROBE_LIMIT_NS,
    });
    *profile = collector_finish(collector);
    child_release_signals();
    if (child.ending == CHILD_INTERRUPTED)
        raise(child.code);
    return child;
}

/* Returns the next line of the probe's stderr, without our prefix, or NULL. */
static const char *next_complaint(char **rest)
{
    static const char prefix[] = "lockstat: ";
    const char *line = strsep(rest, "\n");
    if (!line || !*line)
        return NULL;
    return text_starts_with(line, prefix) ? line + strlen(prefix) : line;
}

static void check_stacks(struct checkup *checkup, const struct profile *profile)
{
    for (size_t i = 0; i < profile->stack_count; i++) {
        if (profile->stacks[i]->depth > 1) {
            checkup_add(checkup, "stacks", HEALTH_OK, "libunwind works");
            return;
        }
    }
    checkup_add(checkup, "stacks", HEALTH_LIMITED,
                "none were taken, so a report cannot see through lock wrappers")
        ->remedy = "Install libunwind (on Debian, libunwind8).";
}

/* Returns whether the library ran without a word. */
static bool check_counting(struct checkup *checkup, const char *preload)
{
    struct profile *profile;
    struct child child = run_probe(checkup, preload, (const char *[]){NULL}, &profile);
    char *rest = child.output;
    const char *complaint = next_complaint(&rest);
    struct error error;
    bool ran = child_ended_well(&child, &error);
    if (ran && profile->total.counters.timeouts > 0) {
        checkup_add(checkup, "trial", complaint ? HEALTH_LIMITED : HEALTH_OK,
                    "a small program ran on it, and its wait was counted%s%s",
                    complaint ? ", but: " : "", complaint ? complaint : "");
        check_stacks(checkup, profile);
    } else {
        checkup_add(checkup, "trial", HEALTH_PROBLEM, "a small program %s%s%s",
                    ran ? "ran, but nothing was counted" : error.message, complaint ? ": " : "",
                    complaint ? complaint : "");
    }
    profile_free(profile);
    free(child.output);
    return ran && !complaint;
}

/* The library is the judge of its own variables. */
static void check_settings(struct checkup *checkup, const char *preload)
{
    const char **settings = NULL;
    size_t count = 0;
    const char *listed = "";
    for (char **entry = environ; *entry; entry++) {
        if (!is_lockstat_setting(*entry))
            continue;
        listed = arena_printf(&checkup->arena, "%s%s%s", listed, count ? " " : "", *entry);
        *APPEND(settings, count) = *entry;
    }
    if (count == 0)
        return;
    *APPEND(settings, count) = NULL;
    struct profile *profile;
    struct child child = run_probe(checkup, preload, settings, &profile);
    char *rest = child.output;
    for (const char *complaint; (complaint = next_complaint(&rest));)
        checkup_add(checkup, "settings", HEALTH_PROBLEM, "%s", complaint);
    if (child.output_length == 0)
        checkup_add(checkup, "settings", profile->site_count ? HEALTH_OK : HEALTH_LIMITED, "%s%s",
                    listed, profile->site_count ? "" : ": nothing is counted");
    profile_free(profile);
    free(child.output);
    free(settings);
}

void check_library(struct checkup *checkup)
{
    struct error error;
    char *library = launch_find_library(&error);
    if (!library) {
        checkup_add(checkup, "library", HEALTH_PROBLEM, "%s", error.message)->remedy =
            "Install lockstat again.";
        return;
    }
    if (strpbrk(library, " :$"))
        checkup_add(checkup, "library", HEALTH_LIMITED,
                    "%s: LD_PRELOAD cannot hold this path, though 'lockstat run' copes", library)
            ->remedy = "Install it where the path has no space, colon or dollar sign.";
    else
        checkup_add(checkup, "library", HEALTH_OK, "%s", library);
    char *preload = launch_preload_list(library);
    if (check_counting(checkup, preload))
        check_settings(checkup, preload);
    free(preload);
    free(library);
}
