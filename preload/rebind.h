/*
 * Some lookups pass over a preloaded library: RTLD_DEEPBIND, dlsym on a handle, RTLD_NEXT from a
 * later library. They all end at libc's symbol table, so that is made to point at our lock
 * functions, in this process's copy of its pages.
 */
#ifndef PRELOAD_REBIND_H
#define PRELOAD_REBIND_H

#include <stdbool.h>

/* Whether this names a function that works on a mutex, a rwlock or a condvar. */
bool is_lock_symbol(const char *name);

/* Does the work once, and returns whether it succeeded. Calls nothing outside the library. */
bool rebind_libc(void);

#endif
