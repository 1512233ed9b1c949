#include "cli/metrics/watcher.h"

#include "cli/source.h"
#include "cli/util/units.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct watched_segment {
    char *path;
    uint64_t started_ns;
    struct marks marks;
    bool finished; /* read after its process ended, so there is no more to come */
    bool complained;
};

static bool is_gone(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

static void free_segment(struct watched_segment *segment)
{
    marks_free(&segment->marks);
    free(segment->path);
    free(segment);
}

/* One that is only missing from a listing stays, or it would be counted again from its start. */
static void drop_removed_segments(struct watcher *watcher)
{
    size_t kept = 0;
    for (size_t i = 0; i < watcher->segment_count; i++) {
        if (is_gone(watcher->segments[i]->path))
            free_segment(watcher->segments[i]);
        else
            watcher->segments[kept++] = watcher->segments[i];
    }
    watcher->segment_count = kept;
}

static struct map index_by_path(const struct watcher *watcher)
{
    struct map index = {0};
    for (size_t i = 0; i < watcher->segment_count; i++) {
        struct watched_segment *segment = watcher->segments[i];
        *map_at(&index, segment->path, strlen(segment->path)) = (uintptr_t)segment;
    }
    return index;
}

static struct watched_segment *watch(struct watcher *watcher, const struct map *index,
                                     const struct segment_entry *entry)
{
    struct watched_segment *segment = (void *)map_get(index, entry->path, strlen(entry->path));
    if (!segment) {
        segment = xcalloc(1, sizeof *segment);
        segment->path = xstrdup(entry->path);
        *APPEND(watcher->segments, watcher->segment_count) = segment;
    }
    bool is_another_process = entry->readable && entry->process.started_ns != segment->started_ns;
    if (is_another_process) {
        marks_free(&segment->marks);
        segment->started_ns = entry->process.started_ns;
        segment->finished = false;
    }
    return segment;
}

static void note_unreadable(struct watcher *watcher, struct watched_segment *segment,
                            const char *why)
{
    if (is_gone(segment->path))
        return;
    watcher->unreadable_count++;
    if (!segment->complained)
        notify("left out of the metrics: %s", why);
    segment->complained = true;
}

static void read_segment(struct watcher *watcher, struct watched_segment *segment)
{
    struct error error;
    struct profile *profile = profile_read_segment(segment->path, &error);
    if (!profile) {
        note_unreadable(watcher, segment, error.message);
        return;
    }
    apply_wrapper_flags(watcher->arguments, profile);
    metrics_add(&watcher->metrics, &segment->marks, profile, &watcher->view);
    segment->finished = !profile_is_live(profile);
    if (segment->finished)
        marks_free(&segment->marks);
    profile_free(profile);
}

bool watcher_read(struct watcher *watcher, struct error *error)
{
    struct segment_list list;
    if (!source_list(&list, error))
        return false;

    drop_removed_segments(watcher);
    struct map index = index_by_path(watcher);
    watcher->unreadable_count = 0;
    metrics_begin_round(&watcher->metrics, clock_now(CLOCK_MONOTONIC));
    for (size_t i = 0; i < list.count; i++) {
        const struct segment_entry *entry = &list.entries[i];
        struct watched_segment *segment = watch(watcher, &index, entry);
        if (segment->finished)
            continue;
        if (entry->readable) {
            read_segment(watcher, segment);
        } else if (entry->error.number != EAGAIN) {
            fail(error, "%s: %s", entry->path, entry->error.message);
            note_unreadable(watcher, segment, error->message);
        }
    }
    metrics_end_round(&watcher->metrics, watcher->forget_ns);
    map_free(&index);
    segment_list_free(&list);
    return true;
}

void watcher_write(FILE *out, const struct watcher *watcher)
{
    metrics_write(out, &watcher->metrics);
    metrics_write_gauge(out, "unreadable_segments", "Segments that could not be read",
                        watcher->unreadable_count);
}

void watcher_free(struct watcher *watcher)
{
    for (size_t i = 0; i < watcher->segment_count; i++)
        free_segment(watcher->segments[i]);
    free(watcher->segments);
    metrics_free(&watcher->metrics);
}
