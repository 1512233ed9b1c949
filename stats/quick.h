/* The hot path of stats/record.h. It reads only the thread's own memory, and never waits. */
#ifndef STATS_QUICK_H
#define STATS_QUICK_H

#include "locks/events.h"
#include "locks/platform.h"
#include "stats/layout.h"

/* Eight bytes inside a lock, zero at first, that are the writer's. NULL where there is no room. */
struct stats_note {
    _Atomic uint32_t holder; /* the mark of the hold that is, or was last */
    _Atomic uint32_t origin; /* see stats/groups.c */
};

/* What a row is for: a kind, or this. */
enum {
    USE_SIGNAL = STATS_KIND_COUNT
};

struct site_slot {
    uint64_t key; /* 0: free */
    struct row *row;
};

/* A search does not wrap round, which would cost the hot path registers; it runs into a tail. */
#define SITE_SLOTS_WITH_TAIL(homes) ((homes) + (homes) / 2)

/* Open addressing, at most half full. One that is replaced stays mapped for interrupted readers. */
struct site_table {
    uint64_t mask; /* of a slot's offset in bytes */
    uint64_t count;
    struct site_slot slots[];
};

enum {
    SHORTCUTS = 256
};

/*
 * A thread's way in. Doors lie in pages that the kernel zeroes in a child, so that even a child of
 * a raw clone finds its door shut and does not count into its parent's segment.
 */
struct stats_door {
    _Atomic(struct site_table *) sites; /* NULL sends every acquisition to the general path */
    struct held *held;
    struct stats_thread *thread;
    /*
     * The rows last used on the general path, by the low byte of their call's address. Each is a
     * distance from the door, so that one never set leads to `blank`, and needs no test of its own.
     */
    char blank[offsetof(struct row, unlisted_mark) - 3 * sizeof(void *)];
    _Atomic uintptr_t shortcuts[SHORTCUTS];
};

_Static_assert(offsetof(struct stats_door, blank) <= offsetof(struct row, site_key),
               "a door, read as a row, has no key");

extern HIDDEN THREAD_LOCAL struct stats_door *stats_door;

struct stats_ticket {
    struct row *row;
    struct held *held;
    enum stats_kind kind;
};

/* `use` is a kind, or a number that follows them. A user-space address leaves room for it. */
ALWAYS_INLINE uint64_t site_key(uintptr_t pc, unsigned use)
{
    return use ? pc * 16 + use + (UINT64_C(1) << 63) : pc;
}

/* The slot that has the key, or else the free one where it belongs. */
ALWAYS_INLINE struct site_slot *site_slot(struct site_table *table, uint64_t key)
{
    /* A 32-bit multiplier fits in the instruction. Its upper product bits are the well mixed. */
    uint64_t offset = ((uint32_t)key * UINT64_C(0x61c88647)) >> 24;
    struct site_slot *slot = (void *)((char *)table->slots + (offset & table->mask));
    while (unlikely(slot->key != key) && slot->key)
        slot++;
    return slot;
}

ALWAYS_INLINE struct held *held_slot(struct held *table, const void *lock)
{
    return &table[address_hash(lock, HELD_SLOT_BITS)];
}

ALWAYS_INLINE uint64_t held_word(const struct held *held)
{
    return atomic_load_explicit(&held->lock, memory_order_relaxed);
}

ALWAYS_INLINE void held_set_word(struct held *held, uint64_t word)
{
    /* Release: a reader that sees the lock sees who holds it. */
    atomic_store_explicit(&held->lock, word, memory_order_release);
}

/* The row only if its site_key is the call's. */
ALWAYS_INLINE struct row *row_by_shortcut(struct stats_door *door, uintptr_t pc)
{
    return (struct row *)platform_add_loaded((uintptr_t)door, &door->shortcuts[pc % SHORTCUTS]);
}

ALWAYS_INLINE bool stats_quick_row(struct stats_ticket *ticket, uintptr_t pc, unsigned use)
{
    struct stats_door *door = stats_door;
    uint64_t key = site_key(pc, use);
    ticket->held = door->held;
    ticket->kind = use;
    ticket->row = row_by_shortcut(door, pc);
    if (likely(ticket->row->site_key == key))
        return true;
    struct site_table *sites = atomic_load_explicit(&door->sites, memory_order_acquire);
    if (unlikely(!sites))
        return false;
    const struct site_slot *slot = site_slot(sites, key);
    if (unlikely(slot->key != key))
        return false;
    ticket->row = slot->row;
    return true;
}

