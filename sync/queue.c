/*
 * The bounded queue: a ring under one lock, with a condition for each side. The lock is only ever
 * held for a copy, so a call's wait applies to the conditions alone, and a try fails only on a
 * queue that really is full or empty.
 */
#include <stdlib.h>
#include <string.h>

#include "sync/lock.h"

struct ring {
    size_t capacity, item_size;
    struct lock lock;
    char *items;
    size_t first;
    _Atomic size_t size; /* written under the lock */
    bool closed;
    struct condition not_full, not_empty;
};
SYNC_FITS(struct ring, lockstat_queue_t);

static int allocate(struct ring *ring)
{
    if (!ring->capacity || !ring->item_size)
        return EINVAL;
    int old_errno = errno;
    ring->items = FAILS("queue items") ? NULL : reallocarray(NULL, ring->capacity, ring->item_size);
    errno = old_errno;
    return ring->items ? 0 : ENOMEM;
}

static size_t size_of(const struct ring *ring)
{
    return atomic_load_explicit(&ring->size, memory_order_relaxed);
}

static size_t index_after(const struct ring *ring, size_t steps)
{
    size_t index = ring->first + steps;
    return index < ring->capacity ? index : index - ring->capacity;
}

/* Waits for as long as the queue is open and has this size. */
static int await_change(struct ring *ring, size_t size, struct condition *condition,
                        lockstat_wait_t wait, uintptr_t site)
{
    int error = 0;
    while (!error && !ring->closed && size_of(ring) == size) {
        wait = sync_wait_start(wait);
        error = condition_wait(condition, &ring->lock, ring, wait, site);
    }
    return error;
}

static void resize(struct ring *ring, size_t size, struct condition *other_side, uintptr_t site)
{
    atomic_store_explicit(&ring->size, size, memory_order_relaxed);
    if (cond_has_waiters(&other_side->cond))
        condition_signal(other_side, &ring->lock, ring, false, site);
}

static int put(struct ring *ring, const void *item, lockstat_wait_t wait, uintptr_t site)
{
    int error = ring->items ? 0 : allocate(ring);
    if (error || (error = await_change(ring, ring->capacity, &ring->not_full, wait, site)))
        return error;
    if (ring->closed)
        return EPIPE;
    memcpy(ring->items + index_after(ring, size_of(ring)) * ring->item_size, item, ring->item_size);
    resize(ring, size_of(ring) + 1, &ring->not_empty, site);
    return 0;
}

static int take(struct ring *ring, void *item, lockstat_wait_t wait, uintptr_t site)
{
    int error = await_change(ring, 0, &ring->not_empty, wait, site);
    if (error)
        return error;
    if (!size_of(ring))
        return EPIPE;
    memcpy(item, ring->items + ring->first * ring->item_size, ring->item_size);
    ring->first = index_after(ring, 1);
    resize(ring, size_of(ring) - 1, &ring->not_full, site);
    return 0;
}

static int enter(struct ring *ring, lockstat_wait_t wait, uintptr_t site)
{
    int error = sync_wait_is_plain(wait) ? 0 : sync_wait_check(wait);
    return error ? error : lock_acquire(&ring->lock, LOCKSTAT_FOREVER, site, false);
}

static int leave(struct ring *ring, int result)
{
    lock_release(&ring->lock);
    return result;
}

int lockstat_queue_init(lockstat_queue_t *queue, size_t capacity, size_t item_size)
{
    struct ring *ring = (struct ring *)queue;
    *queue = (lockstat_queue_t)LOCKSTAT_QUEUE_INIT(capacity, item_size);
    sync_initialised(SYNC_SITE, &ring->lock, &ring->lock.note);
    return allocate(ring);
}

int lockstat_queue_destroy(lockstat_queue_t *queue)
{
    struct ring *ring = (struct ring *)queue;
    if (lock_destroy(&ring->lock))
        return EBUSY;
    free(ring->items);
    *queue = (lockstat_queue_t)LOCKSTAT_QUEUE_INIT(ring->capacity, ring->item_size);
    return 0;
}

int lockstat_queue_put(lockstat_queue_t *queue, const void *item, lockstat_wait_t wait)
{
    struct ring *ring = (struct ring *)queue;
    int error = enter(ring, wait, SYNC_SITE);
    return error ? error : leave(ring, put(ring, item, wait, SYNC_SITE));
}

int lockstat_queue_take(lockstat_queue_t *queue, void *item, lockstat_wait_t wait)
{
    struct ring *ring = (struct ring *)queue;
    int error = enter(ring, wait, SYNC_SITE);
    return error ? error : leave(ring, take(ring, item, wait, SYNC_SITE));
}

int lockstat_queue_close(lockstat_queue_t *queue)
{
    struct ring *ring = (struct ring *)queue;
    enter(ring, LOCKSTAT_FOREVER, SYNC_SITE);
    ring->closed = true;
    condition_signal(&ring->not_full, &ring->lock, ring, true, SYNC_SITE);
    condition_signal(&ring->not_empty, &ring->lock, ring, true, SYNC_SITE);
    return leave(ring, 0);
}

size_t lockstat_queue_size(const lockstat_queue_t *queue)
{
    return size_of((const struct ring *)queue);
}
