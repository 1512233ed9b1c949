#include "stats/places.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>

#include "stats/catalog.h"
#include "stats/system.h"
#include "stats/unwind.h"

enum {
    KNOWN_MODULE_BITS = 9,
    OWN_FRAMES = 6, /* of this library, between the program and stack_at_release */
};

struct program_headers {
    const ElfW(Phdr) * first;
    size_t count;
};

/* The module of the last address, which is usually that of the next frame too. */
struct cursor {
    uintptr_t start, end, bias;
    uint32_t module;
};

WRITTEN_EARLY _Atomic uint32_t places_epoch;

/* A module's id in the low bits, under a hash of its load and of the epoch. */
static _Atomic uint64_t known_modules[1 << KNOWN_MODULE_BITS];

static bool is_main_program(const struct link_map *map)
{
    return map->l_name[0] == '\0';
}

static unsigned long auxiliary_value(unsigned long type)
{
    int saved = errno;
    unsigned long value = getauxval(type);
    errno = saved;
    return value;
}

static struct program_headers find_program_headers(const struct dl_find_object *object)
{
    const ElfW(Ehdr) *elf = object->dlfo_map_start;
    if (memcmp(elf->e_ident, ELFMAG, SELFMAG) == 0 &&
        elf->e_phoff + elf->e_phnum * sizeof(ElfW(Phdr)) <= SEGMENT_PAGE)
        return (struct program_headers){(const void *)((const char *)elf + elf->e_phoff),
                                        elf->e_phnum};
    /* The loader reports a program with gaps between its segments one segment at a time. */
    if (is_main_program(object->dlfo_link_map))
        return (struct program_headers){(const void *)auxiliary_value(AT_PHDR),
                                        auxiliary_value(AT_PHNUM)};
    return (struct program_headers){NULL, 0};
}

static bool is_loaded(struct program_headers headers, const ElfW(Phdr) * part)
{
    for (const ElfW(Phdr) *load = headers.first; load < headers.first + headers.count; load++)
        if (load->p_type == PT_LOAD && load->p_flags & PF_R && load->p_vaddr <= part->p_vaddr &&
            part->p_vaddr + part->p_memsz <= load->p_vaddr + load->p_memsz)
            return true;
    return false;
}

static void read_build_id(struct module_name *module, const ElfW(Phdr) * notes)
{
    const char *bytes = (const char *)(module->bias + notes->p_vaddr);
    size_t alignment = larger(notes->p_align, sizeof(ElfW(Word)));
    for (size_t at = 0; at + sizeof(ElfW(Nhdr)) <= notes->p_memsz;) {
        const ElfW(Nhdr) *note = (const void *)(bytes + at);
        size_t contents = round_up(at + sizeof *note + note->n_namesz, alignment);
        if (note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof ELF_NOTE_GNU &&
            note->n_descsz <= sizeof module->build_id &&
            contents + note->n_descsz <= notes->p_memsz &&
            memcmp(note + 1, ELF_NOTE_GNU, sizeof ELF_NOTE_GNU) == 0) {
            module->build_id_size = note->n_descsz;
            memcpy(module->build_id, bytes + contents, note->n_descsz);
        }
        at = round_up(contents + note->n_descsz, alignment);
    }
}

static void read_path(char path[MODULE_PATH_SIZE], const struct link_map *map)
{
    const char *name = map->l_name;
    if (is_main_program(map)) {
        /* With no interpreter, the kernel ran the loader itself, and `exe` would name that. */
        if (auxiliary_value(AT_BASE) != 0 &&
            SYSTEM_CALL(SYS_readlinkat, AT_FDCWD, "/proc/self/exe", path, MODULE_PATH_SIZE - 1) > 0)
            return;
        name = (const char *)auxiliary_value(AT_EXECFN);
    }
    if (!name)
        return;
    if (name[0] != '/' && SYSTEM_CALL(SYS_getcwd, path, MODULE_PATH_SIZE) > 0)
        append_text(path, MODULE_PATH_SIZE, "/");
    append_text(path, MODULE_PATH_SIZE, name);
}

