/*
 * unthread OBJECT SYMBOL: turns the thread-local data of an x86-64 object file into ordinary data,
 * in place, which objcopy cannot do.
 *
 * Initial-exec code loads a variable's distance from the thread pointer out of the GOT. Afterwards
 * it loads that from SYMBOL instead, which the caller sets before each call. So the object may have
 * only one thread-local variable.
 */
#include <elf.h>
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

static char *map_object(const char *path)
{
    struct stat status;
    int descriptor = open(path, O_RDWR);
    if (descriptor < 0 || fstat(descriptor, &status) != 0)
        err(EXIT_FAILURE, "%s", path);
    Elf64_Ehdr *header =
        mmap(NULL, status.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    if (header == MAP_FAILED || memcmp(header->e_ident, ELFMAG, SELFMAG) != 0 ||
        header->e_type != ET_REL || header->e_machine != EM_X86_64)
        errx(EXIT_FAILURE, "%s is not an x86-64 object file", path);
    return (char *)header;
}

/* Returns the index of the symbol called `wanted`. */
static size_t convert_symbols(Elf64_Sym *symbols, size_t count, const char *names,
                              const char *wanted)
{
    size_t found = 0;
    size_t converted = 0;
    for (size_t i = 0; i < count; i++) {
        if (strcmp(names + symbols[i].st_name, wanted) == 0)
            found = i;
        if (ELF64_ST_TYPE(symbols[i].st_info) == STT_TLS) {
            symbols[i].st_info = ELF64_ST_INFO(ELF64_ST_BIND(symbols[i].st_info), STT_OBJECT);
            converted++;
        }
    }
    if (!found)
        errx(EXIT_FAILURE, "the object does not mention %s", wanted);
    if (converted != 1)
        errx(EXIT_FAILURE, "the object has %zu thread-local variables, not one", converted);
    return found;
}

static void convert_relocations(Elf64_Rela *relocations, size_t count, size_t distance)
{
    for (size_t i = 0; i < count; i++) {
        unsigned type = ELF64_R_TYPE(relocations[i].r_info);
        if (type == R_X86_64_GOTTPOFF)
            relocations[i].r_info = ELF64_R_INFO(distance, R_X86_64_PC32);
        else if (type == R_X86_64_TLSGD || type == R_X86_64_TLSLD)
            errx(EXIT_FAILURE, "the object does not use the initial-exec TLS model");
    }
}

int main(int argc, char **argv)
{
    if (argc != 3)
        errx(EXIT_FAILURE, "usage: unthread OBJECT SYMBOL");
    char *file = map_object(argv[1]);
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)file;
    Elf64_Shdr *sections = (Elf64_Shdr *)(file + header->e_shoff);
    size_t distance = 0;
    for (Elf64_Shdr *section = sections; section < sections + header->e_shnum; section++) {
        section->sh_flags &= ~(Elf64_Xword)SHF_TLS;
        if (section->sh_type == SHT_SYMTAB)
            distance = convert_symbols((Elf64_Sym *)(file + section->sh_offset),
                                       section->sh_size / sizeof(Elf64_Sym),
                                       file + sections[section->sh_link].sh_offset, argv[2]);
    }
    for (Elf64_Shdr *section = sections; section < sections + header->e_shnum; section++)
        if (section->sh_type == SHT_RELA)
            convert_relocations((Elf64_Rela *)(file + section->sh_offset),
                                section->sh_size / sizeof(Elf64_Rela), distance);
    return EXIT_SUCCESS;
}
