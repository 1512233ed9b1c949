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

static enum wait_result slot_watch(struct slot *slot, uintptr_t key, bool fenced, struct wait *wait)
{
    if (wait->interruptible)
        thread_self()->watched = slot;
    while (slot_key(slot) == key) {
        enum wait_result result = wait_check(wait);
        if (result != WAIT_OK)
            return result;
        uint32_t watch = atomic_fetch_or(&slot->watch, 1) | 1;
        if (!fenced)
            barrier_run();
        if (slot_key(slot) != key)
            break;
        if (wait->events->before_sleep)
            wait->events->before_sleep(wait->events, true);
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
    return slot_watch(slot, key, fenced, wait);
}
