/* System calls that keep errno, are no cancellation points, and return -errno on failure. */
#ifndef STATS_SYSTEM_H
#define STATS_SYSTEM_H

#include <sys/syscall.h>

#include "locks/platform.h"

#define SYSTEM_CALL_PADDED(number, a, b, c, d, e, f, ...)                                          \
    platform_syscall(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define SYSTEM_CALL(...) SYSTEM_CALL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

/*
 * For small variables that a process's first count writes. They share the first page of .data. In
 * .bss they would lie between large tables, and each would cost every process a page fault.
 */
#define WRITTEN_EARLY __attribute__((section(".data")))

static inline uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t larger(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static inline uint64_t round_up(uint64_t value, uint64_t step)
{
    return (value + step - 1) / step * step;
}

/* value * part / whole, for part <= whole. */
static inline uint64_t proportion(uint64_t value, uint64_t part, uint64_t whole)
{
    return (uint64_t)((unsigned __int128)value * part / whole);
}

static inline uint64_t timespec_ns(struct timespec time)
{
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

/* Appends as much as fits in a buffer of `size` bytes that holds a string. */
static inline void append_text(char *buffer, size_t size, const char *text)
{
    size_t length = 0;
    while (length + 1 < size && buffer[length])
        length++;
    while (*text && length + 1 < size)
        buffer[length++] = *text++;
    buffer[length] = '\0';
}

#endif
