#include "cli/launch.h"

#include "cli/source.h"
#include "cli/util/file.h"
#include "cli/util/memory.h"
#include "cli/util/text.h"
#include "preload/options.h"

#include <gelf.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#define LIBRARY_NAME "liblockstat.so"
#define PRELOAD_SEPARATORS " :"

enum {
    SCRIPT_LINE_SIZE = 256, /* the kernel's limits */
    MOST_INTERPRETERS = 4,
};

char *launch_find_library(struct error *error)
{
    static const char *const folders[] = {"", "../lib/lockstat/"};
    char *self = realpath("/proc/self/exe", NULL);
    if (!self) {
        fail(error, "cannot find " LIBRARY_NAME ", because /proc is not mounted");
        return NULL;
    }
    self[text_basename(self) - self] = '\0';
    char *library = NULL;
    for (size_t i = 0; i < COUNT_OF(folders) && !library; i++) {
        char *candidate = xprintf("%s%s" LIBRARY_NAME, self, folders[i]);
        library = realpath(candidate, NULL);
        free(candidate);
    }
    if (!library)
        fail(error, "cannot find " LIBRARY_NAME " in %s or %s%s", self, self, folders[1]);
    free(self);
    return library;
}

static bool is_program(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && S_ISREG(info.st_mode) && access(path, X_OK) == 0;
}

char *launch_find_program(const char *name)
{
    if (strchr(name, '/'))
        return access(name, F_OK) == 0 ? xstrdup(name) : NULL;
    const char *folders = getenv("PATH");
    for (const char *folder = folders ? folders : "/bin:/usr/bin";; folder++) {
        int length = (int)strcspn(folder, ":");
        char *path = xprintf("%.*s%s/%s", length, folder, length ? "" : ".", name);
        if (is_program(path))
            return path;
        free(path);
        folder += length;
        if (!*folder)
            return NULL;
    }
}

/* The loader ignores LD_PRELOAD paths when exec would give the program more than we have. */
static bool check_privileges(const char *path, struct error *why_not)
{
    struct stat info;
    struct statvfs mount;
    if (stat(path, &info) != 0 || (statvfs(path, &mount) == 0 && (mount.f_flag & ST_NOSUID)))
        return true;
    if ((info.st_mode & S_ISUID) && info.st_uid != getuid())
        return fail(why_not, "%s is setuid, so the loader ignores LD_PRELOAD", path);
    if ((info.st_mode & S_ISGID) && (info.st_mode & S_IXGRP) && info.st_gid != getgid())
        return fail(why_not, "%s is setgid, so the loader ignores LD_PRELOAD", path);
    if (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0)
        return fail(why_not, "%s has file capabilities, so the loader ignores LD_PRELOAD", path);
    return true;
}

static bool check_elf(Elf *elf, const char *path, struct error *why_not)
{
    GElf_Ehdr header;
    size_t count;
    if (!gelf_getehdr(elf, &header))
        return true;
    if (header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_machine != EM_X86_64)
        return fail(why_not, "%s is built for another architecture than x86-64", path);
    if (elf_getphdrnum(elf, &count) != 0 || text_starts_with(text_basename(path), "ld-linux"))
        return true;
    for (size_t i = 0; i < count; i++) {
        GElf_Phdr segment;
        if (!gelf_getphdr(elf, (int)i, &segment) || segment.p_type != PT_INTERP)
            continue;
        size_t size;
        const char *image = elf_rawfile(elf, &size);
        if (image && segment.p_offset <= size && segment.p_filesz <= size - segment.p_offset &&
            memmem(image + segment.p_offset, segment.p_filesz, "ld-musl", strlen("ld-musl")))
            return fail(why_not, "%s is built for musl, not glibc", path);
        return true;
    }
    return fail(why_not, "%s is statically linked, so nothing can be preloaded into it", path);
}

static bool check_program(const char *path, int interpreters_left, struct error *why_not)
{
    int fd = open_regular(path);
    if (fd < 0)
        return check_privileges(path, why_not);
    char line[SCRIPT_LINE_SIZE] = "";
    bool possible;
    if (read(fd, line, sizeof line - 1) > 2 && text_starts_with(line, "#!")) {
        char *interpreter = line + 2 + strspn(line + 2, " \t");
        interpreter[strcspn(interpreter, " \t\n")] = '\0';
        possible =
            interpreters_left == 0 || check_program(interpreter, interpreters_left - 1, why_not);
    } else {
        elf_version(EV_CURRENT);
        Elf *elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
        possible = check_elf(elf, path, why_not) && check_privileges(path, why_not);
        elf_end(elf);
    }
    close(fd);
    return possible;
}

bool launch_can_preload(const char *path, struct error *why_not)
{
    return check_program(path, MOST_INTERPRETERS, why_not);
}

/* LD_PRELOAD has no way to quote, so such a library goes by the name of a descriptor of ours. */
static char *name_for_loader(const char *library)
{
    static int fd = -1;
    if (strpbrk(library, PRELOAD_SEPARATORS "$") && fd < 0)
        fd = open_regular(library);
    return fd < 0 ? xstrdup(library) : xprintf("/proc/%d/fd/%d", getpid(), fd);
}

char *launch_preload_list(const char *library)
{
    char *list = library ? name_for_loader(library) : xstrdup("");
    const char *existing = getenv("LD_PRELOAD");
    char *copy = xstrdup(existing ? existing : "");
    char *rest = copy;
    for (const char *entry; (entry = strsep(&rest, PRELOAD_SEPARATORS));) {
        if (!*entry || strcmp(text_basename(entry), LIBRARY_NAME) == 0)
            continue;
        /* AddressSanitizer refuses to start unless it comes first. */
        bool goes_first = strstr(text_basename(entry), "asan") != NULL;
        char *longer = xprintf("%s%s%s", goes_first ? entry : list, *list ? ":" : "",
                               goes_first ? list : entry);
        free(list);
        list = longer;
    }
    free(copy);
    return list;
}

const char *launch_policies(size_t index)
{
    return index < POLICY_KINDS ? policy_names[index] : NULL;
}

void launch_settle_folder(void)
{
    char *folder = realpath(source_folder(), NULL);
    if (folder && source_folder()[0] != '/')
        setenv("LOCKSTAT_DIR", folder, 1);
    free(folder);
}
