/*
 * Holding a lock without writing to it. The thread stores the lock's key in a slot of its own
 * record and then checks that the lock still allows this. Whoever wants the lock changes it, runs
 * the barrier and looks in the slot. A store that comes late only ever reaches the thread's own
 * record, and a release never touches the lock.
 *
 * Each lock maps to one slot. When another lock is in it, the caller locks the ordinary way.
 *
 * `watch` is odd while a thread sleeps until the slot empties. It only counts up, so that a
 * sleeper cannot mistake a later watcher's mark for its own.
 */
#ifndef LOCKS_SLOT_H
#define LOCKS_SLOT_H

#include "locks/fault.h"
#include "locks/park.h"

ALWAYS_INLINE struct slot *slot_for(struct thread *thread, const void *lock)
{
    /* One shift of the hash, where gcc would make two of an index. */
    uint32_t offset = address_hash(lock, THREAD_SLOT_BITS + 4) & -(uint32_t)sizeof(struct slot);
    return (struct slot *)((char *)thread->slots + offset);
}

/* May be added to a key, to say something to the hold's own release. All else ignores it. */
#define SLOT_MARK ((uintptr_t)1)

ALWAYS_INLINE uintptr_t slot_contents(struct slot *slot)
{
    /* Acquire: pairs with whichever release emptied the slot. */
    return atomic_load_explicit(&slot->key, memory_order_acquire);
}

ALWAYS_INLINE uintptr_t slot_key(struct slot *slot)
{
    return slot_contents(slot) & ~SLOT_MARK;
}

/*
 * For the slot's own thread. Fails if it is in use. The first test keeps the swap, which writes
 * even when it fails, from undoing another thread's slot_take; the swap, from overwriting what a
 * signal handler has put there since, when only that handler could have.
 */
ALWAYS_INLINE bool slot_fill(struct slot *slot, uintptr_t key)
{
    if (unlikely(slot_contents(slot)))
        return false;
    RACE("slot found empty");
    /* Also a compiler barrier, which pairs with barrier_run() in whoever then reads the slot. */
    bool filled = platform_local_swap(&slot->key, 0, key);
    RACE("slot filled");
    return filled;
}

/* These return 0, so that an unlock function can end by jumping to them. */
int slot_wake_watchers(struct slot *slot);

ALWAYS_INLINE int slot_emptied(struct slot *slot)
{
    compiler_barrier(); /* pairs with barrier_run() in slot_watch */
    RACE("slot emptied");
    if (unlikely(atomic_load_explicit(&slot->watch, memory_order_relaxed) & 1))
        return slot_wake_watchers(slot);
    return 0;
}

/* For the slot's own thread, when nobody else can be emptying it. slot_emptied must follow. */
ALWAYS_INLINE void slot_empty(struct slot *slot)
{
    /* Release: pairs with slot_key. */
    atomic_store_explicit(&slot->key, 0, memory_order_release);
}

ALWAYS_INLINE int slot_clear(struct slot *slot)
{
    slot_empty(slot);
    return slot_emptied(slot);
}

/* For any thread. Returns false if the slot did not hold the key. */
ALWAYS_INLINE bool slot_take(struct slot *slot, uintptr_t key)
{
    uintptr_t contents = slot_contents(slot);
    if ((contents & ~SLOT_MARK) != key || !atomic_compare_exchange_strong(&slot->key, &contents, 0))
        return false;
    slot_emptied(slot);
    return true;
}

/*
 * Spins, then sleeps, until the slot no longer holds the key. `fenced` says that it is emptied with
 * an atomic instruction, so no barrier is needed.
 */
enum wait_result slot_wait(struct slot *slot, uintptr_t key, bool fenced, struct wait *wait);

#endif
