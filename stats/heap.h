/*
 * The library's private heap: a hidden jemalloc, started by the first call. Neither function enters
 * the host's malloc, changes errno or is a cancellation point, and both work in the child of a fork
 * and in a signal handler. They are for rare paths: each makes three system calls.
 */
#ifndef STATS_HEAP_H
#define STATS_HEAP_H

#include <stddef.h>

/* Zeroed memory, or NULL. */
void *heap_alloc(size_t size);
/* Accepts NULL. */
void heap_free(void *memory);

#endif
