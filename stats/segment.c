#include "stats/segment.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "locks/fault.h"
#include "stats/folder.h"
#include "stats/housekeeping.h"
#include "stats/system.h"

enum {
    /* Enough for the header, one thread and a few sites. */
    FIRST_RESERVE = 3 * SEGMENT_PAGE,
    RESERVE_STEP = 4 * SEGMENT_PAGE,
    /* Under RLIMIT_AS, the mapping takes at most one part in this many. */
    ADDRESS_SPACE_PARTS = 32,
    NAME_TRIES = 8,
};

_Static_assert(sizeof(struct segment_header) <= SEGMENT_PAGE, "the header is one page");
_Static_assert((int)LEFT_OUT_COUNT <= SEGMENT_LEFT_OUT_SLOTS, "the header counts every omission");

struct stats_config stats_settings = {.folder = SEGMENT_DEFAULT_FOLDER, .run = "", .policy = ""};

/* Marking an inherited segment itself would cost every child a copy of its page. */
static WRITTEN_EARLY _Atomic uint32_t last_generation, last_abandoned;

void stats_configure(const struct stats_config *config)
{
    stats_settings = *config;
}

/* Once for a process and all that it forks. */
static COLD void warn(const char *problem, long error, const char *consequence)
{
    static _Atomic bool warned;
    static char message[512];
    if (!stats_settings.warn || atomic_exchange(&warned, true))
        return;
    const char *cause = strerrordesc_np((int)-error);
    const char *parts[] = {problem, stats_settings.folder, ": ", cause ? cause : "?", consequence};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        append_text(message, sizeof message, parts[i]);
    stats_settings.warn(message);
}

/* Has the kernel write to each page, where a full file system is an error and not a SIGBUS. */
static long reserve_pages(char *pages, size_t size)
{
    if (FAILS("segment"))
        return -ENOSPC;
    long error = SYSTEM_CALL(SYS_mprotect, pages, size, PROT_READ | PROT_WRITE);
    if (error || SYSTEM_CALL(SYS_madvise, pages, size, MADV_POPULATE_WRITE) == 0)
        return error;
    /* Before Linux 5.14, the way to do that is to have a futex operation add zero. */
    for (char *page = pages; page < pages + size; page += SEGMENT_PAGE)
        if (SYSTEM_CALL(SYS_futex, page, FUTEX_WAKE_OP_PRIVATE, 0, 0, page,
                        FUTEX_OP(FUTEX_OP_ADD, 0, FUTEX_OP_CMP_EQ, 0)) < 0)
            return -ENOSPC;
    return 0;
}

static void raise_to(_Atomic uint64_t *word, uint64_t value)
{
    uint64_t seen = atomic_load(word);
    while (seen < value && !atomic_compare_exchange_weak(word, &seen, value))
        ;
}

static bool reserve(struct segment *segment, size_t end)
{
    size_t reserved = atomic_load(&segment->reserved);
    if (end <= reserved)
        return true;
    size_t wanted = smaller(round_up(end, RESERVE_STEP), segment->capacity);
    long error = end > segment->capacity
                     ? -EFBIG
                     : reserve_pages((char *)segment->header + reserved, wanted - reserved);
    if (error) {
        atomic_store(&segment->full, true);
        warn("cannot grow the counts in ", error, "; new call sites are counted as \"other\"");
        return false;
    }
    raise_to(&segment->header->used, wanted);
    raise_to(&segment->reserved, wanted);
    return true;
}

void *segment_allocate(struct segment *segment, size_t size, size_t alignment)
{
    if (atomic_load_explicit(&segment->full, memory_order_relaxed) ||
        segment->generation <= last_abandoned)
        return NULL;
    size_t start;
    size_t allocated = atomic_load(&segment->allocated);
    do
        start = round_up(allocated, alignment);
    while (!atomic_compare_exchange_weak(&segment->allocated, &allocated,
                                         start + round_up(size, alignment)));
    return reserve(segment, start + size) ? (char *)segment->header + start : NULL;
}

void segment_stamp(const struct segment *segment, void *record, enum record_type type, size_t size)
{
    size_t offset = (size_t)((char *)record - (char *)segment->header);
    /* A reader that sees a type sees the contents; one that sees contents sees a size. */
    __atomic_store_n((uint64_t *)record, record_head(type, size, offset), __ATOMIC_RELEASE);
    atomic_thread_fence(memory_order_release);
}

void segment_leave_out(const struct segment *segment, enum left_out what)
{
    __atomic_fetch_add(&segment->header->left_out[what], 1, __ATOMIC_RELAXED);
}

static uint64_t soft_limit(int resource)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    SYSTEM_CALL(SYS_prlimit64, 0, resource, NULL, &limit);
    return limit.rlim_cur;
}

/* Growing a file past RLIMIT_FSIZE would raise SIGXFSZ. */
static size_t allowed_capacity(void)
{
    uint64_t limit = smaller(soft_limit(RLIMIT_FSIZE), soft_limit(RLIMIT_AS) / ADDRESS_SPACE_PARTS);
    return smaller(limit, SEGMENT_MOST_BYTES) / SEGMENT_PAGE * SEGMENT_PAGE;
}

