/* The stripes start at the first cache line inside the object. A set of them is a word of bits. */
#include <string.h>

#include "sync/lock.h"

enum {
    STRIPE_BITS = 6
};
_Static_assert(LOCKSTAT_STRIPES == 1 << STRIPE_BITS && sizeof(lockstat_lock_t) == CACHE_LINE,
               "one line and one bit for each stripe");

static struct lock *stripe(lockstat_striped_t *striped, unsigned index)
{
    size_t padding = -(uintptr_t)striped % CACHE_LINE;
    return (struct lock *)((char *)striped + padding + (size_t)index * CACHE_LINE);
}

static unsigned index_of(uint64_t key)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    return (unsigned)(key * golden_ratio >> (64 - STRIPE_BITS));
}

static uint64_t set_of(const uint64_t *keys, size_t count)
{
    uint64_t set = keys ? 0 : UINT64_MAX;
    for (size_t i = 0; keys && i < count; i++)
        set |= UINT64_C(1) << index_of(keys[i]);
    return set;
}

static struct lock *lowest(lockstat_striped_t *striped, uint64_t set)
{
    return stripe(striped, (unsigned)__builtin_ctzll(set));
}

static void release_set(lockstat_striped_t *striped, uint64_t set)
{
    for (; set; set &= set - 1)
        lock_release(lowest(striped, set));
}

int lockstat_striped_init(lockstat_striped_t *striped)
{
    memset(striped, 0, sizeof *striped);
    for (unsigned i = 0; i < LOCKSTAT_STRIPES; i++)
        sync_initialised(SYNC_SITE, stripe(striped, i), &stripe(striped, i)->note);
    return 0;
}

int lockstat_striped_destroy(lockstat_striped_t *striped)
{
    for (unsigned i = 0; i < LOCKSTAT_STRIPES; i++)
        if (lock_destroy(stripe(striped, i)))
            return EBUSY;
    return 0;
}

lockstat_lock_t *lockstat_striped_lock(lockstat_striped_t *striped, uint64_t key)
{
    return (lockstat_lock_t *)stripe(striped, index_of(key));
}

int lockstat_striped_acquire(lockstat_striped_t *striped, const uint64_t *keys, size_t count,
                             lockstat_wait_t wait)
{
    uint64_t set = set_of(keys, count);
    wait = sync_wait_start(wait);
    for (uint64_t rest = set; rest; rest &= rest - 1) {
        int error = lock_acquire(lowest(striped, rest), wait, SYNC_SITE, false);
        if (error) {
            REACHED("stripes given back");
            release_set(striped, set & ~rest);
            return error;
        }
    }
    return 0;
}

int lockstat_striped_release(lockstat_striped_t *striped, const uint64_t *keys, size_t count)
{
    uint64_t set = set_of(keys, count);
    for (uint64_t rest = set; rest; rest &= rest - 1)
        if (!lock_holds(lowest(striped, rest)))
            return EPERM;
    release_set(striped, set);
    return 0;
}
