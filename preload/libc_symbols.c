#include "preload/libc_symbols.h"

#include <gnu/lib-names.h>
#include <link.h>

#include "locks/platform.h"

enum {
    MOST_REDIRECTED = 160 /* glibc 2.36 has about 100 lock symbols, counting each version */
};

/* What the redirected symbols' values were. Entries are only ever added. */
static struct {
    uint32_t symbol;
    uint32_t value;
} originals[MOST_REDIRECTED];
static _Atomic size_t original_count;

extern HIDDEN const Elf64_Ehdr __ehdr_start;

static bool open_map(struct elf_dynamic *object, const struct link_map *map)
{
    return elf_dynamic_open(object, map->l_addr, map->l_ld);
}

static bool is_libc(const struct link_map *map)
{
    struct elf_dynamic object;
    return open_map(&object, map) &&
           elf_name_equal(object.strings + elf_dynamic_number(&object, DT_SONAME), LIBC_SO);
}

/* The list needs no lock as far as libc: what was loaded at the start is never unloaded. */
static const struct link_map *libc_map(void)
{
    static const struct link_map *_Atomic found;
    const struct link_map *map = atomic_load_explicit(&found, memory_order_relaxed);
    if (map)
        return map;
    for (map = _r_debug.r_map; map && !is_libc(map);)
        map = map->l_next;
    atomic_store_explicit(&found, map, memory_order_relaxed);
    return map;
}

bool libc_open(struct elf_dynamic *libc)
{
    const struct link_map *map = libc_map();
    return map && open_map(libc, map);
}

bool own_library_open(struct elf_dynamic *library)
{
    return elf_dynamic_open(library, (uintptr_t)&__ehdr_start, _DYNAMIC);
}

static void *function_at(const struct elf_dynamic *object, const Elf64_Sym *symbol, uintptr_t value)
{
    uintptr_t address = object->base + value;
    if (ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC)
        return ((void *(*)(void))address)();
    return (void *)address;
}

static uintptr_t original_value(const struct elf_dynamic *libc, const Elf64_Sym *symbol)
{
    /* Both pair with libc_symbol_redirect(): whoever sees a new value sees the old one's entry. */
    uintptr_t value = __atomic_load_n(&symbol->st_value, __ATOMIC_ACQUIRE);
    size_t count = atomic_load_explicit(&original_count, memory_order_acquire);
    for (size_t i = 0; i < count; i++)
        if (&libc->symbols[originals[i].symbol] == symbol)
            return originals[i].value;
    return value;
}

void *libc_symbol(const char *name)
{
    struct elf_dynamic libc;
    const Elf64_Sym *symbol = libc_open(&libc) ? elf_symbol_find(&libc, name, NULL) : NULL;
    return symbol ? function_at(&libc, symbol, original_value(&libc, symbol)) : NULL;
}

void *next_symbol(const char *name)
{
    const struct link_map *libc = libc_map();
    bool past_us = false;
    for (const struct link_map *map = _r_debug.r_map; map && map != libc; map = map->l_next) {
        struct elf_dynamic object;
        const Elf64_Sym *symbol =
            past_us && open_map(&object, map) ? elf_symbol_find(&object, name, NULL) : NULL;
        if (symbol)
            return function_at(&object, symbol, symbol->st_value);
        past_us |= map->l_ld == _DYNAMIC;
    }
    return libc_symbol(name);
}

bool libc_symbol_redirect(const struct elf_dynamic *libc, Elf64_Sym *symbol, uintptr_t target)
{
    /* The loader adds the base back, and the sum wraps. */
    uintptr_t value = target - libc->base;
    if (symbol->st_value == value)
        return true;
    size_t count = atomic_load_explicit(&original_count, memory_order_relaxed);
    if (count == MOST_REDIRECTED || symbol->st_value > UINT32_MAX ||
        ELF64_ST_TYPE(symbol->st_info) != STT_FUNC)
        return false;
    originals[count].symbol = (uint32_t)(symbol - libc->symbols);
    originals[count].value = (uint32_t)symbol->st_value;
    atomic_store_explicit(&original_count, count + 1, memory_order_release);
    __atomic_store_n(&symbol->st_value, value, __ATOMIC_RELEASE);
    return true;
}
