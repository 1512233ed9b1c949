/*
 * glibc's own functions, found without the loader's help. Nothing here takes a lock, allocates or
 * changes errno, so it may be called before constructors and from inside dlsym or malloc.
 */
#ifndef PRELOAD_LIBC_SYMBOLS_H
#define PRELOAD_LIBC_SYMBOLS_H

/*
 * The default version of a function, past every interposer, or NULL if this glibc has none. A name
 * that glibc keeps only for old programs gives its old version.
 */
void *libc_symbol(const char *name);

#endif
