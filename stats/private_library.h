/*
 * Maps a copy of a shared library that the loader knows nothing of. Unlike dlopen it takes no lock
 * and calls no malloc, none of the copy's symbols can become global, and its imports are ours to
 * choose without affecting a host that uses the same library.
 *
 * It suits plain C only: no constructor is run, no dependency is loaded, and TLS does not work.
 */
#ifndef STATS_PRIVATE_LIBRARY_H
#define STATS_PRIVATE_LIBRARY_H

#include "stats/elf_dynamic.h"

/* Returns the address to use for a symbol that the library needs and does not define. */
typedef uintptr_t private_import(const char *name, bool weak);

/* The copy stays for good. On failure nothing is left mapped. Keeps errno and no descriptor. */
bool private_library_map(struct elf_dynamic *library, const char *path, private_import *import);

/* NULL if there is no such symbol. */
void *private_library_symbol(const struct elf_dynamic *library, const char *name);

#endif
