/*
 * Reads a stack without trusting the unwind tables: a wrong rule, or the rubbish above a
 * coroutine's first frame, gives a failed read and never a fault.
 */
#ifndef STATS_UNWIND_MEMORY_H
#define STATS_UNWIND_MEMORY_H

#include "locks/platform.h"

/* Words that are known to be readable, for the length of one walk. */
struct stack_window {
    uintptr_t start;
    uintptr_t size;
};

/* `sp` is the calling thread's stack pointer. */
struct stack_window stack_window_open(uintptr_t sp);
/* A window that holds `address`, or an empty one. On a coroutine's stack, one system call. */
struct stack_window stack_window_at(uintptr_t address);

/* Other functions' frames have red zones in a sanitized build. */
#define READS_ANY_FRAME __attribute__((no_sanitize("address", "thread")))

READS_ANY_FRAME static inline bool stack_read(struct stack_window *window, uintptr_t address,
                                              uintptr_t *value)
{
    if (unlikely(address - window->start >= window->size))
        *window = stack_window_at(address);
    if (unlikely(!window->size || address % sizeof *value))
        return false;
    *value = *(const uintptr_t *)address;
    return true;
}

#endif
