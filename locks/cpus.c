#include "locks/cpus.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/syscall.h>

#include "locks/platform.h"

/* The buffers are small because the caller's stack may be. */
enum {
    MASK_WORDS = 32,
    GROUPS_SIZE = 768,
    PATH_SIZE = 320,
    NUMBERS_SIZE = 48,
};

unsigned cpus_usable(void)
{
    /* A thread that is pinned to one CPU may still have a lock's owner on another. */
    uint64_t own[MASK_WORDS] = {0};
    uint64_t leader[MASK_WORDS] = {0};
    if (platform_syscall(SYS_sched_getaffinity, 0, sizeof own, (long)own, 0, 0, 0) < 0)
        return UINT_MAX;
    platform_syscall(SYS_sched_getaffinity, platform_process_id(), sizeof leader, (long)leader, 0,
                     0, 0);
    unsigned count = 0;
    for (int word = 0; word < MASK_WORDS; word++)
        for (uint64_t bits = own[word] | leader[word]; bits; bits &= bits - 1)
            count++;
    return count;
}

static void read_text(const char *path, char *text, size_t size)
{
    memset(text, 0, size);
    long fd = platform_syscall(SYS_openat, AT_FDCWD, (long)path, O_RDONLY | O_CLOEXEC, 0, 0, 0);
    if (fd >= 0) {
        platform_syscall(SYS_read, fd, (long)text, (long)size - 1, 0, 0, 0);
        platform_syscall(SYS_close, fd, 0, 0, 0, 0, 0);
    }
}

struct group {
    const char *mount;
    const char *path;
    size_t length;
};

/* The file's first or second number; 0 for "max", "-1" or no such file. */
static double read_number(const struct group *group, const char *file, bool second)
{
    char path[PATH_SIZE];
    char text[NUMBERS_SIZE];
    if (strlen(group->mount) + group->length + strlen(file) >= sizeof path)
        return 0;
    stpcpy(mempcpy(stpcpy(path, group->mount), group->path, group->length), file);
    read_text(path, text, sizeof text);
    const char *digit = second ? strchr(text, ' ') : text;
    double number = 0;
    for (digit += digit && second; digit && *digit >= '0' && *digit <= '9'; digit++)
        number = number * 10 + (*digit - '0');
    return number;
}

/* A limit on any ancestor holds too, and in a container only the root may be visible. */
static double tightest_quota(struct group group, bool unified)
{
    double tightest = 0;
    for (;;) {
        double quota = read_number(&group, unified ? "/cpu.max" : "/cpu.cfs_quota_us", false);
        double period =
            quota > 0 ? read_number(&group, unified ? "/cpu.max" : "/cpu.cfs_period_us", unified)
                      : 0;
        if (period > 0 && (tightest == 0 || quota / period < tightest))
            tightest = quota / period;
        const char *slash = memrchr(group.path, '/', group.length);
        if (!slash)
            return tightest;
        group.length = (size_t)(slash - group.path);
    }
}

double cpus_quota(void)
{
    static const struct {
        const char *marker, *mount;
        bool unified;
    } layouts[] = {
        {":cpu,cpuacct:", "/sys/fs/cgroup/cpu", false},
        {":cpu:", "/sys/fs/cgroup/cpu", false},
        {"0::", "/sys/fs/cgroup", true},
    };
    char groups[GROUPS_SIZE];
    read_text("/proc/self/cgroup", groups, sizeof groups);
    for (size_t i = 0; i < sizeof layouts / sizeof *layouts; i++) {
        const char *path = strstr(groups, layouts[i].marker);
        if (path) {
            path += strlen(layouts[i].marker);
            size_t length = (size_t)(strchrnul(path, '\n') - path);
            /* The root's path is "/", which would be read twice. */
            return tightest_quota((struct group){layouts[i].mount, path, length > 1 ? length : 0},
                                  layouts[i].unified);
        }
    }
    return 0;
}
