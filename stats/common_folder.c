#include "stats/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/file.h>

#include "stats/system.h"

enum {
    MOST_DIGITS = 19 /* always fit 64 bits */
};

static void append_field(char text[SEGMENT_NAME_SIZE], uint64_t value)
{
    char field[sizeof "-18446744073709551615"] = "";
    char *first = field + sizeof field - 1;
    do
        *--first = (char)('0' + value % 10);
    while (value /= 10);
    *--first = '-';
    append_text(text, SEGMENT_NAME_SIZE, first);
}

void segment_name_format(char text[SEGMENT_NAME_SIZE], const struct segment_name *name)
{
    memcpy(text, SEGMENT_PREFIX, sizeof SEGMENT_PREFIX);
    append_field(text, name->uid);
    append_field(text, name->pid);
    append_field(text, name->time);
}

const char *parse_decimal(const char *text, uint64_t *value)
{
    size_t digits = 0;
    for (*value = 0; text[digits] >= '0' && text[digits] <= '9'; digits++)
        *value = *value * 10 + (uint64_t)(text[digits] - '0');
    return digits > 0 && digits <= MOST_DIGITS ? text + digits : NULL;
}

static const char *parse_field(const char *text, uint64_t *value)
{
    return text && *text == '-' ? parse_decimal(text + 1, value) : NULL;
}

bool segment_name_parse(const char *text, struct segment_name *name)
{
    /* Without libc, whose string functions a new child would have to fault in. */
    const char *rest = text;
    for (const char *prefix = SEGMENT_PREFIX; *prefix; prefix++)
        if (*rest++ != *prefix)
            return false;
    rest = parse_field(rest, &name->uid);
    rest = parse_field(rest, &name->pid);
    rest = parse_field(rest, &name->time);
    return rest && *rest == '\0' && rest - text < SEGMENT_NAME_SIZE;
}

int segment_open(int folder, const char *name, int access)
{
    return (int)SYSTEM_CALL(SYS_openat, folder, name,
                            access | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, 0600);
}

bool segment_is_locked(int file)
{
    return SYSTEM_CALL(SYS_flock, file, LOCK_SH | LOCK_NB) != 0;
}

bool process_exists(uint64_t pid)
{
    return pid > 0 && pid <= INT_MAX && SYSTEM_CALL(SYS_kill, pid, 0) != -ESRCH;
}
