#include "preload/warn.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include "locks/platform.h"

enum {
    MOST_WARNINGS = 32
};

/* A write to a closed pipe or past the file size limit raises a signal that is not the host's. */
static void discard_signal(int signal)
{
    uint64_t set = UINT64_C(1) << (signal - 1);
    struct timespec no_time = {0, 0};
    platform_syscall(SYS_rt_sigtimedwait, (long)&set, 0, (long)&no_time, sizeof set, 0, 0);
}

void warn_each_time(const char *message)
{
    static char prefix[] = "lockstat: ";
    static char newline[] = "\n";
    struct iovec parts[] = {
        {prefix, sizeof prefix - 1}, {(char *)message, strlen(message)}, {newline, 1}};
    uint64_t mask = platform_block_signals();
    long result = platform_syscall(SYS_writev, STDERR_FILENO, (long)parts, 3, 0, 0, 0);
    if (result == -EPIPE || result == -EFBIG)
        discard_signal(result == -EPIPE ? SIGPIPE : SIGXFSZ);
    platform_restore_signals(mask);
}

void warn(const char *message)
{
    static _Atomic(const char *) given[MOST_WARNINGS];
    for (size_t i = 0; i < MOST_WARNINGS; i++) {
        const char *earlier = NULL;
        if (atomic_compare_exchange_strong(&given[i], &earlier, message)) {
            warn_each_time(message);
            return;
        }
        if (earlier == message)
            return;
    }
}
