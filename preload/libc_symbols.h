/*
 * glibc's own functions, found without the loader's help. Nothing here takes a lock, allocates or
 * changes errno, so it may be called before constructors and from inside dlsym or malloc.
 */
#ifndef PRELOAD_LIBC_SYMBOLS_H
#define PRELOAD_LIBC_SYMBOLS_H

#include "stats/elf_dynamic.h"

/*
 * The default version of a function, past every interposer, or NULL if this glibc has none. A name
 * that glibc keeps only for old programs gives its old version.
 */
void *libc_symbol(const char *name);

/* What would be called without this library: a later interposer's function, or else glibc's. */
void *next_symbol(const char *name);

bool libc_open(struct elf_dynamic *libc);
bool own_library_open(struct elf_dynamic *library);

/*
 * Makes one of libc's symbols stand for `target`, in the loader's eyes but not in libc_symbol()'s.
 * The caller has made the table writable, and is the only one to call this.
 */
bool libc_symbol_redirect(const struct elf_dynamic *libc, Elf64_Sym *symbol, uintptr_t target);

#endif