static NOINLINE uint32_t add_module(const struct dl_find_object *object)
{
    struct module_name module = {.start = (uintptr_t)object->dlfo_map_start,
                                 .end = (uintptr_t)object->dlfo_map_end,
                                 .bias = object->dlfo_link_map->l_addr};
    read_path(module.path, object->dlfo_link_map);
    struct program_headers headers = find_program_headers(object);
    for (size_t i = 0; i < headers.count; i++)
        if (headers.first[i].p_type == PT_NOTE && is_loaded(headers, &headers.first[i]))
            read_build_id(&module, &headers.first[i]);
    struct stat status = {0};
    if (!module.build_id_size && !SYSTEM_CALL(SYS_newfstatat, AT_FDCWD, module.path, &status, 0)) {
        module.file_size = (uint64_t)status.st_size;
        module.file_mtime_ns = timespec_ns(status.st_mtim);
    }
    size_t size = offsetof(struct module_name, path) + strlen(module.path) + 1;
    return catalog_add(RECORD_MODULE, &module, round_up(size, RECORD_WORD));
}

static uint32_t module_of(const struct dl_find_object *object)
{
    uint64_t load[] = {(uintptr_t)object->dlfo_link_map, (uintptr_t)object->dlfo_map_start,
                       (uintptr_t)object->dlfo_map_end};
    uint64_t hash = hash_words(0, load, sizeof load);
    uint64_t check = (hash + atomic_load(&places_epoch) * GOLDEN_RATIO) & ~(uint64_t)ID_MASK;
    /* Two slots each, or two modules that collide would cost system calls on every stack. */
    size_t home = hash >> (64 - KNOWN_MODULE_BITS);
    uint64_t first = atomic_load(&known_modules[home]);
    uint64_t second = atomic_load(&known_modules[home ^ 1]);
    if ((first ^ check) <= ID_MASK)
        return first & ID_MASK;
    if ((second ^ check) <= ID_MASK)
        return second & ID_MASK;
    uint32_t module = add_module(object);
    if (first)
        atomic_store(&known_modules[home ^ 1], first);
    atomic_store(&known_modules[home], check | module);
    return module;
}

static uint64_t place_near(struct cursor *cursor, uintptr_t address)
{
    if (address < cursor->start || address >= cursor->end) {
        struct dl_find_object object;
        if (_dl_find_object((void *)address, &object) != 0)
            return address;
        *cursor = (struct cursor){(uintptr_t)object.dlfo_map_start, (uintptr_t)object.dlfo_map_end,
                                  object.dlfo_link_map->l_addr, module_of(&object)};
    }
    uint64_t in_file = address - cursor->bias;
    if (!cursor->module || in_file > PLACE_ADDRESS_MASK)
        return address;
    return PLACE_IN_MODULE | (uint64_t)cursor->module << PLACE_MODULE_SHIFT | in_file;
}

uint64_t place_of(uintptr_t address)
{
    return place_near(&(struct cursor){0}, address);
}

uint32_t site_at(uintptr_t pc, enum stats_kind kind)
{
    struct site_name site = {place_of(pc), kind};
    return catalog_add(RECORD_SITE, &site, sizeof site);
}

/* Appends frames to what the stack has. */
static uint32_t add_stack(struct stack_name *stack, const uintptr_t *frames, size_t count)
{
    struct cursor cursor = {0};
    for (size_t i = 0; i < count && stack->depth < STACK_MOST_FRAMES; i++)
        stack->places[stack->depth++] = place_near(&cursor, frames[i]);
    size_t size = offsetof(struct stack_name, places) + stack->depth * sizeof *stack->places;
    return count ? catalog_add(RECORD_STACK, stack, size) : 0;
}

uint32_t stack_from(uintptr_t pc, size_t most_frames)
{
    uintptr_t frames[STACK_MOST_FRAMES];
    struct stack_name stack;
    stack.at_release = false;
    stack.depth = 0;
    return add_stack(&stack, frames, unwind_capture(frames, most_frames, pc));
}

NOINLINE uint32_t stack_at_release(uint32_t site)
{
    const struct site_name *name = catalog_name(site, RECORD_SITE);
    uintptr_t frames[OWN_FRAMES + STACK_MOST_FRAMES];
    void *caller = __builtin_return_address(0);
    struct dl_find_object own;
    if (!name || _dl_find_object(caller, &own) != 0)
        return 0;
    size_t count = unwind_capture(frames, sizeof frames / sizeof *frames, (uintptr_t)caller);
    size_t first = 0;
    while (first < count && frames[first] >= (uintptr_t)own.dlfo_map_start &&
           frames[first] < (uintptr_t)own.dlfo_map_end)
        first++;
    struct stack_name stack = {.at_release = true, .depth = 1, .places = {name->place}};
    return add_stack(&stack, frames + first, count - first);
}
