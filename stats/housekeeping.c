#include "stats/housekeeping.h"

#include <dirent.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "stats/folder.h"
#include "stats/system.h"

enum {
    KEPT_FILES = 32,
    KEPT_BYTES = 64 << 20,
    /* Among more segments than this, only some newcomers look, so the average cost stays flat. */
    ALWAYS_LOOK_FILES = 512,
    MOST_FILES = 8192,
    /* No more, so that the usual number of candidates fit in the workspace's first page. */
    LISTING_BYTES = 2048,
    /* The part of a header that is looked at. */
    HEADER_BYTES = offsetof(struct segment_header, executable),
};

struct candidate {
    struct segment_name name;
    uint64_t finished_ns; /* when it was first seen to be */
    uint64_t bytes;
};

/* Not on the stack, which may be small. */
struct workspace {
    int folder;
    size_t count;
    _Alignas(struct segment_header) char header[HEADER_BYTES];
    _Alignas(struct dirent64) char listing[LISTING_BYTES];
    struct candidate candidates[MOST_FILES];
};

_Static_assert(sizeof(struct workspace) <= HOUSEKEEPING_SCRATCH_BYTES, "it fits in the scratch");

struct allowance {
    uint64_t files, bytes;
};

static void list_candidates(struct workspace *work, const struct segment_name *own)
{
    long size;
    while ((size = SYSTEM_CALL(SYS_getdents64, work->folder, work->listing, LISTING_BYTES)) > 0) {
        for (long at = 0; at < size && work->count < MOST_FILES;) {
            const struct dirent64 *entry = (const void *)(work->listing + at);
            struct segment_name *name = &work->candidates[work->count].name;
            if (segment_name_parse(entry->d_name, name) && name->uid == own->uid &&
                memcmp(name, own, sizeof *own) != 0)
                work->count++;
            at += entry->d_reclen;
        }
    }
}

static struct segment_header *header_of(struct workspace *work)
{
    return (struct segment_header *)work->header;
}

static bool read_header(struct workspace *work, int file)
{
    struct segment_header *header = header_of(work);
    return SYSTEM_CALL(SYS_pread64, file, header, HEADER_BYTES, 0) == HEADER_BYTES &&
           memcmp(header->magic, SEGMENT_MAGIC, sizeof header->magic) == 0 &&
           header->version == SEGMENT_VERSION;
}

/* Cuts the sparse tail off one that has certainly finished, which spares later looks the probe. */
static bool probe_finished(struct workspace *work, const char *name, uint64_t pid)
{
    int file = segment_open(work->folder, name, O_RDWR);
    if (file < 0)
        return false;
    const struct segment_header *header = header_of(work);
    bool lock_tells = read_header(work, file) && header->locked_while_alive;
    bool finished = (lock_tells || !process_exists(pid)) && !segment_is_locked(file);
    if (finished && lock_tells && read_header(work, file) && header->used <= SEGMENT_MOST_BYTES)
        SYSTEM_CALL(SYS_ftruncate, file, header->used + SEGMENT_TRIMMED_TAIL);
    SYSTEM_CALL(SYS_close, file);
    return finished;
}

static bool examine_finished(struct workspace *work, struct candidate *candidate, uint64_t now)
{
    char name[SEGMENT_NAME_SIZE];
    struct stat status = {0};
    segment_name_format(name, &candidate->name);
    if (SYSTEM_CALL(SYS_newfstatat, work->folder, name, &status, AT_SYMLINK_NOFOLLOW) != 0 ||
        !S_ISREG(status.st_mode) || status.st_uid != candidate->name.uid || status.st_nlink != 1)
        return false;
    candidate->bytes = (uint64_t)status.st_blocks * S_BLKSIZE;
    candidate->finished_ns = timespec_ns(status.st_mtim);
    if (segment_is_trimmed((uint64_t)status.st_size))
        return true;
    /* Its writer may be about to lock it, and a probe would get in the way. */
    if (status.st_size == 0)
        return candidate->finished_ns + 60 * SECOND < now;
    if (!probe_finished(work, name, candidate->name.pid))
        return false;
    if (header_of(work)->locked_while_alive)
        candidate->finished_ns = now;
    return true;
}

static bool is_newer(const struct candidate *a, const struct candidate *b)
{
    return a->finished_ns != b->finished_ns ? a->finished_ns > b->finished_ns
                                            : a->name.time > b->name.time;
}

/* Shell sort: qsort may call the host's malloc. */
static void sort_newest_first(struct candidate *candidates, size_t count)
{
    for (size_t gap = count; gap > 1;) {
        gap = (gap + 2) / 3;
        for (size_t i = gap; i < count; i++) {
            struct candidate moved = candidates[i];
            size_t at = i;
            for (; at >= gap && is_newer(&moved, &candidates[at - gap]); at -= gap)
                candidates[at] = candidates[at - gap];
            candidates[at] = moved;
        }
    }
}

static bool is_awaited(struct workspace *work, const char *name)
{
    int file = segment_open(work->folder, name, O_RDONLY);
    if (file < 0)
        return false;
    bool valid = read_header(work, file);
    SYSTEM_CALL(SYS_close, file);
    uint64_t pid;
    struct segment_header *header = header_of(work);
    header->run[sizeof header->run - 1] = '\0';
    return valid && parse_decimal(header->run, &pid) && process_exists(pid);
}

static bool spend(struct allowance *allowance, uint64_t bytes)
{
    if (allowance->files == 0 || allowance->bytes < bytes)
        return false;
    allowance->files--;
    allowance->bytes -= bytes;
    return true;
}

static void remove_excess(struct workspace *work)
{
    struct allowance kept = {KEPT_FILES, KEPT_BYTES};
    struct allowance spared = {SPARED_FILES, SPARED_BYTES};
    for (size_t i = 0; i < work->count; i++) {
        const struct candidate *candidate = &work->candidates[i];
        /* The newest stays whatever its size: it is what the user will ask about. */
        if (spend(&kept, i == 0 ? smaller(candidate->bytes, KEPT_BYTES / 2) : candidate->bytes))
            continue;
        char name[SEGMENT_NAME_SIZE];
        segment_name_format(name, &candidate->name);
        if (!is_awaited(work, name) || !spend(&spared, candidate->bytes))
            SYSTEM_CALL(SYS_unlinkat, work->folder, name, 0);
    }
}

static void clear(struct workspace *work, size_t listed)
{
    /* A name that was turned down may lie after the last candidate. */
    size_t touched = smaller(listed + 1, MOST_FILES);
    memset(work, 0, offsetof(struct workspace, candidates) + touched * sizeof *work->candidates);
}

void housekeeping(int folder, const struct segment_name *own, void *scratch)
{
    struct workspace *work = scratch;
    work->folder = folder;
    list_candidates(work, own);
    size_t listed = work->count;
    uint32_t chance = (uint32_t)(own->time * GOLDEN_RATIO >> 32);
    if (work->count > 0 && chance % work->count < ALWAYS_LOOK_FILES) {
        size_t finished = 0;
        for (size_t i = 0; i < work->count; i++)
            if (examine_finished(work, &work->candidates[i], own->time))
                work->candidates[finished++] = work->candidates[i];
        work->count = finished;
        sort_newest_first(work->candidates, finished);
        remove_excess(work);
    }
    clear(work, listed);
}
