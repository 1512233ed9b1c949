#include "cli/collector.h"

#include "cli/model/build.h"
#include "cli/source.h"
#include "cli/util/units.h"
#include "stats/housekeeping.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SHORTEST_PAUSE (100 * MILLISECOND)
#define LONGEST_PAUSE SECOND

enum {
    PAUSE_PER_WORK = 20, /* we take at most a twentieth of a core from the program */
    BACKLOG_MARGIN = 96, /* more processes end while we list the folder */
    RISKY_BACKLOG = SPARED_FILES - BACKLOG_MARGIN,
};

struct collector {
    unsigned options;
    char *tag;
    struct profile *profile;
    char *kept[COLLECTOR_MOST_KEPT]; /* taken in, but not removed */
    size_t kept_count;
    size_t unreadable;
    struct snapshot_error last_error;
};

struct collector *collector_new(unsigned options)
{
    struct collector *collector = xcalloc(1, sizeof *collector);
    collector->options = options;
    collector->tag = xprintf("%d-%" PRIx64, getpid(), clock_now(CLOCK_MONOTONIC));
    collector->profile = profile_new();
    return collector;
}

const char *collector_tag(const struct collector *collector)
{
    return collector->tag;
}

static bool is_kept(const struct collector *collector, const char *path)
{
    for (size_t i = 0; i < collector->kept_count; i++) {
        if (strcmp(collector->kept[i], path) == 0)
            return true;
    }
    return false;
}

static void forget_kept(struct collector *collector, bool remove)
{
    struct snapshot_error ignored;
    while (collector->kept_count > 0) {
        char *path = collector->kept[--collector->kept_count];
        if (remove)
            segment_remove(path, &ignored);
        free(path);
    }
}

/* A run is kept whole or not at all: a later report on a part of it would mislead. */
static void keep_or_remove(struct collector *collector, const char *path)
{
    if (collector->kept_count == COLLECTOR_MOST_KEPT) {
        collector->options &= ~COLLECT_KEEP;
        forget_kept(collector, true);
    }
    struct snapshot_error ignored;
    if (collector->options & COLLECT_KEEP)
        collector->kept[collector->kept_count++] = xstrdup(path);
    else
        segment_remove(path, &ignored);
}

static void take_in(struct collector *collector, const struct segment_entry *entry)
{
    uint64_t ended_ns = entry->process.alive ? 0 : clock_now(CLOCK_MONOTONIC);
    struct snapshot *snapshot = snapshot_read(entry->path, ended_ns, &collector->last_error);
    if (snapshot) {
        profile_import(collector->profile, snapshot, collector->options & COLLECT_NAMES);
        snapshot_free(snapshot);
    } else {
        collector->unreadable++;
    }
    if (!entry->process.alive)
        keep_or_remove(collector, entry->path);
}

static bool collect(struct collector *collector, bool running_too, struct error *error)
{
    struct segment_list list;
    if (!source_list(&list, error))
        return false;
    /* Marked first, because taking one in can remove those that were kept. */
    bool *wanted = xcalloc(list.count, sizeof *wanted);
    size_t backlog = 0;
    for (size_t i = 0; i < list.count; i++) {
        const struct segment_entry *entry = &list.entries[i];
        wanted[i] = entry->readable && (running_too || !entry->process.alive) &&
                    strcmp(entry->process.run, collector->tag) == 0 &&
                    !is_kept(collector, entry->path);
        backlog += wanted[i] && !entry->process.alive;
    }
    if (backlog >= RISKY_BACKLOG)
        profile_warn(collector->profile,
                     "Processes ended faster than they could be read, so some may be missing.");
    for (size_t i = 0; i < list.count; i++) {
        if (wanted[i])
            take_in(collector, &list.entries[i]);
    }
    free(wanted);
    segment_list_free(&list);
    return true;
}

uint64_t collector_poll(struct collector *collector)
{
    uint64_t start = clock_now(CLOCK_THREAD_CPUTIME_ID);
    collect(collector, false, NULL);
    uint64_t pause = (clock_now(CLOCK_THREAD_CPUTIME_ID) - start) * PAUSE_PER_WORK;
    return pause < SHORTEST_PAUSE ? SHORTEST_PAUSE : pause > LONGEST_PAUSE ? LONGEST_PAUSE : pause;
}

struct profile *collector_finish(struct collector *collector)
{
    struct profile *profile = collector->profile;
    struct error error;
    if (!collect(collector, true, &error))
        profile_warn(profile, "Counts are missing: %s.", error.message);
    if (collector->unreadable > 0)
        profile_warn(profile, "The counts of %zu process%s are missing: %s.", collector->unreadable,
                     collector->unreadable == 1 ? "" : "es", collector->last_error.message);
    forget_kept(collector, false);
    free(collector->tag);
    free(collector);
    profile_derive(profile);
    return profile;
}
