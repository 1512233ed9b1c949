#include "stats/holds.h"

static uint32_t overflow_end(const struct stats_thread *thread)
{
    return __atomic_load_n(&thread->overflow_end, __ATOMIC_RELAXED);
}

static void set_overflow_end(struct stats_thread *thread, uint32_t end)
{
    __atomic_store_n(&thread->overflow_end, end, __ATOMIC_RELAXED);
}

struct held *holds_find(const struct stats_thread *thread, const void *lock)
{
    struct held *table = thread->record->held;
    for (uint32_t i = overflow_end(thread); i-- > HELD_SLOTS;)
        if (held_lock(&table[i]) == lock)
            return &table[i];
    struct held *slot = held_slot(table, lock);
    return held_lock(slot) == lock ? slot : NULL;
}

static struct held *claim_overflow(struct stats_thread *thread)
{
    struct held *table = thread->record->held;
    uint32_t end = overflow_end(thread);
    if (end < HELD_MOST) {
        set_overflow_end(thread, end + 1);
        return &table[end];
    }
    for (uint32_t i = HELD_SLOTS; i < HELD_MOST; i++)
        if (!held_lock(&table[i]))
            return &table[i];
    /* The old ones give way, since they may be locks that were freed while held. */
    segment_leave_out(thread->segment, LEFT_OUT_HOLDS);
    return &table[HELD_SLOTS + thread->evictions++ % (HELD_MOST - HELD_SLOTS)];
}

struct held *holds_claim(struct stats_thread *thread, const void *lock, bool shared)
{
    struct held *slot = held_slot(thread->record->held, lock);
    if (likely(!held_lock(slot)))
        return slot;
    /* An entry for a lock that has just been taken exclusively is a hold that ended unseen. */
    struct held *stale = shared ? NULL : holds_find(thread, lock);
    return stale ? stale : claim_overflow(thread);
}

void holds_remove(struct stats_thread *thread, struct held *held)
{
    held_set_word(held, 0);
    uint32_t end = overflow_end(thread);
    while (end > HELD_SLOTS && !held_word(&thread->record->held[end - 1]))
        end--;
    set_overflow_end(thread, end);
}

void holds_remove_from_owner(const void *lock, struct stats_note *note)
{
    uint32_t mark = note ? atomic_load_explicit(&note->holder, memory_order_relaxed) : 0;
    const struct stats_thread *owner = mark & MARK_FLAGS ? NULL : thread_with_tag(mark);
    struct held *held = owner ? holds_find(owner, lock) : NULL;
    uint64_t word = held ? held_word(held) : 0;
    if (held && (word & ~HELD_DETAILED) == (uintptr_t)lock)
        atomic_compare_exchange_strong(&held->lock, &word, 0);
}

void holds_watch_slot(struct stats_thread *thread, const void *lock)
{
    struct held *slot = held_slot(thread->record->held, lock);
    if (!held_word(slot))
        held_set_word(slot, HELD_DETAILED);
}
