/* For test programs that must force an order of events, and not hope for it. Valid as C and C++. */
#ifndef TESTS_SUPPORT_SCHEDULING_H
#define TESTS_SUPPORT_SCHEDULING_H

#include <fcntl.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The kernel's letter for a thread of this process, or 0 if there is no such thread. */
static inline char thread_state(pid_t thread_id)
{
    char text[128];
    snprintf(text, sizeof text, "/proc/self/task/%d/stat", thread_id);
    int fd = open(text, O_RDONLY);
    if (fd < 0)
        return 0;
    ssize_t length = read(fd, text, sizeof text - 1);
    close(fd);
    text[length > 0 ? length : 0] = '\0';
    const char *end_of_name = strrchr(text, ')');
    if (!end_of_name)
        return 0;
    return end_of_name[2];
}

static inline bool is_asleep(pid_t thread_id)
{
    return thread_state(thread_id) == 'S';
}

static inline bool is_asleep_or_gone(pid_t thread_id)
{
    char state = thread_state(thread_id);
    return state == 'S' || state == 0;
}

/* The kernel would keep two threads that take turns on one CPU, where there is no race. */
static inline void keep_to_one_cpu(bool first)
{
    cpu_set_t allowed, chosen;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0)
        abort();
    int cpu = first ? 0 : CPU_SETSIZE - 1;
    while (!CPU_ISSET(cpu, &allowed))
        cpu += first ? 1 : -1;
    CPU_ZERO(&chosen);
    CPU_SET(cpu, &chosen);
    if (sched_setaffinity(0, sizeof chosen, &chosen) != 0)
        abort();
}

#endif
