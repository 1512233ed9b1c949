#include "cli/util/units.h"

#include "cli/util/memory.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

static const char digits[] = "0123456789";

PRINTF_LIKE(1, 2) static struct short_text short_printf(const char *format, ...)
{
    struct short_text result;
    va_list args;
    va_start(args, format);
    vsnprintf(result.text, sizeof result.text, format, args);
    va_end(args);
    return result;
}

/* Three significant digits, in the first unit in which that is enough. */
static struct short_text scaled(uint64_t amount, double step, const char *const *units)
{
    double value = (double)amount;
    if (value < 999.5)
        return short_printf("%" PRIu64 "%s", amount, *units);
    for (; value >= 999.5; units++)
        value /= step;
    return short_printf("%.*f%s", value < 9.995 ? 2 : value < 99.95 ? 1 : 0, value, *units);
}

static struct short_text two_units(uint64_t nanoseconds, uint64_t large, uint64_t small,
                                   const char names[2])
{
    return short_printf("%" PRIu64 "%c%02" PRIu64 "%c", nanoseconds / large, names[0],
                        nanoseconds % large / small, names[1]);
}

struct short_text duration_text(uint64_t nanoseconds)
{
    static const char *const units[] = {"ns", "us", "ms", "s"};
    if (nanoseconds == 0)
        return short_printf("0");
    if (nanoseconds < 2 * MINUTE)
        return scaled(nanoseconds, 1000, units);
    if (nanoseconds < HOUR)
        return two_units(nanoseconds, MINUTE, SECOND, "ms");
    if (nanoseconds < 2 * DAY)
        return two_units(nanoseconds, HOUR, MINUTE, "hm");
    return two_units(nanoseconds, DAY, HOUR, "dh");
}

struct short_text count_text(uint64_t count)
{
    static const char *const units[] = {"", "k", "M", "G", "T", "P", "E"};
    return count < 10000 ? short_printf("%" PRIu64, count) : scaled(count, 1000, units);
}

struct short_text bytes_text(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    return scaled(bytes, 1024, units);
}

struct short_text percent_text(uint64_t part, uint64_t whole)
{
    if (part == 0 || whole == 0)
        return short_printf("0%%");
    double percent = 100.0 * (double)part / (double)whole;
    if (percent < 0.1)
        return short_printf("<0.1%%");
    return short_printf("%.*f%%", percent < 9.95 ? 1 : 0, percent);
}

bool parse_duration(const char *text, uint64_t *nanoseconds)
{
    static const struct {
        const char *name;
        uint64_t length;
    } units[] = {{"ns", 1},           {"us", MICROSECOND}, {"µs", MICROSECOND},
                 {"ms", MILLISECOND}, {"", SECOND},        {"s", SECOND},
                 {"m", MINUTE},       {"min", MINUTE},     {"h", HOUR}};
    char *end;
    double value = strtod(text, &end);
    if (end == text || end != text + strspn(text, "0123456789."))
        return false;
    end += strspn(end, " ");
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        double total = value * (double)units[i].length + 0.5;
        if (strcasecmp(end, units[i].name) == 0 && total < (double)INT64_MAX) {
            *nanoseconds = (uint64_t)total;
            return true;
        }
    }
    return false;
}

bool parse_count(const char *text, uint64_t *count)
{
    if (!*text || text[strspn(text, digits)])
        return false;
    errno = 0;
    *count = strtoull(text, NULL, 10);
    return errno == 0;
}

uint64_t clock_now(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

struct timespec timespec_of(uint64_t nanoseconds)
{
    return (struct timespec){(time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND)};
}

void sleep_for(uint64_t nanoseconds)
{
    struct timespec left = timespec_of(nanoseconds);
    while (nanosleep(&left, &left) != 0 && errno == EINTR) {
    }
}
