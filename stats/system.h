/* System calls that keep errno, are no cancellation points, and return -errno on failure. */
#ifndef STATS_SYSTEM_H
#define STATS_SYSTEM_H

#include <sys/syscall.h>

#include "locks/platform.h"

#define SYSTEM_CALL_PADDED(number, a, b, c, d, e, f, ...)                                          \
    platform_syscall(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define SYSTEM_CALL(...) SYSTEM_CALL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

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
    size_t length = __builtin_strlen(buffer);
    while (*text && length + 1 < size)
        buffer[length++] = *text++;
    buffer[length] = '\0';
}

#endif
