#include "cli/util/file.h"

#include "cli/util/memory.h"
#include "cli/util/text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int open_regular(const char *path)
{
    /* Before, since opening a device can have effects; after, since the name can be swapped. */
    struct stat info;
    if (stat(path, &info) != 0)
        return -1;
    int fd = -1;
    if (S_ISREG(info.st_mode)) {
        fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
        if (fd < 0 || (fstat(fd, &info) == 0 && S_ISREG(info.st_mode)))
            return fd;
        close(fd);
    }
    errno = S_ISDIR(info.st_mode) ? EISDIR : EINVAL;
    return -1;
}

static bool cannot_write(const char *path, struct error *error)
{
    return fail(error, "cannot write %s: %s", path, strerror(errno));
}

/* /dev/stdout may lead to a regular file, but one that the shell has opened for us. */
static bool is_written_in_place(const char *path)
{
    struct stat info;
    return text_starts_with(path, "/dev/std") || text_starts_with(path, "/dev/fd/") ||
           (stat(path, &info) == 0 && !S_ISREG(info.st_mode));
}

/* The user's own link is followed. Anyone else's is replaced, as it may be a trap. */
static char *find_target(const char *path)
{
    struct stat info;
    char *target = NULL;
    if (lstat(path, &info) == 0 && S_ISLNK(info.st_mode) && info.st_uid == geteuid())
        target = realpath(path, NULL);
    return target ? target : xstrdup(path);
}

static void forget_names(struct output *output)
{
    free(output->target);
    free(output->temporary);
}

static bool open_temporary(struct output *output, struct error *error)
{
    output->target = find_target(output->path);
    int folder_length = (int)(text_basename(output->target) - output->target);
    output->temporary = xprintf("%.*s.lockstat-XXXXXX", folder_length, output->target);
    int fd = mkostemp(output->temporary, O_CLOEXEC);
    output->stream = fd < 0 ? NULL : fdopen(fd, "w");
    if (output->stream)
        return true;
    cannot_write(output->path, error);
    forget_names(output);
    return false;
}

bool output_open(struct output *output, const char *path, struct error *error)
{
    *output = (struct output){.path = path};
    if (!*path)
        return fail(error, "the name of the output file is empty");
    if (strcmp(path, "-") == 0)
        output->stream = stdout;
    else if (is_written_in_place(path))
        output->stream = fopen(path, "ae");
    else
        return open_temporary(output, error);
    return output->stream || cannot_write(path, error);
}

bool output_commit(struct output *output, struct error *error)
{
    if (output->stream == stdout)
        return true; /* main checks it at exit */
    bool written = !ferror(output->stream);
    written &= fclose(output->stream) == 0;
    if (written && output->temporary)
        written = rename(output->temporary, output->target) == 0;
    if (!written) {
        cannot_write(output->path, error);
        if (output->temporary)
            unlink(output->temporary);
    }
    forget_names(output);
    return written;
}

bool output_possible(const char *path, struct error *error)
{
    struct stat info;
    if (stat(path, &info) == 0 && S_ISDIR(info.st_mode))
        return fail(error, "cannot write %s: %s", path, strerror(EISDIR));
    if (is_written_in_place(path))
        return access(path, W_OK) == 0 || cannot_write(path, error);
    struct output trial;
    if (!output_open(&trial, path, error))
        return false;
    if (trial.temporary) {
        fclose(trial.stream);
        unlink(trial.temporary);
        forget_names(&trial);
    }
    return true;
}
