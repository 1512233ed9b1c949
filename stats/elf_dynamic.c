#include "stats/elf_dynamic.h"

#include <sys/mman.h>

enum {
    VERSION_IS_OLD = 0x8000, /* in a Versym, above the index */
    CHAIN_ENDS = 1,          /* in a chain's entry, in place of the hash's lowest bit */
};

/* The filter is followed by the buckets, and they by a hash for each symbol from `first_symbol`. */
struct gnu_hash {
    uint32_t bucket_count;
    uint32_t first_symbol;
    uint32_t filter_words;
    uint32_t filter_shift;
    uint64_t filter[];
};

const char *elf_name_after(const char *name, const char *prefix)
{
    for (; *prefix; name++, prefix++)
        if (*name != *prefix)
            return NULL;
    return name;
}

bool elf_name_equal(const char *name, const char *other)
{
    const char *rest = elf_name_after(name, other);
    return rest && !*rest;
}

int elf_segment_protection(const Elf64_Phdr *segment)
{
    return (segment->p_flags & PF_R ? PROT_READ : 0) | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
           (segment->p_flags & PF_X ? PROT_EXEC : 0);
}

uintptr_t elf_dynamic_number(const struct elf_dynamic *object, Elf64_Sxword tag)
{
    for (const Elf64_Dyn *entry = object->entries; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

void *elf_dynamic_pointer(const struct elf_dynamic *object, Elf64_Sxword tag)
{
    /* The loader adds the base to some entries of some objects, in place. */
    uintptr_t value = elf_dynamic_number(object, tag);
    return (void *)(value && value < object->base ? object->base + value : value);
}

bool elf_dynamic_open(struct elf_dynamic *object, uintptr_t base, const Elf64_Dyn *entries)
{
    if (!entries)
        return false;
    object->base = base;
    object->entries = entries;
    object->symbols = elf_dynamic_pointer(object, DT_SYMTAB);
    object->strings = elf_dynamic_pointer(object, DT_STRTAB);
    object->hash = elf_dynamic_pointer(object, DT_GNU_HASH);
    object->versions = elf_dynamic_pointer(object, DT_VERSYM);
    object->version_names = elf_dynamic_pointer(object, DT_VERDEF);
    return object->symbols && object->strings && object->hash && object->hash->bucket_count;
}

static const uint32_t *buckets(const struct gnu_hash *table)
{
    return (const uint32_t *)(table->filter + table->filter_words);
}

static uint32_t chain_entry(const struct gnu_hash *table, uint32_t symbol)
{
    return buckets(table)[table->bucket_count + symbol - table->first_symbol];
}

static uint32_t hash_name(const char *name)
{
    uint32_t hash = 5381;
    for (; *name; name++)
        hash = hash * 33 + (unsigned char)*name;
    return hash;
}

size_t elf_symbol_count(const struct elf_dynamic *object)
{
    const struct gnu_hash *table = object->hash;
    uint32_t last = 0;
    for (uint32_t bucket = table->bucket_count; bucket > 0 && !last; bucket--)
        last = buckets(table)[bucket - 1];
    if (!last)
        return table->first_symbol;
    while (!(chain_entry(table, last) & CHAIN_ENDS))
        last++;
    return last + 1;
}

static unsigned version_word(const struct elf_dynamic *object, const Elf64_Sym *symbol)
{
    return object->versions ? object->versions[symbol - object->symbols] : VER_NDX_GLOBAL;
}

const char *elf_symbol_version(const struct elf_dynamic *object, const Elf64_Sym *symbol)
{
    unsigned index = version_word(object, symbol) & ~VERSION_IS_OLD;
    const Elf64_Verdef *version = index > VER_NDX_GLOBAL ? object->version_names : NULL;
    while (version && version->vd_ndx != index)
        version =
            version->vd_next ? (const void *)((const char *)version + version->vd_next) : NULL;
    if (!version)
        return NULL;
    const Elf64_Verdaux *name = (const void *)((const char *)version + version->vd_aux);
    return object->strings + name->vda_name;
}

static bool has_version(const struct elf_dynamic *object, const Elf64_Sym *symbol,
                        const char *wanted)
{
    if (!wanted)
        return !(version_word(object, symbol) & VERSION_IS_OLD);
    const char *version = elf_symbol_version(object, symbol);
    return !version || elf_name_equal(version, wanted);
}

Elf64_Sym *elf_symbol_find(const struct elf_dynamic *object, const char *name, const char *version)
{
    uint32_t hash = hash_name(name);
    uint32_t index = buckets(object->hash)[hash % object->hash->bucket_count];
    Elf64_Sym *other_version = NULL;
    for (bool more = index != 0; more; index++) {
        uint32_t entry = chain_entry(object->hash, index);
        Elf64_Sym *symbol = &object->symbols[index];
        more = !(entry & CHAIN_ENDS);
        if ((entry | CHAIN_ENDS) != (hash | CHAIN_ENDS) || symbol->st_shndx == SHN_UNDEF ||
            !elf_name_equal(object->strings + symbol->st_name, name))
            continue;
        if (has_version(object, symbol, version))
            return symbol;
        other_version = symbol;
    }
    return version ? NULL : other_version;
}
