#include "cli/source.h"

#include "cli/model/build.h"
#include "cli/util/text.h"
#include "cli/util/units.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    LARGEST_FILE = 1 << 30,
    FIRST_READ = 4096,
    CANDIDATES_SHOWN = 6,
};

/* Either segments, or the bytes of a file. */
struct source {
    char **segments;
    size_t segment_count;
    char *name;
    char *bytes;
    size_t size;
};

const char *source_folder(void)
{
    const char *folder = getenv("LOCKSTAT_DIR");
    return folder && *folder ? folder : SEGMENT_DEFAULT_FOLDER;
}

bool source_list(struct segment_list *list, struct error *error)
{
    struct snapshot_error cause;
    *list = (struct segment_list){0};
    return segment_list_read(source_folder(), list, &cause) ||
           fail(error, "cannot read %s: %s", source_folder(), cause.message);
}

static void add_segment(struct source *source, const char *path)
{
    *APPEND(source->segments, source->segment_count) = xstrdup(path);
}

/* The newest segment stands for a process id, which exec or reuse can give several. */
static const struct segment_entry *find_process(const struct segment_list *list, pid_t pid)
{
    const struct segment_entry *found = NULL;
    for (size_t i = 0; i < list->count; i++) {
        const struct segment_entry *entry = &list->entries[i];
        if (entry->process.pid == pid && (!found || entry->process.alive || !found->process.alive))
            found = entry;
    }
    return found;
}

static bool explain_absence(pid_t pid, struct error *error)
{
    if (kill(pid, 0) == 0)
        return fail(error,
                    "process %d has no counts in %s: it was started without liblockstat.so, with "
                    "LOCKSTAT_STATS=off or another LOCKSTAT_DIR, or it has not used a lock yet",
                    pid, source_folder());
    if (errno == EPERM)
        return fail(error, "process %d belongs to another user: try again as that user or as root",
                    pid);
    return fail(error, "there is no process %d, and none left counts in %s; see 'lockstat list'",
                pid, source_folder());
}

static bool choose_process(struct source *source, const struct segment_list *list, pid_t pid,
                           struct error *error)
{
    const struct segment_entry *own = find_process(list, pid);
    if (own) {
        add_segment(source, own->path);
        return true;
    }
    /* `lockstat run`, or a script that takes no locks, stands for its children. */
    for (size_t i = 0; i < list->count; i++) {
        const struct segment_entry *entry = &list->entries[i];
        if (entry->readable &&
            (entry->process.parent == pid || strtol(entry->process.run, NULL, 10) == pid))
            add_segment(source, entry->path);
    }
    return source->segment_count > 0 || explain_absence(pid, error);
}

/* Higher for a likelier subject: the user's own before another's, running before finished. */
static int likelihood(const struct segment_entry *entry)
{
    if (!entry->readable || entry->process.pid == getpid())
        return 0;
    return 1 + 2 * entry->process.alive + (entry->process.owner == geteuid());
}

static bool in_same_run(const struct segment_entry *a, const struct segment_entry *b)
{
    return a == b || (a->readable && *a->process.run && a->process.owner == b->process.owner &&
                      strcmp(a->process.run, b->process.run) == 0);
}

static bool refuse_to_guess(const struct segment_list *list, int wanted, struct error *error)
{
    struct error names = {""};
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        const struct segment_process *process = &list->entries[i].process;
        if (likelihood(&list->entries[i]) == wanted && count++ < CANDIDATES_SHOWN)
            fail(&names, "%s%s%d (%.40s)", names.message, count > 1 ? ", " : "", process->pid,
                 text_basename(process->executable));
    }
    return fail(error, "%zu processes are running on lockstat; name one: %s%s", count,
                names.message, count > CANDIDATES_SHOWN ? ", or see 'lockstat list'" : "");
}

/* The one that is running, or else the one that started last; with the rest of its run. */
static bool choose_obvious(struct source *source, const struct segment_list *list,
                           struct error *error)
{
    if (list->count == 0)
        return fail(error, "no process has counts in %s; start one with 'lockstat run -- COMMAND'",
                    source_folder());
    const struct segment_entry *best = &list->entries[0];
    for (size_t i = 1; i < list->count; i++) {
        if (likelihood(&list->entries[i]) >= likelihood(best))
            best = &list->entries[i];
    }
    if (!best->readable)
        return fail(error, "%s: %s", best->path, best->error.message);
    for (size_t i = 0; i < list->count; i++) {
        const struct segment_entry *entry = &list->entries[i];
        if (in_same_run(entry, best))
            add_segment(source, entry->path);
        else if (best->process.alive && likelihood(entry) == likelihood(best))
            return refuse_to_guess(list, likelihood(best), error);
    }
    return true;
}

static bool choose_segments(struct source *source, pid_t pid, struct error *error)
{
    struct segment_list list;
    if (!source_list(&list, error))
        return false;
    bool chosen =
        pid ? choose_process(source, &list, pid, error) : choose_obvious(source, &list, error);
    segment_list_free(&list);
    return chosen;
}

