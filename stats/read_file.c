/* From a file to a private copy of its bytes. It is never mapped, since its owner could cut it. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "stats/folder.h"
#include "stats/read_private.h"
#include "stats/system.h"

enum {
    /* A copy can catch a record half made. The next one will not catch the same. */
    LIVE_ATTEMPTS = 8,
};

void snapshot_explain(struct snapshot_error *error, int number, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    error->number = number;
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

static bool fail_with(struct snapshot_error *error, int number)
{
    return snapshot_fail(error, number, "%s", strerror(number));
}

bool segment_has_magic(const void *bytes, size_t size)
{
    return size >= sizeof SEGMENT_MAGIC && memcmp(bytes, SEGMENT_MAGIC, sizeof SEGMENT_MAGIC) == 0;
}

static void copy_text(char *to, const char *from, size_t size)
{
    memcpy(to, from, size - 1);
    to[size - 1] = '\0';
}

static bool check_sizes(const struct segment_header *header, uint64_t file_size,
                        struct snapshot_error *error)
{
    uint64_t used = header->used;
    if (used < SEGMENT_PAGE || used % SEGMENT_PAGE || used > header->capacity ||
        header->capacity > SEGMENT_MOST_BYTES)
        return snapshot_fail(error, EINVAL, "corrupt segment: impossible size");
    if (file_size < used)
        return snapshot_fail(error, EINVAL, "truncated segment: %" PRIu64 " of %" PRIu64 " bytes",
                             file_size, used);
    return true;
}

/* `bytes` are the first `size` bytes of a file of `file_size`. */
static bool segment_header_parse(const void *bytes, size_t size, uint64_t file_size,
                                 struct segment_process *process, struct snapshot_error *error)
{
    struct segment_header header = {0};
    if (!segment_has_magic(bytes, size))
        return snapshot_fail(error, EINVAL, size ? "not a lockstat segment" : "empty file");
    memcpy(&header, bytes, smaller(size, sizeof header));
    if (header.version > SEGMENT_VERSION)
        return snapshot_fail(error, EINVAL,
                             "segment version %" PRIu32 " is newer than this lockstat, which reads "
                             "version %d",
                             header.version, SEGMENT_VERSION);
    if (size < sizeof header)
        return snapshot_fail(error, EINVAL, "truncated segment: its header is incomplete");
    if (header.version != SEGMENT_VERSION || header.pid <= 0 || header.parent < 0)
        return snapshot_fail(error, EINVAL, "corrupt segment: bad header");
    if (!check_sizes(&header, file_size, error))
        return false;
    process->pid = header.pid;
    process->parent = header.parent;
    process->records_order = header.records_order != 0;
    process->started_ns = header.started_ns;
    process->started_unix_ns = header.started_unix_ns;
    process->bytes = header.used;
    copy_text(process->policy, header.policy, sizeof process->policy);
    copy_text(process->run, header.run, sizeof process->run);
    copy_text(process->executable, header.executable, sizeof process->executable);
    copy_text(process->command, header.command, sizeof process->command);
    return true;
}

int segment_open_checked(const char *path, struct snapshot_error *error)
{
    /* Looked at first, since merely opening a device can have effects. */
    struct stat status;
    if (lstat(path, &status) != 0)
        fail_with(error, errno);
    else if (S_ISLNK(status.st_mode))
        snapshot_explain(error, ELOOP, "a symbolic link, which is not followed to a segment");
    else if (!S_ISREG(status.st_mode))
        snapshot_explain(error, EINVAL, "not a regular file");
    else {
        int file = segment_open(AT_FDCWD, path, O_RDONLY);
        if (file >= 0)
            return file;
        fail_with(error, -file);
    }
    return -1;
}

bool segment_is_mapped_by_its_process(const struct segment_process *process, bool otherwise)
{
    char path[sizeof "/proc/2147483647/maps"], name[SEGMENT_NAME_SIZE];
    snprintf(path, sizeof path, "/proc/%d/maps", process->pid);
    segment_name_format(name, &(struct segment_name){process->owner, (uint64_t)process->pid,
                                                     process->started_unix_ns});
    FILE *maps = fopen(path, "re");
    if (!maps)
        return otherwise;
    char *line = NULL;
    size_t size = 0;
    bool found = false;
    while (!found && getline(&line, &size, maps) > 0)
        found = strstr(line, name) != NULL;
    free(line);
    fclose(maps);
    return found;
}

static bool is_being_created(const struct segment_header *header, const struct stat *status)
{
    static const char nothing[sizeof header->magic];
    return memcmp(header->magic, nothing, sizeof nothing) == 0 &&
           (status->st_size == 0 || status->st_size % SEGMENT_PAGE == 0) &&
           timespec_ns(status->st_ctim) + 2 * SECOND > platform_read_clock(CLOCK_REALTIME);
}

bool segment_examine(int file, struct segment_process *process, struct snapshot_error *error)
{
    struct stat status;
    struct segment_header header = {0};
    ssize_t size = pread(file, &header, sizeof header, 0);
    if (size < 0 || fstat(file, &status) != 0)
        return fail_with(error, errno);
    if (!S_ISREG(status.st_mode))
        return snapshot_fail(error, EINVAL, "not a regular file");
    process->owner = status.st_uid;
    if (!segment_header_parse(&header, (size_t)size, (uint64_t)status.st_size, process, error)) {
        if (is_being_created(&header, &status))
            snapshot_explain(error, EAGAIN,
                             "not a lockstat segment, or one that is just being made");
        return false;
    }
    process->alive =
        header.locked_while_alive
            ? segment_is_locked(file)
            : segment_is_mapped_by_its_process(process, process_exists((uint64_t)process->pid));
    return true;
}

static bool copy_bytes(struct segment_copy *copy, struct snapshot_error *error)
{
    copy->size = copy->process.bytes;
    copy->bytes = malloc(copy->size);
    if (!copy->bytes)
        return fail_with(error, ENOMEM);
    for (size_t done = 0; done < copy->size;) {
        ssize_t size = pread(copy->file, copy->bytes + done, copy->size - done, (off_t)done);
        if (size < 0 && errno != EINTR)
            return fail_with(error, errno);
        if (size == 0)
            return snapshot_fail(error, EINVAL, "truncated segment: it shrank while being read");
        done += size > 0 ? (size_t)size : 0;
    }
    return true;
}

struct snapshot *snapshot_read(const char *path, uint64_t ended_ns, struct snapshot_error *error)
{
    int file = segment_open_checked(path, error);
    if (file < 0)
        return NULL;
    struct snapshot *snapshot = NULL;
    for (int attempt = 0; !snapshot && attempt < LIVE_ATTEMPTS; attempt++) {
        struct segment_copy copy = {.file = file, .ended_ns = ended_ns};
        /* Twice: the first can miss the growth of a process that then ends before its probe. */
        if (!segment_examine(file, &copy.process, error) ||
            (!copy.process.alive && !segment_examine(file, &copy.process, error)))
            break;
        if (copy_bytes(&copy, error))
            snapshot = snapshot_build(&copy, error);
        free(copy.bytes);
        if (!copy.process.alive)
            break;
    }
    close(file);
    return snapshot;
}

struct snapshot *snapshot_parse(const void *bytes, size_t size, struct snapshot_error *error)
{
    struct segment_copy copy = {.file = -1};
    if (!segment_header_parse(bytes, size, size, &copy.process, error))
        return NULL;
    /* Copied, so that it is aligned. */
    copy.size = copy.process.bytes;
    copy.bytes = malloc(copy.size);
    if (!copy.bytes) {
        fail_with(error, ENOMEM);
        return NULL;
    }
    memcpy(copy.bytes, bytes, copy.size);
    struct snapshot *snapshot = snapshot_build(&copy, error);
    free(copy.bytes);
    return snapshot;
}
