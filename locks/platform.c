#include "locks/platform.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "locks/fault.h"

int (*platform_clock)(clockid_t clock, struct timespec *now) = clock_gettime;

static long call(long number, long a, long b, long c)
{
    return platform_syscall(number, a, b, c, 0, 0, 0);
}

static struct timespec to_timespec(uint64_t nanoseconds)
{
    return (struct timespec){(time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND)};
}

uint64_t platform_read_clock(clockid_t clock)
{
    struct timespec now;
    platform_clock(clock, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

bool platform_futex_wait(_Atomic uint32_t *word, uint32_t expected, clockid_t clock, uint64_t until)
{
    if (FAILS("futex wait"))
        return true;
    struct timespec time = to_timespec(until);
    long operation =
        FUTEX_WAIT_BITSET_PRIVATE | (clock == CLOCK_REALTIME ? FUTEX_CLOCK_REALTIME : 0);
    return platform_syscall(SYS_futex, (long)word, operation, expected,
                            until == PLATFORM_FOREVER ? 0 : (long)&time, 0,
                            FUTEX_BITSET_MATCH_ANY) != -ETIMEDOUT;
}

bool platform_futex_wake(_Atomic uint32_t *word)
{
    return call(SYS_futex, (long)word, FUTEX_WAKE_PRIVATE, INT_MAX) > 0;
}

void platform_yield(void)
{
    call(SYS_sched_yield, 0, 0, 0);
}

void platform_sleep(uint64_t nanoseconds)
{
    /* A futex, because every sandbox that lets a program lock allows it. */
    _Atomic uint32_t never = 0;
    uint64_t until = platform_now() + nanoseconds;
    while (platform_futex_wait(&never, 0, CLOCK_MONOTONIC, until) && platform_now() < until)
        ;
}

bool platform_barrier_register(void)
{
    return call(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0;
}

bool platform_barrier(void)
{
    return !FAILS("membarrier") &&
           call(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0;
}

int platform_thread_id(void)
{
    /* glibc's own idea of it, which in the child of a vfork is still the parent thread's. */
    const int clock_type_bits = 3;
    clockid_t clock;
    if (pthread_getcpuclockid(pthread_self(), &clock) == 0)
        return ~(clock >> clock_type_bits);
    return (int)call(SYS_gettid, 0, 0, 0);
}

int platform_process_id(void)
{
    return (int)call(SYS_getpid, 0, 0, 0);
}

bool platform_thread_gone(int process_id, int thread_id)
{
    return call(SYS_tgkill, process_id, thread_id, 0) == -ESRCH;
}

void *platform_map(size_t size)
{
    if (FAILS("mmap"))
        return NULL;
    long pages = platform_syscall(SYS_mmap, 0, (long)size, PROT_READ | PROT_WRITE,
                                  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages < 0 ? NULL : (void *)pages;
}

void platform_unmap(void *pages, size_t size)
{
    call(SYS_munmap, (long)pages, (long)size, 0);
}

static uint64_t set_signal_mask(int how, uint64_t mask)
{
    uint64_t old = 0;
    platform_syscall(SYS_rt_sigprocmask, how, (long)&mask, (long)&old, sizeof mask, 0, 0);
    return old;
}

uint64_t platform_block_signals(void)
{
    /* The kernel kills a thread that raises one of these while it is blocked. */
    const uint64_t synchronous = 1U << (SIGSEGV - 1) | 1U << (SIGBUS - 1) | 1U << (SIGSYS - 1);
    return set_signal_mask(SIG_BLOCK, ~synchronous);
}

void platform_restore_signals(uint64_t mask)
{
    set_signal_mask(SIG_SETMASK, mask);
}
