/*
 * The C library as our jemalloc sees it: memory, a clock, one processor, and no environment, files
 * or threads. mk/heap.mk renames its imports to the names here.
 */
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <unistd.h>

#include "locks/fault.h"
#include "locks/platform.h"
#include "stats/annex.h"

#define PROVIDE(name, function)                                                                    \
    extern HIDDEN __typeof__(function) jemalloc_##name __attribute__((alias(#function)))

static long zero(void)
{
    return 0;
}

static long one(void)
{
    return 1;
}

static long refuse(void)
{
    return -1;
}

static long call(long number, void *address, size_t size, int argument)
{
    return platform_syscall(number, (long)address, (long)size, argument, 0, 0, 0) < 0 ? -1 : 0;
}

static long advise(void *address, size_t size, int advice)
{
    return call(SYS_madvise, address, size, advice);
}

static long protect(void *address, size_t size, int protection)
{
    return call(SYS_mprotect, address, size, protection);
}

static long unmap(void *address, size_t size)
{
    return call(SYS_munmap, address, size, 0);
}

static void *map(void *address, size_t size, int protection, int flags)
{
    if (FAILS("mmap"))
        return MAP_FAILED;
    long pages = platform_syscall(SYS_mmap, (long)address, (long)size, protection, flags, -1, 0);
    if (pages < 0)
        return MAP_FAILED;
    /* jemalloc's tables are sparse and aligned: a huge page would make one byte cost 2 MiB. */
    advise((void *)pages, size, MADV_NOHUGEPAGE);
    return (void *)pages;
}

static int read_clock(clockid_t clock, struct timespec *now)
{
    return platform_clock(clock, now);
}

static long configuration(int name)
{
    return name == _SC_PAGESIZE ? (long)PAGE_SIZE : 1;
}

static int *error_number(void)
{
    return annex_errno();
}

static int first_set_bit(int bits)
{
    return bits ? __builtin_ctz(bits) + 1 : 0;
}

/* For messages that go nowhere. */
static const char *describe_error(void)
{
    return "";
}

PROVIDE(__errno_location, error_number);
PROVIDE(__sched_cpucount, one);
PROVIDE(clock_gettime, read_clock);
PROVIDE(ffs, first_set_bit);
PROVIDE(madvise, advise);
PROVIDE(mmap, map);
PROVIDE(mprotect, protect);
PROVIDE(munmap, unmap);
PROVIDE(strerror_r, describe_error);
PROVIDE(sysconf, configuration);

/* The annex does their job. */
PROVIDE(pthread_atfork, zero);
PROVIDE(pthread_cond_init, zero);
PROVIDE(pthread_key_create, zero);
PROVIDE(pthread_mutex_init, zero);
PROVIDE(pthread_mutex_lock, zero);
PROVIDE(pthread_mutex_trylock, zero);
PROVIDE(pthread_mutex_unlock, zero);
PROVIDE(pthread_mutexattr_destroy, zero);
PROVIDE(pthread_mutexattr_init, zero);
PROVIDE(pthread_mutexattr_settype, zero);
PROVIDE(pthread_self, one);
PROVIDE(pthread_setspecific, zero);
PROVIDE(sched_getaffinity, zero);
PROVIDE(sched_getcpu, zero);

/* MALLOC_CONF, /etc/malloc.conf, /proc, stderr and the program break are the host's. */
PROVIDE(close, refuse);
PROVIDE(open, refuse);
PROVIDE(readlink, refuse);
PROVIDE(sbrk, refuse);
PROVIDE(secure_getenv, zero);
PROVIDE(syscall, refuse);

/* Only profiling, statistics and background threads call these, and they are off. */
PROVIDE(_Unwind_Backtrace, refuse);
PROVIDE(_Unwind_GetIP, refuse);
PROVIDE(__ctype_b_loc, refuse);
PROVIDE(_exit, refuse);
PROVIDE(atexit, refuse);
PROVIDE(creat, refuse);
PROVIDE(dlsym, zero);
PROVIDE(exp, refuse);
PROVIDE(getpid, refuse);
PROVIDE(gettimeofday, refuse);
PROVIDE(log, refuse);
PROVIDE(pthread_cond_signal, refuse);
PROVIDE(pthread_cond_timedwait, refuse);
PROVIDE(pthread_cond_wait, refuse);
PROVIDE(pthread_create, refuse);
PROVIDE(pthread_getname_np, refuse);
PROVIDE(pthread_join, refuse);
PROVIDE(pthread_setname_np, refuse);
PROVIDE(pthread_sigmask, refuse);
PROVIDE(round, refuse);
PROVIDE(sched_setaffinity, refuse);
PROVIDE(sched_yield, refuse);
PROVIDE(sigfillset, refuse);
