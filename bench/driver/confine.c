#include "bench/driver/confine.h"

#include "bench/driver/support.h"

#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    QUOTA_PERIOD_US = 10000 /* a tenth of the usual period, so that a short run spans many */
};

static const char *cgroup;

int usable_cpus(void)
{
    cpu_set_t cpus;
    return sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
}

static bool set(const char *control, const char *value)
{
    int file = open(text("%s/%s", cgroup, control), O_WRONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    bool written = write(file, value, strlen(value)) > 0;
    close(file);
    return written;
}

static void remove_cgroup(void)
{
    if (cgroup)
        rmdir(cgroup);
    cgroup = NULL;
}

static bool make_cgroup(const char *hierarchy)
{
    const char *path = text("%s/lockstat-bench-%d", hierarchy, getpid());
    if (mkdir(path, 0755) != 0)
        return false;
    cgroup = path;
    return true;
}

bool prepare_quota(void)
{
    if (cgroup)
        return true;
    int quota_us = usable_cpus() * QUOTA_PERIOD_US / 2;
    bool ready;
    if (access("/sys/fs/cgroup/cgroup.controllers", F_OK) == 0)
        ready = make_cgroup("/sys/fs/cgroup") &&
                set("cpu.max", text("%d %d", quota_us, QUOTA_PERIOD_US));
    else
        ready = make_cgroup("/sys/fs/cgroup/cpu") &&
                set("cpu.cfs_period_us", text("%d", QUOTA_PERIOD_US)) &&
                set("cpu.cfs_quota_us", text("%d", quota_us));
    if (ready)
        atexit(remove_cgroup);
    else
        remove_cgroup();
    return ready;
}

static bool stay_on_this_cpu(void)
{
    int cpu = sched_getcpu();
    if (cpu < 0)
        return false;
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(cpu, &one);
    return sched_setaffinity(0, sizeof one, &one) == 0;
}

bool confine_self(enum confinement confinement)
{
    if (confinement == ONE_CPU)
        return stay_on_this_cpu();
    if (confinement == CPU_QUOTA)
        return set("cgroup.procs", text("%d", getpid()));
    return true;
}