/* Enough to turn away /dev/zero or a film without reading it all. */
static bool might_be_ours(const char *bytes, size_t size)
{
    return size < FIRST_READ || segment_has_magic(bytes, size) || memchr(bytes, '{', FIRST_READ);
}

static bool read_bytes(struct source *source, int fd, bool is_regular, struct error *error)
{
    for (size_t room = 0;;) {
        if (source->size == room) {
            if (room >= LARGEST_FILE)
                return fail(error, "too large to be a lockstat profile");
            source->bytes = xrealloc(source->bytes, room = room ? 2 * room : FIRST_READ);
        }
        ssize_t got = read(fd, source->bytes + source->size, room - source->size);
        if (got < 0 && errno != EINTR)
            return fail(error, "%s", strerror(errno));
        source->size += got > 0 ? (size_t)got : 0;
        if (!might_be_ours(source->bytes, source->size))
            return fail(error, "not a lockstat profile");
        if (is_regular && segment_has_magic(source->bytes, source->size)) {
            add_segment(source, source->name); /* it may be live */
            return true;
        }
        if (got == 0)
            return true;
    }
}

static bool read_file(struct source *source, const char *path, struct error *error)
{
    bool is_stdin = strcmp(path, "-") == 0;
    source->name = xstrdup(is_stdin ? "stdin" : path);
    /* A FIFO with no writer would make open wait for ever. */
    int fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0)
        return fail(error, "cannot open %s: %s", path, strerror(errno));
    struct stat info;
    bool is_regular = !is_stdin && fstat(fd, &info) == 0 && S_ISREG(info.st_mode);
    if (!is_stdin)
        fcntl(fd, F_SETFL, 0);
    struct error cause;
    bool complete = read_bytes(source, fd, is_regular, &cause);
    if (!is_stdin)
        close(fd);
    return complete || fail(error, "%s: %s", source->name, cause.message);
}

static bool open_source(struct source *source, const char *what, struct error *error)
{
    uint64_t pid = 0;
    if (what && (!parse_count(what, &pid) || pid == 0 || pid > INT32_MAX))
        return read_file(source, what, error);
    return choose_segments(source, (pid_t)pid, error) ||
           (what && access(what, F_OK) == 0 && read_file(source, what, error));
}

struct source *source_open(const char *what, struct error *error)
{
    struct source *source = xcalloc(1, sizeof *source);
    if (open_source(source, what, error))
        return source;
    source_close(source);
    return NULL;
}

void source_close(struct source *source)
{
    if (!source)
        return;
    for (size_t i = 0; i < source->segment_count; i++)
        free(source->segments[i]);
    free(source->segments);
    free(source->name);
    free(source->bytes);
    free(source);
}

/* One unreadable segment among several is a warning. */
static struct profile *read_segments(char *const *paths, size_t count, struct error *error)
{
    struct profile *profile = profile_new();
    for (size_t i = 0; i < count; i++) {
        struct snapshot_error cause;
        struct snapshot *snapshot = snapshot_read(paths[i], 0, &cause);
        if (snapshot) {
            profile_import(profile, snapshot, true);
            snapshot_free(snapshot);
        } else {
            fail(error, "%s: %s", paths[i], cause.message);
            profile_warn(profile, "%s is left out: %s.", paths[i], cause.message);
        }
    }
    if (profile->process_count == 0) {
        profile_free(profile);
        return NULL;
    }
    profile_derive(profile);
    return profile;
}

struct profile *profile_read_segment(const char *path, struct error *error)
{
    return read_segments((char *const *)&path, 1, error);
}

static struct profile *parse_segment(const struct source *source, struct error *error)
{
    struct snapshot_error cause;
    struct snapshot *snapshot = snapshot_parse(source->bytes, source->size, &cause);
    if (!snapshot) {
        fail(error, "%s", cause.message);
        return NULL;
    }
    struct profile *profile = profile_new();
    profile_import(profile, snapshot, true);
    profile_derive(profile);
    snapshot_free(snapshot);
    return profile;
}

struct profile *source_read(struct source *source, struct error *error)
{
    if (source->segment_count > 0)
        return read_segments(source->segments, source->segment_count, error);
    struct error cause;
    struct profile *profile = segment_has_magic(source->bytes, source->size)
                                  ? parse_segment(source, &cause)
                                  : profile_parse(source->bytes, source->size, &cause);
    if (!profile)
        fail(error, "%s: %s", source->name, cause.message);
    return profile;
}

bool source_is_saved(const struct source *source)
{
    return source->segment_count == 0;
}

struct profile *profile_open(const char *what, struct error *error)
{
    struct source *source = source_open(what, error);
    struct profile *profile = source ? source_read(source, error) : NULL;
    source_close(source);
    return profile;
}
