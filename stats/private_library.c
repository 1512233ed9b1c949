#include "stats/private_library.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <unistd.h>

#include "locks/platform.h"

enum {
    MOST_SEGMENTS = 24
};

struct image {
    struct {
        Elf64_Ehdr file;
        Elf64_Phdr segments[MOST_SEGMENTS];
    } headers;
    long descriptor;
    char *base;
    size_t size;
    const Elf64_Dyn *dynamic;
};

static uintptr_t page_up(uintptr_t address)
{
    return (address + PAGE_SIZE - 1) & PAGE_MASK;
}

static bool read_headers(struct image *image)
{
    const Elf64_Ehdr *file = &image->headers.file;
    long length = platform_syscall(SYS_read, image->descriptor, (long)&image->headers,
                                   sizeof image->headers, 0, 0, 0);
    return length == sizeof image->headers && memcmp(file->e_ident, ELFMAG, SELFMAG) == 0 &&
           file->e_ident[EI_CLASS] == ELFCLASS64 && file->e_machine == EM_X86_64 &&
           file->e_type == ET_DYN && file->e_phoff == sizeof *file &&
           file->e_phnum <= MOST_SEGMENTS;
}

/* Refuses a truncated file, whose missing pages would raise SIGBUS. */
static bool measure(struct image *image)
{
    long file_size = platform_syscall(SYS_lseek, image->descriptor, 0, SEEK_END, 0, 0, 0);
    for (size_t i = 0; i < image->headers.file.e_phnum; i++) {
        const Elf64_Phdr *segment = &image->headers.segments[i];
        if (segment->p_type != PT_LOAD)
            continue;
        if (file_size < 0 || segment->p_offset + segment->p_filesz > (size_t)file_size ||
            segment->p_vaddr + segment->p_memsz < image->size)
            return false;
        image->size = segment->p_vaddr + segment->p_memsz;
    }
    return image->size > 0;
}

/* What lies past the file's part is zero already, but for the rest of its last page. */
static bool map_segment(const struct image *image, const Elf64_Phdr *segment)
{
    uintptr_t start = ((uintptr_t)image->base + segment->p_vaddr) & PAGE_MASK;
    uintptr_t end = (uintptr_t)image->base + segment->p_vaddr + segment->p_filesz;
    if (platform_syscall(SYS_mmap, (long)start, (long)(end - start),
                         elf_segment_protection(segment), MAP_PRIVATE | MAP_FIXED,
                         image->descriptor, (long)(segment->p_offset & PAGE_MASK)) < 0)
        return false;
    if (segment->p_memsz > segment->p_filesz && (segment->p_flags & PF_W))
        memset((void *)end, 0, page_up(end) - end);
    return true;
}

static bool map_segments(struct image *image)
{
    image->base = platform_map(image->size);
    if (!image->base)
        return false;
    for (size_t i = 0; i < image->headers.file.e_phnum; i++) {
        const Elf64_Phdr *segment = &image->headers.segments[i];
        if (segment->p_type == PT_LOAD && !map_segment(image, segment))
            return false;
        if (segment->p_type == PT_DYNAMIC)
            image->dynamic = (const Elf64_Dyn *)(image->base + segment->p_vaddr);
    }
    return true;
}

static uintptr_t resolve(const struct elf_dynamic *library, const Elf64_Rela *relocation,
                         private_import *import)
{
    const Elf64_Sym *symbol = &library->symbols[ELF64_R_SYM(relocation->r_info)];
    if (symbol->st_shndx != SHN_UNDEF)
        return library->base + symbol->st_value;
    return import(library->strings + symbol->st_name, ELF64_ST_BIND(symbol->st_info) == STB_WEAK);
}

static bool relocate(const struct elf_dynamic *library, Elf64_Sxword table_tag,
                     Elf64_Sxword size_tag, private_import *import)
{
    const Elf64_Rela *table = elf_dynamic_pointer(library, table_tag);
    for (size_t i = 0; i < elf_dynamic_number(library, size_tag) / sizeof *table; i++) {
        uintptr_t *place = (uintptr_t *)(library->base + table[i].r_offset);
        switch (ELF64_R_TYPE(table[i].r_info)) {
        case R_X86_64_RELATIVE:
            *place = library->base + table[i].r_addend;
            break;
        case R_X86_64_64:
        case R_X86_64_GLOB_DAT:
        case R_X86_64_JUMP_SLOT:
            *place = resolve(library, &table[i], import) + table[i].r_addend;
            break;
        case R_X86_64_NONE:
        case R_X86_64_DTPMOD64:
        case R_X86_64_DTPOFF64:
            break;
        default:
            return false;
        }
    }
    return true;
}

/* Packed relative relocations: an even word is an address, an odd one a bitmap of the words after.
 */
static void relocate_packed(const struct elf_dynamic *library)
{
#ifdef DT_RELR
    const uint64_t *table = elf_dynamic_pointer(library, DT_RELR);
    uintptr_t *next = (uintptr_t *)library->base;
    for (size_t i = 0; i < elf_dynamic_number(library, DT_RELRSZ) / sizeof *table; i++) {
        if (!(table[i] & 1)) {
            next = (uintptr_t *)(library->base + table[i]);
            *next++ += library->base;
            continue;
        }
        for (int bit = 1; bit < 64; bit++, next++)
            if (table[i] >> bit & 1)
                *next += library->base;
    }
#else
    (void)library;
#endif
}

bool private_library_map(struct elf_dynamic *library, const char *path, private_import *import)
{
    struct image image = {
        .descriptor =
            platform_syscall(SYS_openat, AT_FDCWD, (long)path, O_RDONLY | O_CLOEXEC, 0, 0, 0),
    };
    if (image.descriptor < 0)
        return false;
    bool mapped = read_headers(&image) && measure(&image) && map_segments(&image);
    platform_syscall(SYS_close, image.descriptor, 0, 0, 0, 0, 0);

    if (mapped && elf_dynamic_open(library, (uintptr_t)image.base, image.dynamic) &&
        relocate(library, DT_RELA, DT_RELASZ, import) &&
        relocate(library, DT_JMPREL, DT_PLTRELSZ, import)) {
        relocate_packed(library);
        return true;
    }
    if (image.base)
        platform_unmap(image.base, image.size);
    return false;
}

void *private_library_symbol(const struct elf_dynamic *library, const char *name)
{
    const Elf64_Sym *symbol = elf_symbol_find(library, name, NULL);
    return symbol ? (void *)(library->base + symbol->st_value) : NULL;
}
