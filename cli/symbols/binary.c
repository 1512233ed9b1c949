#include "cli/symbols/binary.h"

#include "cli/symbols/files.h"
#include "cli/symbols/members.h"
#include "cli/symbols/names.h"
#include "cli/symbols/ranges.h"
#include "cli/util/map.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_BINARIES = 200 /* each keeps up to three files open */
};

struct binary {
    const char *problem;
    Dwfl *dwfl;
    Dwfl_Module *module;
    struct ranges symbols;
    struct dwarf_index *dwarf;
    bool dwarf_sought;
    Dwarf_Addr dwarf_bias;
    struct map by_address;
    struct map variables;
    struct source_lines **answers;
    size_t answer_count;
};

static struct {
    struct map by_identity;
    struct binary **binaries;
    size_t count;
} cache;

/* A symbol names only what lies within its size: in a stripped file the nearest is a stranger. */
static void index_symbols(struct binary *binary)
{
    int count = dwfl_module_getsymtab(binary->module);
    for (int i = 1; i < count; i++) {
        GElf_Sym symbol;
        GElf_Addr address;
        GElf_Word section;
        const char *name =
            dwfl_module_getsym_info(binary->module, i, &symbol, &address, &section, NULL, NULL);
        if (!name || !*name || section == SHN_UNDEF)
            continue;
        int type = GELF_ST_TYPE(symbol.st_info);
        if (type == STT_FUNC || type == STT_OBJECT)
            ranges_add(&binary->symbols, address, address + symbol.st_size, (size_t)i);
    }
    ranges_sort(&binary->symbols);
}

static void open_binary(struct binary *binary, const struct snapshot_module *module,
                        const struct segment_process *process)
{
    if (!strchr(module->path, '/'))
        return; /* the vDSO */
    const char *problem;
    int fd = open_module_file(module, process, &problem);
    if (fd < 0) {
        binary->problem = problem;
        return;
    }
    binary->dwfl = dwfl_begin(&local_callbacks);
    if (binary->dwfl) {
        binary->module = dwfl_report_elf(binary->dwfl, module->path, module->path, fd, 0, true);
        dwfl_report_end(binary->dwfl, NULL, NULL);
    }
    if (binary->module) {
        index_symbols(binary);
    } else {
        binary->problem = "is not an ELF file";
        close(fd);
    }
}

struct binary *binary_find(const struct snapshot_module *module,
                           const struct segment_process *process)
{
    char *key = xprintf("%s %" PRIu64 " %" PRIu64 " %*s", module->path, module->file_size,
                        module->file_mtime_ns, (int)module->build_id_size, "");
    size_t size = strlen(key);
    memcpy(key + size - module->build_id_size, module->build_id, module->build_id_size);
    uintptr_t *known = map_at(&cache.by_identity, key, size);
    free(key);
    if (!*known) {
        struct binary *binary = xcalloc(1, sizeof *binary);
        open_binary(binary, module, process);
        *APPEND(cache.binaries, cache.count) = binary;
        *known = (uintptr_t)binary;
    }
    return (struct binary *)*known;
}

static void free_binary(struct binary *binary)
{
    for (size_t i = 0; i < binary->answer_count; i++) {
        struct source_lines *lines = binary->answers[i];
        for (size_t j = 0; j < lines->count; j++) {
            free(lines->items[j].function);
            free(lines->items[j].file);
        }
        free(lines->items);
        free(lines);
    }
    free(binary->answers);
    map_free(&binary->by_address);
    map_free(&binary->variables);
    dwarf_index_free(binary->dwarf);
    ranges_free(&binary->symbols);
    dwfl_end(binary->dwfl);
    free(binary);
}

void binaries_trim(void)
{
    if (cache.count <= MOST_BINARIES)
        return;
    while (cache.count > 0)
        free_binary(cache.binaries[--cache.count]);
    map_free(&cache.by_identity);
}

const char *binary_problem(const struct binary *binary)
{
    return binary->problem;
}

static char *symbol_at(struct binary *binary, uint64_t address, uint64_t *offset)
{
    const struct range *range = ranges_find(&binary->symbols, address);
    if (!range)
        return NULL;
    GElf_Sym symbol;
    GElf_Addr start;
    *offset = address - range->start;
    return name_demangle(dwfl_module_getsym_info(binary->module, (int)range->value, &symbol, &start,
                                                 NULL, NULL, NULL));
}

static struct dwarf_index *dwarf_of(struct binary *binary)
{
    if (binary->module && !binary->dwarf_sought) {
        Dwarf *dwarf = dwfl_module_getdwarf(binary->module, &binary->dwarf_bias);
        binary->dwarf = dwarf ? dwarf_index_new(dwarf) : NULL;
        binary->dwarf_sought = true;
    }
    return binary->dwarf;
}

const struct source_lines *binary_lines(struct binary *binary, uint64_t address)
{
    uintptr_t *known = map_at(&binary->by_address, &address, sizeof address);
    if (*known)
        return (const struct source_lines *)*known;
    struct source_lines *lines = xcalloc(1, sizeof *lines);
    if (dwarf_of(binary))
        lines->count =
            dwarf_index_lines(binary->dwarf, address - binary->dwarf_bias, &lines->items);
    if (lines->count == 0)
        *APPEND(lines->items, lines->count) = (struct source_line){0};
    struct source_line *outermost = &lines->items[lines->count - 1];
    uint64_t offset;
    if (!outermost->function)
        outermost->function = symbol_at(binary, address, &offset);

    *APPEND(binary->answers, binary->answer_count) = lines;
    *known = (uintptr_t)lines;
    return lines;
}

static char *name_variable(struct binary *binary, uint64_t address)
{
    uint64_t offset;
    char *name = symbol_at(binary, address, &offset);
    if (!name)
        return NULL;
    Dwarf_Die variable;
    char *member = NULL;
    if (binary->dwarf &&
        dwarf_index_variable(binary->dwarf, address - offset - binary->dwarf_bias, &variable))
        member = member_path(&variable, offset);
    char *whole = member || offset == 0 ? xprintf("%s%s", name, member ? member : "")
                                        : xprintf("%s+0x%" PRIx64, name, offset);
    free(member);
    free(name);
    return whole;
}

/* Remembered, so that a lock keeps its name when later look-ups open more of the DWARF. */
const char *binary_variable(struct binary *binary, uint64_t address)
{
    uintptr_t *known = map_at(&binary->variables, &address, sizeof address);
    char *name = *known ? NULL : name_variable(binary, address);
    if (name)
        *known = (uintptr_t)arena_printf(&binary->variables.entries, "%s", name);
    free(name);
    return (const char *)*known;
}
