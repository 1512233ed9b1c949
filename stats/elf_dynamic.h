/*
 * Reads the dynamic section of an object in memory. It calls nothing, not even strcmp, because a
 * sanitizer's replacement for that may be what is being looked up.
 */
#ifndef STATS_ELF_DYNAMIC_H
#define STATS_ELF_DYNAMIC_H

#include <elf.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct elf_dynamic {
    uintptr_t base;
    const Elf64_Dyn *entries;
    Elf64_Sym *symbols;
    const char *strings;
    const struct gnu_hash *hash;
    const Elf64_Versym *versions;
    const Elf64_Verdef *version_names;
};

/* Returns false if the object has no symbols or no GNU hash table. */
bool elf_dynamic_open(struct elf_dynamic *object, uintptr_t base, const Elf64_Dyn *entries);

/* An entry's value, as a number or as an address. Zero if there is no such entry. */
uintptr_t elf_dynamic_number(const struct elf_dynamic *object, Elf64_Sxword tag);
void *elf_dynamic_pointer(const struct elf_dynamic *object, Elf64_Sxword tag);

size_t elf_symbol_count(const struct elf_dynamic *object);
/* NULL if the symbol has no version. */
const char *elf_symbol_version(const struct elf_dynamic *object, const Elf64_Sym *symbol);

/*
 * The definition that a reference would bind to, or NULL. With no `version` that is the default
 * one, or failing that an old one.
 */
Elf64_Sym *elf_symbol_find(const struct elf_dynamic *object, const char *name, const char *version);

/* Returns the rest of `name`, or NULL if it does not start with `prefix`. */
const char *elf_name_after(const char *name, const char *prefix);
bool elf_name_equal(const char *name, const char *other);

/* The PROT_ flags that a segment asks for. */
int elf_segment_protection(const Elf64_Phdr *segment);

#endif
