/*
 * The read-write locks that this thread is reading, and how often each. The first few are kept in
 * the thread's own storage. More go to the heap, which is given back with the last hold, so that
 * nothing has to run at thread exit.
 */
#ifndef SYNC_READ_HOLDS_H
#define SYNC_READ_HOLDS_H

#include "locks/platform.h"

enum {
    READ_HOLDS_NEAR = 6
};

struct read_hold {
    const void *lock;
    uint32_t count;
};

struct read_holds {
    uint32_t used, far_capacity;
    struct read_hold *far; /* all of them, unless NULL */
    struct read_hold near[READ_HOLDS_NEAR];
};

extern HIDDEN THREAD_LOCAL struct read_holds read_holds;

bool read_holds_grow(void);
void read_holds_shrink(void);

ALWAYS_INLINE struct read_hold *read_holds_all(void)
{
    return unlikely(read_holds.far) ? read_holds.far : read_holds.near;
}

ALWAYS_INLINE struct read_hold *read_holds_find(const void *lock)
{
    struct read_hold *all = read_holds_all();
    for (uint32_t i = read_holds.used; i-- > 0;)
        if (all[i].lock == lock)
            return &all[i];
    return NULL;
}

/* Must succeed before read_holds_add. */
ALWAYS_INLINE bool read_holds_reserve(void)
{
    return likely(read_holds.used < READ_HOLDS_NEAR) || read_holds.used < read_holds.far_capacity ||
           read_holds_grow();
}

ALWAYS_INLINE void read_holds_add(const void *lock)
{
    read_holds_all()[read_holds.used++] = (struct read_hold){lock, 1};
}

ALWAYS_INLINE void read_holds_remove(struct read_hold *hold)
{
    struct read_hold *last = &read_holds_all()[--read_holds.used];
    if (unlikely(hold != last))
        *hold = *last;
    if (unlikely(read_holds.far) && !read_holds.used)
        read_holds_shrink();
}

#endif
