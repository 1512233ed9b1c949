#include "locks/slot.h"

#include "locks/barrier.h"
#include "locks/spin.h"

COLD int slot_wake_watchers(struct slot *slot)
{
    uint32_t watch = slot->watch;
    if ((watch & 1) && atomic_compare_exchange_strong(&slot->watch, &watch, watch + 1)) {
        REACHED("slot watcher woken");
        platform_futex_wake(&slot->watch);
    }
    return 0;
}

enum wait_result slot_watch(struct slot *slot, _Atomic uint64_t *word, uint64_t mask,
                            uint64_t value, bool fenced, struct wait *wait)
{
    if (wait->interruptible)
        thread_self()->watched = slot;
    while ((*word & mask) == value) {
        enum wait_result result = wait_check(wait);
        if (result != WAIT_OK)
            return result;
        uint32_t watch = atomic_fetch_or(&slot->watch, 1) | 1;
        if (!fenced)
            barrier_run();
        if ((*word & mask) != value)
            break;
        if (wait->events->behind_bare_hold)
            wait->events->behind_bare_hold(wait->events);
        wait->events->parks++;
        park(&slot->watch, watch, wait, PLATFORM_FOREVER);
    }
    return WAIT_OK;
}

enum wait_result slot_wait(struct slot *slot, uintptr_t key, bool fenced, struct wait *wait)
{
    struct spin spin;
    if (spin_start(&spin, SPIN_BRIEF_LEVEL, wait)) {
        while (slot_key(slot) == key && spin_again(&spin))
            ;
        wait->events->spin_wins += slot_key(slot) != key;
    }
    return slot_watch(slot, &slot->key, ~SLOT_MARK, key, fenced, wait);
}
