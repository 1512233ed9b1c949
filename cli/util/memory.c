#include "cli/util/memory.h"

#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    ARENA_BLOCK_SIZE = 32 * 1024
};

struct arena_block {
    struct arena_block *older;
    size_t used;
    size_t size;
    alignas(max_align_t) char bytes[];
};

/* Not die(), which allocates. */
static _Noreturn void out_of_memory(void)
{
    fputs("lockstat: out of memory\n", stderr);
    exit(EXIT_TROUBLE);
}

static void *checked(void *memory)
{
    if (!memory)
        out_of_memory();
    return memory;
}

void *xcalloc(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size ? size : 1));
}

void *xrealloc(void *memory, size_t size)
{
    return checked(realloc(memory, size));
}

char *xstrdup(const char *text)
{
    return checked(strdup(text));
}

char *xvprintf(const char *format, va_list args)
{
    char *text;
    if (vasprintf(&text, format, args) < 0)
        out_of_memory();
    return text;
}

char *xprintf(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = xvprintf(format, args);
    va_end(args);
    return text;
}

/* The capacity is never stored: it is at least the count, rounded up to a power of two. */
static bool is_full(const void *array, size_t count)
{
    return !array || (count & (count - 1)) == 0;
}

void *array_grow(void *array, size_t count, size_t size)
{
    if (is_full(array, count))
        array = checked(reallocarray(array, count ? 2 * count : 1, size));
    memset((char *)array + count * size, 0, size);
    return array;
}

void array_sort(void *array, size_t count, size_t size, int (*compare)(const void *, const void *))
{
    if (count > 1)
        qsort(array, count, size, compare);
}

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    size_t needed;
    if (__builtin_mul_overflow(count, size, &needed) || needed > (size_t)-1 / 2)
        out_of_memory();
    needed = (needed + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);

    struct arena_block *block = arena->newest;
    if (!block || block->size - block->used < needed) {
        size_t room = needed > ARENA_BLOCK_SIZE ? needed : ARENA_BLOCK_SIZE;
        block = xcalloc(1, sizeof *block + room);
        block->older = arena->newest;
        block->size = room;
        arena->newest = block;
    }
    block->used += needed;
    return block->bytes + block->used - needed;
}

void *arena_copy(struct arena *arena, const void *bytes, size_t size)
{
    void *copy = arena_alloc(arena, 1, size);
    return size ? memcpy(copy, bytes, size) : copy;
}

char *arena_vprintf(struct arena *arena, const char *format, va_list args)
{
    char *text = xvprintf(format, args);
    char *copy = arena_copy(arena, text, strlen(text) + 1);
    free(text);
    return copy;
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *text = arena_vprintf(arena, format, args);
    va_end(args);
    return text;
}

void *arena_grow(struct arena *arena, void *array, size_t count, size_t size)
{
    if (!is_full(array, count))
        return array;
    void *larger = arena_alloc(arena, count ? 2 * count : 1, size);
    return array ? memcpy(larger, array, count * size) : larger;
}

void arena_free(struct arena *arena)
{
    while (arena->newest) {
        struct arena_block *block = arena->newest;
        arena->newest = block->older;
        free(block);
    }
}
