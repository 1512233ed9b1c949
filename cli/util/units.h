/* Durations, counts and shares, as people read and type them. */
#ifndef CLI_UTIL_UNITS_H
#define CLI_UTIL_UNITS_H

#include "locks/platform.h"

/* Returned by value, so `printf("%s", duration_text(ns).text)` needs no buffer. */
struct short_text {
    char text[32];
};

struct short_text duration_text(uint64_t nanoseconds); /* 850ns, 12.3us, 1.20s, 3m05s, 2h10m */
struct short_text count_text(uint64_t count);          /* 9999, 12.3k, 4.56M */
struct short_text bytes_text(uint64_t bytes);          /* 512B, 12.0KiB */
struct short_text percent_text(uint64_t part, uint64_t whole); /* 0%, <0.1%, 4.2%, 37% */

/* A number with ns, us, ms, s, m or h. A bare number is seconds. */
bool parse_duration(const char *text, uint64_t *nanoseconds);
/* Decimal digits and nothing else. */
bool parse_count(const char *text, uint64_t *count);

uint64_t clock_now(clockid_t clock);
struct timespec timespec_of(uint64_t nanoseconds);
void sleep_for(uint64_t nanoseconds);

#endif
