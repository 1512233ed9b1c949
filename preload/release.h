/* The general path of every release. */
#ifndef PRELOAD_RELEASE_H
#define PRELOAD_RELEASE_H

#include "preload/runtime.h"
#include "stats/record.h"

/* Calls `unlock`, after which the lock may be gone, and counts the end of the hold. */
ALWAYS_INLINE int release(int (*unlock)(void *lock), void *lock, struct stats_note *note,
                          enum lock_waiters waiters)
{
    if (!runtime_options.stats || stats_quick_release(lock, waiters))
        return unlock(lock);
    struct stats_release counted;
    stats_releasing(&counted, lock, note, waiters);
    int result = unlock(lock);
    stats_released(&counted);
    return result;
}

#endif
