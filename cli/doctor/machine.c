/* What the kernel and the cgroup allow this process. */
#include "cli/doctor/checkup.h"

#include "cli/source.h"
#include "cli/util/text.h"
#include "cli/util/units.h"
#include "locks/cpus.h"

#include <errno.h>
#include <fcntl.h>
#include <gnu/libc-version.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <sys/vfs.h>
#include <unistd.h>

enum {
    TRIAL_BYTES = 256 << 10,
    COMFORTABLE_BYTES = 16 << 20,
};

static void check_system(struct checkup *checkup)
{
    struct utsname system = {0};
    uname(&system);
    checkup_add(checkup, "system", HEALTH_OK, "Linux %s on %s, glibc %s", system.release,
                system.machine, gnu_get_libc_version());
}

static void check_membarrier(struct checkup *checkup)
{
    if (platform_barrier_register() && platform_barrier())
        checkup_add(checkup, "membarrier", HEALTH_OK, "allowed, so locks can be biased");
    else
        checkup_add(checkup, "membarrier", HEALTH_LIMITED,
                    "refused, so no lock is biased and uncontended locking is slower")
            ->remedy = "Allow membarrier in the seccomp profile. It needs Linux 4.14 or later.";
}

/* Returns an errno. */
static int try_a_segment(const char *folder)
{
    char *path = xprintf("%s/.lockstat-doctor-XXXXXX", folder);
    int fd = mkostemp(path, O_CLOEXEC);
    int error = errno;
    if (fd >= 0) {
        unlink(path);
        error = posix_fallocate(fd, 0, TRIAL_BYTES);
        close(fd);
    }
    free(path);
    return error;
}

static void check_folder(struct checkup *checkup)
{
    static const char remedy[] =
        "Set LOCKSTAT_DIR to a writable folder on a tmpfs, for the program "
        "and for lockstat. In a container, raise --shm-size.";
    const char *folder = source_folder();
    struct statfs mount;
    int error = statfs(folder, &mount) == 0 ? try_a_segment(folder) : errno;
    if (error) {
        checkup_add(checkup, "segments", HEALTH_PROBLEM,
                    "cannot write in %s: %s. Programs run, but there is no report", folder,
                    strerror(error))
            ->remedy = remedy;
        return;
    }
    uint64_t room = mount.f_bavail * (uint64_t)mount.f_bsize;
    if (mount.f_blocks && room < COMFORTABLE_BYTES)
        checkup_add(checkup, "segments", HEALTH_LIMITED,
                    "%s has only %s free, so a large program's report may be cut short", folder,
                    bytes_text(room).text)
            ->remedy = remedy;
    else if (mount.f_type != TMPFS_MAGIC && mount.f_type != RAMFS_MAGIC)
        checkup_add(checkup, "segments", HEALTH_LIMITED,
                    "%s is not in memory, so counting can wait for the disk", folder)
            ->remedy = remedy;
    else
        checkup_add(checkup, "segments", HEALTH_OK, "%s is writable, with %s free", folder,
                    mount.f_blocks ? bytes_text(room).text : "all memory");
}

static void check_cpus(struct checkup *checkup)
{
    unsigned usable = cpus_usable();
    double quota = cpus_quota();
    if (quota > 0 && quota < usable)
        checkup_add(checkup, "cpus", HEALTH_LIMITED,
                    "%u usable, but the CPU quota is %.2f, so waiters spin less", usable, quota)
            ->remedy = "A holder that is throttled stalls every waiter. A cpuset in place of the "
                       "quota avoids that.";
    else if (usable == 1)
        checkup_add(checkup, "cpus", HEALTH_LIMITED, "1 usable, so waiters never spin");
    else if (quota > 0)
        checkup_add(checkup, "cpus", HEALTH_OK, "%u usable, with a CPU quota of %.2f", usable,
                    quota);
    else
        checkup_add(checkup, "cpus", HEALTH_OK, "%u usable, with no CPU quota", usable);
}

/* Every wait reads the clock twice, and these sources cost a system call each time. */
static void check_clock(struct checkup *checkup)
{
    static const char *const slow[] = {"hpet", "acpi_pm", "jiffies", "refined-jiffies"};
    char name[32];
    FILE *file = fopen("/sys/devices/system/clocksource/clocksource0/current_clocksource", "re");
    if (!file)
        return;
    bool known = fscanf(file, "%31s", name) == 1;
    fclose(file);
    for (size_t i = 0; known && i < COUNT_OF(slow); i++) {
        if (strcmp(name, slow[i]) == 0) {
            checkup_add(checkup, "clock", HEALTH_LIMITED,
                        "%s is slow to read, so timing a wait costs more", name);
            return;
        }
    }
    if (known)
        checkup_add(checkup, "clock", HEALTH_OK, "%s", name);
}

void check_machine(struct checkup *checkup)
{
    check_system(checkup);
    check_membarrier(checkup);
    check_folder(checkup);
    check_cpus(checkup);
    check_clock(checkup);
}