static void read_command(char *command, size_t size)
{
    long length = 0;
    int file = segment_open(AT_FDCWD, "/proc/self/cmdline", O_RDONLY);
    if (file >= 0) {
        length = SYSTEM_CALL(SYS_read, file, command, size - 1);
        SYSTEM_CALL(SYS_close, file);
    }
    for (long i = 0; i < length - 1; i++)
        if (command[i] == '\0')
            command[i] = ' ';
    if (length <= 0 && program_invocation_name)
        append_text(command, size, program_invocation_name);
}

static void fill_header(const struct segment *segment, const struct segment_name *name)
{
    struct segment_header *header = segment->header;
    header->version = SEGMENT_VERSION;
    header->capacity = segment->capacity;
    header->used = segment->reserved;
    header->started_ns = platform_now();
    header->started_unix_ns = name->time;
    header->pid = (int32_t)name->pid;
    header->parent = (int32_t)SYSTEM_CALL(SYS_getppid);
    header->records_order = stats_settings.record_order;
    append_text(header->policy, sizeof header->policy, stats_settings.policy);
    append_text(header->run, sizeof header->run, stats_settings.run);
    SYSTEM_CALL(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", header->executable,
                sizeof header->executable - 1);
    read_command(header->command, sizeof header->command);
}

/*
 * The file has its full size from the start, because no descriptor is kept to grow it. The unused
 * part is mapped without access, or mlockall would fill it.
 */
static long map_file(struct segment *segment, int file)
{
    segment->capacity = allowed_capacity();
    if (segment->capacity < RESERVE_STEP)
        return -EFBIG;
    SYSTEM_CALL(SYS_fchmod, file, 0600);
    SYSTEM_CALL(SYS_flock, file, LOCK_EX | LOCK_NB);
    long result = SYSTEM_CALL(SYS_ftruncate, file, segment->capacity);
    if (result < 0)
        return result;
    /* After mlockall(MCL_FUTURE), even such a mapping counts against RLIMIT_MEMLOCK. */
    while ((result = SYSTEM_CALL(SYS_mmap, NULL, segment->capacity, PROT_NONE, MAP_SHARED, file,
                                 0)) < 0) {
        segment->capacity = segment->capacity / 4 / SEGMENT_PAGE * SEGMENT_PAGE;
        if (segment->capacity < RESERVE_STEP)
            return result;
        SYSTEM_CALL(SYS_ftruncate, file, segment->capacity);
    }
    segment->header = (struct segment_header *)result;
    SYSTEM_CALL(SYS_madvise, segment->header, segment->capacity, MADV_DONTDUMP);
    result = reserve_pages((char *)segment->header, FIRST_RESERVE);
    if (result < 0)
        platform_unmap(segment->header, segment->capacity);
    segment->allocated = sizeof *segment->header;
    segment->reserved = FIRST_RESERVE;
    return result;
}

/* On most file systems a mapping keeps the flock after the descriptor is closed. Not on overlays.
 */
static bool lock_outlived_descriptor(int folder, const char *name)
{
    int file = segment_open(folder, name, O_RDONLY);
    if (file < 0)
        return false;
    bool locked = SYSTEM_CALL(SYS_flock, file, LOCK_SH | LOCK_NB) == -EWOULDBLOCK;
    SYSTEM_CALL(SYS_close, file);
    return locked;
}

static long create_in(struct segment *segment, int folder, int pid, void *scratch)
{
    struct segment_name name = {(uint64_t)SYSTEM_CALL(SYS_geteuid), (uint64_t)pid,
                                platform_read_clock(CLOCK_REALTIME)};
    /* First, so that what it frees makes room in a full folder. */
    housekeeping(folder, &name, scratch);

    char text[SEGMENT_NAME_SIZE];
    int file = -EEXIST;
    for (int tries = 0; file == -EEXIST && tries < NAME_TRIES; tries++) {
        name.time++;
        segment_name_format(text, &name);
        file = segment_open(folder, text, O_RDWR | O_CREAT | O_EXCL);
    }
    if (file < 0)
        return file;
    long error = map_file(segment, file);
    SYSTEM_CALL(SYS_close, file);
    if (error) {
        SYSTEM_CALL(SYS_unlinkat, folder, text, 0);
        return error;
    }
    fill_header(segment, &name);
    segment->header->locked_while_alive = lock_outlived_descriptor(folder, text);
    /* A reader takes the magic to mean that the rest is there. */
    atomic_thread_fence(memory_order_release);
    memcpy(segment->header->magic, SEGMENT_MAGIC, sizeof segment->header->magic);
    return 0;
}

bool segment_create(struct segment *segment, int pid, void *scratch)
{
    segment->generation = ++last_generation;
    long folder = SYSTEM_CALL(SYS_openat, AT_FDCWD, stats_settings.folder,
                              O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    long error = folder < 0 ? folder : create_in(segment, (int)folder, pid, scratch);
    if (folder >= 0)
        SYSTEM_CALL(SYS_close, folder);
    if (error)
        warn("cannot keep counts in ", error, "; running without them (LOCKSTAT_DIR moves them)");
    return !error;
}

void segment_abandon(const struct segment *segment)
{
    last_abandoned = segment->generation;
    size_t kept = atomic_load(&segment->reserved);
    SYSTEM_CALL(SYS_mmap, segment->header, kept, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE, -1, 0);
    if (kept < segment->capacity)
        platform_unmap((char *)segment->header + kept, segment->capacity - kept);
}
