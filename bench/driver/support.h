/* Errors and memory for the driver, which is short-lived and frees nothing. */
#ifndef BENCH_DRIVER_SUPPORT_H
#define BENCH_DRIVER_SUPPORT_H

#include <stdbool.h>
#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));
char *text(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
void *zeroed(size_t count, size_t size) __attribute__((returns_nonnull));

/* Whether a name matches one of a comma-separated list of shell patterns. */
bool matches(const char *patterns, const char *name);

#endif
