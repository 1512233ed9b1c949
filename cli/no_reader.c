/* Stands in for the segment reader in a build without one, where only saved profiles open. */
#include "stats/snapshot.h"

#include <errno.h>

#define WEAK __attribute__((weak))

static const struct snapshot_error absent = {ENOSYS, "this build cannot read segments"};

WEAK bool segment_list_read(const char *folder, struct segment_list *list,
                            struct snapshot_error *error)
{
    (void)folder, (void)list;
    *error = absent;
    return false;
}

WEAK void segment_list_free(struct segment_list *list)
{
    (void)list;
}

WEAK bool segment_remove(const char *path, struct snapshot_error *error)
{
    return segment_list_read(path, NULL, error);
}

WEAK bool segment_has_magic(const void *bytes, size_t size)
{
    (void)bytes, (void)size;
    return false;
}

WEAK struct snapshot *snapshot_read(const char *path, uint64_t ended_ns,
                                    struct snapshot_error *error)
{
    return snapshot_parse(path, ended_ns, error);
}

WEAK struct snapshot *snapshot_parse(const void *bytes, size_t size, struct snapshot_error *error)
{
    (void)bytes, (void)size;
    *error = absent;
    return NULL;
}

WEAK void snapshot_free(struct snapshot *snapshot)
{
    (void)snapshot;
}
