/* Allocation that exits instead of failing, growing arrays, and arenas. All memory is zeroed. */
#ifndef CLI_UTIL_MEMORY_H
#define CLI_UTIL_MEMORY_H

#include "cli/util/error.h"

#include <stdarg.h>
#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define NEVER_NULL __attribute__((returns_nonnull))

NEVER_NULL void *xcalloc(size_t count, size_t size);
NEVER_NULL void *xrealloc(void *memory, size_t size); /* does not zero */
NEVER_NULL char *xstrdup(const char *text);
NEVER_NULL char *xprintf(const char *format, ...) PRINTF_LIKE(1, 2);
NEVER_NULL char *xvprintf(const char *format, va_list args) PRINTF_LIKE(1, 0);

/*
 * Adds a zeroed element to `array`, which starts as NULL and is freed with free(), adds one to
 * `count`, and gives a pointer to the element. Earlier elements may move.
 */
#define APPEND(array, count)                                                                       \
    ((array) = array_grow((array), (count), sizeof(__typeof__(*(array)))), &(array)[(count)++])
NEVER_NULL void *array_grow(void *array, size_t count, size_t size);

/* qsort that accepts an empty array at NULL. */
#define SORT(array, count, compare)                                                                \
    array_sort((array), (count), sizeof(__typeof__(*(array))), (compare))
void array_sort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *));
/* -1, 0 or 1, for a comparison function. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* Many allocations that are freed at once. All zeroes is an empty arena. */
struct arena {
    struct arena_block *newest;
};

NEVER_NULL void *arena_alloc(struct arena *arena, size_t count, size_t size);
NEVER_NULL void *arena_copy(struct arena *arena, const void *bytes, size_t size);
NEVER_NULL char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
NEVER_NULL char *arena_vprintf(struct arena *arena, const char *format, va_list args)
    PRINTF_LIKE(2, 0);
/* APPEND, for an array that lives in an arena. */
#define ARENA_APPEND(arena, array, count)                                                          \
    ((array) = arena_grow((arena), (array), (count), sizeof(__typeof__(*(array)))),                \
     &(array)[(count)++])
NEVER_NULL void *arena_grow(struct arena *arena, void *array, size_t count, size_t size);
void arena_free(struct arena *arena);

#endif
