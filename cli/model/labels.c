/* Names for people. */
#include "cli/profile.h"

#include "cli/util/text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static char *address_text(const struct frame *frame)
{
    if (!*frame->module && frame->offset == 0)
        return xstrdup("");
    return xprintf("%s%s0x%" PRIx64, text_basename(frame->module), *frame->module ? "+" : "",
                   frame->offset);
}

char *frame_where(const struct frame *frame)
{
    if (!*frame->file || frame->line == 0)
        return address_text(frame);
    return xprintf("%s:%" PRIu32, text_basename(frame->file), frame->line);
}

char *frame_name(const struct frame *frame)
{
    return *frame->function ? xstrdup(frame->function) : frame_where(frame);
}

static char *with_where(const char *name, const struct frame *frame)
{
    char *where = frame_where(frame);
    char *text = *where && *frame->function ? xprintf("%s (%s)", name, where) : xstrdup(name);
    free(where);
    return text;
}

char *frame_text(const struct frame *frame)
{
    return *frame->function ? with_where(frame->function, frame) : frame_where(frame);
}

char *lock_text(const struct lock *lock)
{
    return lock->place ? with_where(lock->name, lock->place) : xstrdup(lock->name);
}

const char *lock_kind_name(const struct lock *lock)
{
    return lock->kind == STATS_WRITE ? "rwlock" : stats_kind_names[lock->kind];
}

const char *command_without_folder(const char *command)
{
    const char *slash = memrchr(command, '/', strcspn(command, " "));
    return slash ? slash + 1 : command;
}
