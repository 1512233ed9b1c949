#include "cli/symbols/files.h"

#include "cli/util/file.h"
#include "cli/util/memory.h"
#include "cli/util/text.h"
#include "locks/platform.h"

#include <elfutils/libdwelf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEBUG_FOLDER "/usr/lib/debug"

/* A segment keeps only the start of a very long id. */
static bool has_build_id(int fd, const void *wanted, size_t wanted_size)
{
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
    const void *id = NULL;
    ssize_t size = elf ? dwelf_elf_gnu_build_id(elf, &id) : -1;
    bool same = id && size >= (ssize_t)wanted_size && memcmp(id, wanted, wanted_size) == 0;
    elf_end(elf);
    return same;
}

static bool is_module(int fd, const struct snapshot_module *module,
                      const struct segment_process *process)
{
    if (module->build_id_size > 0)
        return has_build_id(fd, module->build_id, module->build_id_size);
    struct stat info;
    if (fstat(fd, &info) != 0)
        return false;
    uint64_t modified = (uint64_t)info.st_mtim.tv_sec * SECOND + (uint64_t)info.st_mtim.tv_nsec;
    if (module->file_size == 0)
        return modified <= process->started_unix_ns;
    return (uint64_t)info.st_size == module->file_size && modified == module->file_mtime_ns;
}

static char *path_by_build_id(const struct snapshot_module *module)
{
    char digits[2 * SNAPSHOT_BUILD_ID_SIZE + 1] = "";
    for (size_t i = 0; i < module->build_id_size; i++)
        sprintf(digits + 2 * i, "%02x", module->build_id[i]);
    return *digits ? xprintf(DEBUG_FOLDER "/.build-id/%.2s/%s.debug", digits, digits + 2) : NULL;
}

int open_module_file(const struct snapshot_module *module, const struct segment_process *process,
                     const char **problem)
{
    /* A live process leads into its container, and to an executable that was since replaced. */
    char *paths[] = {
        xstrdup(module->path),
        process->alive ? xprintf("/proc/%d/root/%s", process->pid, module->path) : NULL,
        process->alive && module->build_id_size ? xprintf("/proc/%d/exe", process->pid) : NULL,
        path_by_build_id(module),
    };
    int found = -1;
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        int fd = paths[i] && found < 0 ? open_regular(paths[i]) : -1;
        if (i == 0)
            *problem = fd >= 0           ? "has changed since the program loaded it"
                       : errno == ENOENT ? "no longer exists"
                                         : "cannot be read";
        if (fd >= 0 && is_module(fd, module, process))
            found = fd;
        else if (fd >= 0)
            close(fd);
        free(paths[i]);
    }
    return found;
}

/* The checksum in a .gnu_debuglink section. */
static uint32_t crc32_of_file(int fd)
{
    const uint32_t polynomial = 0xedb88320;
    uint32_t table[UINT8_MAX + 1];
    for (uint32_t i = 0; i <= UINT8_MAX; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++)
            table[i] = table[i] >> 1 ^ (table[i] & 1 ? polynomial : 0);
    }
    uint32_t crc = UINT32_MAX;
    uint8_t bytes[BUFSIZ];
    ssize_t size;
    for (off_t at = 0; (size = pread(fd, bytes, sizeof bytes, at)) > 0; at += size) {
        for (ssize_t i = 0; i < size; i++)
            crc = crc >> 8 ^ table[(crc ^ bytes[i]) & UINT8_MAX];
    }
    return ~crc;
}

static bool is_debug_file_of(Dwfl_Module *module, int fd, GElf_Word crc)
{
    const unsigned char *id;
    GElf_Addr address;
    int size = dwfl_module_build_id(module, &id, &address);
    return size > 0 ? has_build_id(fd, id, (size_t)size) : crc32_of_file(fd) == crc;
}

/* The places where gdb looks. */
static int open_debug_link(Dwfl_Module *module, const char *path, const char *link, GElf_Word crc,
                           char **found_path)
{
    int folder_length = (int)(text_basename(path) - path);
    char *paths[] = {
        xprintf("%.*s%s", folder_length, path, link),
        xprintf("%.*s.debug/%s", folder_length, path, link),
        xprintf(DEBUG_FOLDER "%.*s%s", folder_length, path, link),
    };
    int found = -1;
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        int fd = found < 0 && strcmp(paths[i], path) != 0 ? open_regular(paths[i]) : -1;
        if (fd >= 0 && is_debug_file_of(module, fd, crc)) {
            found = fd;
            *found_path = xstrdup(paths[i]);
        } else if (fd >= 0) {
            close(fd);
        }
        free(paths[i]);
    }
    return found;
}

static int find_debug_file(Dwfl_Module *module, void **user_data, const char *name, Dwarf_Addr base,
                           const char *path, const char *link, GElf_Word crc, char **found_path)
{
    int fd =
        dwfl_build_id_find_debuginfo(module, user_data, name, base, path, link, crc, found_path);
    /* Without a checksum this is a request for a file that dwz shared out: libdw finds those. */
    if (fd >= 0 || !path || (link && crc == 0))
        return fd;
    char *usual_link = xprintf("%s.debug", text_basename(path));
    fd = open_debug_link(module, path, link ? link : usual_link, crc, found_path);
    free(usual_link);
    return fd;
}

const Dwfl_Callbacks local_callbacks = {
    .find_debuginfo = find_debug_file,
    .section_address = dwfl_offline_section_address,
};
