#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "stats/folder.h"
#include "stats/read_private.h"

/* False for what is not a file that this user may open. */
static bool examine_entry(struct segment_entry *entry, const struct segment_name *name)
{
    int file = segment_open_checked(entry->path, &entry->error);
    if (file < 0)
        return false;
    entry->readable = segment_examine(file, &entry->process, &entry->error);
    struct stat status;
    if (!entry->readable && fstat(file, &status) == 0) {
        entry->process.pid = (pid_t)name->pid;
        entry->process.started_unix_ns = name->time;
        entry->process.bytes = (uint64_t)status.st_blocks * S_BLKSIZE;
        /* A probe could get in the way of a writer that is about to lock its new file. */
        entry->process.alive =
            entry->error.number == EAGAIN ? process_exists(name->pid) : segment_is_locked(file);
    }
    close(file);
    return true;
}

static bool add_entry(struct segment_list *list, const char *folder, const char *file_name)
{
    struct segment_name name;
    if (!segment_name_parse(file_name, &name) || name.pid > INT_MAX)
        return true;
    /* Room doubles whenever the count reaches a power of two. */
    if ((list->count & (list->count - 1)) == 0) {
        void *entries = reallocarray(list->entries, 2 * list->count + 1, sizeof *list->entries);
        if (!entries)
            return false;
        list->entries = entries;
    }
    struct segment_entry entry = {0};
    if (asprintf(&entry.path, "%s/%s", folder, file_name) < 0)
        return false;
    if (examine_entry(&entry, &name))
        list->entries[list->count++] = entry;
    else
        free(entry.path);
    return true;
}

static int compare_starts(const void *left, const void *right)
{
    const struct segment_entry *a = left, *b = right;
    int order = compare_numbers(a->process.started_unix_ns, b->process.started_unix_ns);
    return order ? order : strcmp(a->path, b->path);
}

bool segment_list_read(const char *folder, struct segment_list *list, struct snapshot_error *error)
{
    *list = (struct segment_list){0};
    DIR *directory = opendir(folder);
    if (!directory)
        return snapshot_fail(error, errno, "%s", strerror(errno));
    bool complete = true;
    for (const struct dirent *entry; complete && (entry = readdir(directory));)
        complete = add_entry(list, folder, entry->d_name);
    closedir(directory);
    if (!complete) {
        segment_list_free(list);
        return snapshot_fail(error, ENOMEM, "%s", strerror(ENOMEM));
    }
    reading_sort(list->entries, list->count, sizeof *list->entries, compare_starts);
    return true;
}

void segment_list_free(struct segment_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->entries[i].path);
    free(list->entries);
    *list = (struct segment_list){0};
}

bool segment_remove(const char *path, struct snapshot_error *error)
{
    return unlink(path) == 0 || errno == ENOENT ||
           snapshot_fail(error, errno, "%s", strerror(errno));
}
