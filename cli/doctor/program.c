/* Whether a program can be preloaded, and what its report will be worth. It is never run. */
#include "cli/doctor/checkup.h"

#include "cli/launch.h"
#include "cli/util/file.h"
#include "cli/util/text.h"

#include <elfutils/libdwelf.h>
#include <gelf.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct traits {
    bool is_elf;
    bool has_lines, has_symbols;
    bool is_go;
    bool has_thread_sanitizer;
};

static bool has_debug_file(Elf *elf)
{
    const void *bytes;
    ssize_t size = dwelf_elf_gnu_build_id(elf, &bytes);
    char *path = xstrdup("/usr/lib/debug/.build-id/");
    for (ssize_t i = 0; i < size; i++) {
        char *longer = xprintf("%s%02x%s", path, ((const unsigned char *)bytes)[i],
                               i == 0          ? "/"
                               : i == size - 1 ? ".debug"
                                               : "");
        free(path);
        path = longer;
    }
    bool found = size > 1 && access(path, R_OK) == 0;
    free(path);
    return found;
}

static void note_section(struct traits *traits, Elf_Scn *section, const char *name)
{
    static const char sanitizer[] = "__tsan_init";
    traits->has_lines |= text_ends_with(name, "debug_line");
    traits->has_symbols |= strcmp(name, ".symtab") == 0;
    traits->is_go |= strcmp(name, ".go.buildinfo") == 0;
    Elf_Data *names = strcmp(name, ".dynstr") == 0 ? elf_rawdata(section, NULL) : NULL;
    if (names && names->d_buf && memmem(names->d_buf, names->d_size, sanitizer, sizeof sanitizer))
        traits->has_thread_sanitizer = true;
}

static struct traits traits_of(const char *path)
{
    struct traits traits = {0};
    int fd = open_regular(path);
    if (fd < 0)
        return traits;
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(fd, ELF_C_READ_MMAP, NULL);
    size_t names;
    traits.is_elf = elf_kind(elf) == ELF_K_ELF && elf_getshdrstrndx(elf, &names) == 0;
    for (Elf_Scn *section = NULL; traits.is_elf && (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        const char *name =
            gelf_getshdr(section, &header) ? elf_strptr(elf, names, header.sh_name) : NULL;
        if (name)
            note_section(&traits, section, name);
    }
    traits.has_lines |= traits.is_elf && has_debug_file(elf);
    elf_end(elf);
    close(fd);
    return traits;
}

static void check_traits(struct checkup *checkup, const char *path)
{
    struct traits traits = traits_of(path);
    if (!traits.is_elf) {
        checkup_add(checkup, "program", HEALTH_OK,
                    "%s is a script or cannot be read: nothing seen stands against preloading, but "
                    "ask again about the program that it starts",
                    path);
        return;
    }
    if (traits.has_thread_sanitizer) {
        checkup_add(checkup, "program", HEALTH_PROBLEM,
                    "%s is built with ThreadSanitizer, which replaces the same functions", path)
            ->remedy = "Use a build without -fsanitize=thread.";
        return;
    }
    checkup_add(checkup, "program", traits.is_go ? HEALTH_LIMITED : HEALTH_OK,
                "%s can be preloaded%s", path,
                traits.is_go ? ", but Go's own locks are not pthread locks" : "");
    if (traits.has_lines)
        checkup_add(checkup, "names", HEALTH_OK, "functions, files and lines");
    else
        checkup_add(checkup, "names", HEALTH_LIMITED, "%s",
                    traits.has_symbols ? "functions, but no files or lines"
                                       : "it is stripped, so most of its sites will be offsets")
            ->remedy = "Build it with -g, or install its debug symbols.";
}

void check_program(struct checkup *checkup, const char *name)
{
    char *path = launch_find_program(name);
    struct stat info;
    struct error error;
    if (!path)
        checkup_add(checkup, "program", HEALTH_PROBLEM, "there is no program '%s'", name);
    else if (stat(path, &info) != 0 || !S_ISREG(info.st_mode) || access(path, X_OK) != 0)
        checkup_add(checkup, "program", HEALTH_PROBLEM, "%s is not an executable file", path);
    else if (!launch_can_preload(path, &error))
        checkup_add(checkup, "program", HEALTH_PROBLEM, "%s", error.message);
    else
        check_traits(checkup, path);
    free(path);
}