/* The first half of stats_quick_begin, and all that a call which takes no new hold needs. */
ALWAYS_INLINE bool stats_quick_site(struct stats_ticket *ticket, uintptr_t pc, unsigned use)
{
    return stats_quick_row(ticket, pc, use) && likely(ticket->row->countdown > 0);
}

/*
 * A hold on a mutex's bare paths goes unlisted: it is in no table, and its release needs no call
 * unless somebody waits. The note names the holder, and a waiter can do with that.
 */
ALWAYS_INLINE bool stats_unlisted_begin(struct stats_ticket *ticket, uintptr_t pc)
{
    return stats_quick_row(ticket, pc, STATS_MUTEX) && likely(--ticket->row->countdown >= 0);
}

/* The same in fewer instructions. It also fails where another site has the shortcut. */
ALWAYS_INLINE bool stats_unlisted_begin_quickest(struct stats_ticket *ticket, uintptr_t pc)
{
    ticket->row = row_by_shortcut(stats_door, pc);
    return likely(ticket->row->site_key == site_key(pc, STATS_MUTEX)) &&
           likely(--ticket->row->countdown >= 0);
}

ALWAYS_INLINE void stats_unlisted_acquired(const struct stats_ticket *ticket,
                                           struct stats_note *note, bool biased)
{
    platform_count(&ticket->row->acquired[biased], 1);
    atomic_store_explicit(&note->holder, ticket->row->unlisted_mark, memory_order_relaxed);
}

/* The second half. */
ALWAYS_INLINE bool stats_quick_room(struct stats_ticket *ticket, const void *lock)
{
    ticket->held = held_slot(ticket->held, lock);
    return likely(!held_word(ticket->held));
}

ALWAYS_INLINE bool stats_quick_begin(struct stats_ticket *ticket, uintptr_t pc,
                                     enum stats_kind kind, const void *lock)
{
    return stats_quick_site(ticket, pc, kind) && stats_quick_room(ticket, lock);
}

ALWAYS_INLINE void stats_quick_reentered(const struct stats_ticket *ticket)
{
    ticket->row->countdown--;
    platform_count(&ticket->row->acquired[false], 1);
}

/* A signal or a broadcast that found nobody waiting. Returns false if it was not counted. */
ALWAYS_INLINE bool stats_quick_unheard(uintptr_t pc, bool broadcast)
{
    struct stats_ticket ticket;
    if (unlikely(!stats_quick_site(&ticket, pc, USE_SIGNAL)))
        return false;
    ticket.row->countdown--;
    platform_count(broadcast ? &ticket.row->broadcasts : &ticket.row->signals, 1);
    platform_count(&ticket.row->empty_signals, 1);
    return true;
}

ALWAYS_INLINE void stats_quick_acquired(const struct stats_ticket *ticket, const void *lock,
                                        struct stats_note *note, bool biased)
{
    struct row *row = ticket->row;
    uint32_t mark = row->mark;
    row->countdown--;
    platform_count(&row->acquired[biased], 1);
    if (!stats_kind_holds(ticket->kind))
        return;
    ticket->held->mark = mark;
    held_set_word(ticket->held, (uintptr_t)lock);
    /* Readers must not share a cache line. */
    if (note && ticket->kind != STATS_READ)
        atomic_store_explicit(&note->holder, mark, memory_order_relaxed);
}

ALWAYS_INLINE bool stats_quick_release(const void *lock, enum lock_waiters waiters)
{
    struct held *table = stats_door->held;
    if (unlikely(!table))
        return false;
    struct held *held = held_slot(table, lock);
    if (unlikely(held_word(held) != (uintptr_t)lock))
        return false;
    /* A reader has yet to say in the note that it is the one being waited for. */
    if (waiters != WAITERS_NONE && (waiters == WAITERS_PARKED || held->mark & MARK_READER))
        return false;
    held_set_word(held, 0);
    return true;
}

#endif
