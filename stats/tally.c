#include "stats/tally.h"

#include <string.h>

#include "stats/catalog.h"
#include "stats/sample.h"
#include "stats/system.h"

enum {
    /* A thread's tallies come in pieces of whole cache lines, which no other thread writes. */
    PIECE_BYTES = 1024,
    /* Prefetching runs on into the next piece, and takes its lines from the thread that owns it. */
    LARGE_PIECE_BYTES = 16384,
    MANY_TALLIES = 512,
    /* A table that outgrows the area is mapped, so it may as well fill its pages. */
    FIRST_GROWTH = 4,
};

static const uint16_t tally_sizes[RECORD_TYPE_END] = {
    [RECORD_ROW] = sizeof(struct row),
    [RECORD_SIGNAL_ROW] = sizeof(struct row),
    [RECORD_WAITS] = sizeof(struct waits_tally),
    [RECORD_SAMPLES] = sizeof(struct samples_tally),
    [RECORD_WAIT_BINS] = sizeof(struct bins_tally),
    [RECORD_HOLD_BINS] = sizeof(struct bins_tally),
    [RECORD_PAIR] = sizeof(struct pair_tally),
    [RECORD_LOCKS] = sizeof(struct locks_tally),
};

void tallies_start(struct stats_thread *thread)
{
    thread->tallies.slots = thread->first_tallies;
    thread->tallies.mask = FIRST_TALLY_SLOTS - 1;
    thread->sites = (struct site_table *)thread->first_sites;
    thread->sites->mask = (FIRST_SITE_SLOTS - 1) * sizeof(struct site_slot);
}

static struct tally *tally_at(const struct stats_thread *thread, uint32_t offset)
{
    return (struct tally *)((char *)thread->segment->header + offset);
}

/* The slot that has the tally, or else the free one where it belongs. */
static uint32_t *tally_slot(const struct stats_thread *thread, enum record_type type,
                            const struct tally_key *key)
{
    const struct context *context = &key->context;
    uint64_t hash = ((uint64_t)context->site << 2 * ID_BITS | (uint64_t)context->stack << ID_BITS |
                     context->group) *
                    GOLDEN_RATIO;
    hash ^=
        (uint64_t)key->holder_site << 2 * ID_BITS | (uint64_t)key->holder_stack << ID_BITS | type;
    hash = (hash ^ hash >> 32) * GOLDEN_RATIO;
    for (uint32_t at = (uint32_t)(hash >> 32);; at++) {
        uint32_t *slot = &thread->tallies.slots[at & thread->tallies.mask];
        const struct tally *tally = tally_at(thread, *slot);
        if (!*slot || (record_type(tally->head) == type && !memcmp(&tally->key, key, sizeof *key)))
            return slot;
    }
}

static bool grow_index(struct stats_thread *thread)
{
    struct tally_index *index = &thread->tallies;
    uint32_t *old = index->slots;
    size_t old_count = (size_t)index->mask + 1;
    size_t count = old_count * (old == thread->first_tallies ? FIRST_GROWTH : 2);
    uint32_t *slots = platform_map(count * sizeof *slots);
    if (!slots)
        return false;
    index->slots = slots;
    index->mask = (uint32_t)count - 1;
    for (size_t i = 0; i < old_count; i++) {
        const struct tally *tally = tally_at(thread, old[i]);
        if (old[i])
            *tally_slot(thread, record_type(tally->head), &tally->key) = old[i];
    }
    if (old != thread->first_tallies)
        platform_unmap(old, old_count * sizeof *old);
    return true;
}

static struct tally *allocate_tally(struct stats_thread *thread, size_t size)
{
    struct tally_index *index = &thread->tallies;
    if ((size_t)(index->spare_end - index->spare) < size) {
        size_t bytes = index->count < MANY_TALLIES ? PIECE_BYTES : LARGE_PIECE_BYTES;
        char *piece = segment_allocate(thread->segment, bytes, CACHE_LINE);
        if (!piece)
            return NULL;
        index->spare = piece;
        index->spare_end = piece + bytes;
    }
    index->spare += size;
    return (struct tally *)(index->spare - size);
}

static COLD struct tally *add_tally(struct stats_thread *thread, enum record_type type,
                                    const struct tally_key *key)
{
    struct segment *segment = thread->segment;
    struct context holder = {key->holder_site, key->holder_stack, 0};
    if (!catalog_publish_context(segment, &key->context) ||
        (type == RECORD_PAIR && !catalog_publish_context(segment, &holder)) ||
        (thread->tallies.count >= thread->tallies.mask / 2 && !grow_index(thread)))
        return NULL;
    struct tally *tally = allocate_tally(thread, tally_sizes[type]);
    if (!tally)
        return NULL;
    segment_stamp(segment, tally, RECORD_UNFINISHED, tally_sizes[type]);
    tally->key = *key;
    tally->area = (uint32_t)thread->record->area;
    segment_stamp(segment, tally, type, tally_sizes[type]);
    *tally_slot(thread, type, key) = (uint32_t)((char *)tally - (char *)segment->header);
    thread->tallies.count++;
    return tally;
}

void *tally_find(struct stats_thread *thread, enum record_type type, const struct tally_key *key)
{
    uint32_t offset = *tally_slot(thread, type, key);
    return likely(offset) ? tally_at(thread, offset) : add_tally(thread, type, key);
}

void *tally_of(struct stats_thread *thread, enum record_type type, const struct tally_key *key)
{
    void *tally = tally_find(thread, type, key);
    if (unlikely(!tally))
        segment_leave_out(thread->segment, LEFT_OUT_DETAILS);
    return tally;
}

void tally_add_to_bins(struct stats_thread *thread, enum record_type type,
                       const struct context *context, uint64_t nanoseconds, uint64_t weight)
{
    unsigned bucket = histogram_bucket(nanoseconds);
    struct tally_key key = {*context, .first_bucket = bucket - bucket % BINS_PER_TALLY};
    unsigned bin = bucket % BINS_PER_TALLY;
    if (type == RECORD_HOLD_BINS && bucket < COARSE_BINS_END) {
        key.first_bucket = COARSE_BINS;
        bin = bucket < HISTOGRAM_STEPS ? 0 : bucket / HISTOGRAM_STEPS - 1;
    }
    struct bins_tally *bins = tally_of(thread, type, &key);
    if (bins)
        bins->counts[bin] += weight;
}

static void set_mark(struct row *row, uint32_t mark)
{
    row->mark = mark;
    row->unlisted_mark = mark | MARK_UNLISTED;
}

uint64_t rows_hand_over(struct stats_thread *thread)
{
    uint64_t acquired = 0;
    for (size_t i = 0; i <= thread->tallies.mask; i++) {
        struct row *row = (struct row *)tally_at(thread, thread->tallies.slots[i]);
        if (!thread->tallies.slots[i] || record_type(row->tally.head) != RECORD_ROW)
            continue;
        acquired += row->acquired[false] + row->acquired[true];
        set_mark(row, (row->mark & ~TAG_MASK) | thread->tag);
        row->try_streak = 0;
        sample_next_call(row);
    }
    return acquired;
}

static size_t slot_count(const struct site_table *table)
{
    return table->mask / sizeof(struct site_slot) + 1;
}

static bool grow_sites(struct stats_thread *thread)
{
    const struct site_table *old = thread->sites;
    size_t count = slot_count(old) * FIRST_GROWTH;
    struct site_table *table =
        platform_map(sizeof *table + SITE_SLOTS_WITH_TAIL(count) * sizeof *table->slots);
    if (!table)
        return false;
    table->mask = (count - 1) * sizeof *table->slots;
    table->count = old->count;
    for (size_t i = 0; i < SITE_SLOTS_WITH_TAIL(slot_count(old)); i++)
        if (old->slots[i].key)
            *site_slot(table, old->slots[i].key) = old->slots[i];
    thread->sites = table;
    return true;
}

static void clear_shortcuts(struct stats_door *door)
{
    /* Looking first leaves the pages of an idle door untouched. */
    for (size_t i = 0; i < SHORTCUTS; i++)
        if (door->shortcuts[i])
            atomic_store_explicit(&door->shortcuts[i], 0, memory_order_relaxed);
}

void door_shut(struct stats_door *door)
{
    /* Even if it is shut already: the thread that shut it may not have finished. */
    door->sites = NULL;
    clear_shortcuts(door);
}

static void set_shortcut(struct stats_door *door, uintptr_t pc, unsigned use, struct row *row)
{
    if (!door->sites)
        return;
    row->site_key = site_key(pc, use);
    door->shortcuts[pc % SHORTCUTS] = (uintptr_t)row - (uintptr_t)door;
    /* Pairs with door_shut: either that clears the shortcut, or this sees the door shut. */
    if (!door->sites)
        door->shortcuts[pc % SHORTCUTS] = 0;
}

/* Forgets addresses from before an unload, and shows the table to the hot path. */
static void open_door(struct stats_thread *thread)
{
    do {
        uint32_t epoch = atomic_load(&places_epoch);
        if (thread->epoch != epoch) {
            for (size_t i = 0; i < SITE_SLOTS_WITH_TAIL(slot_count(thread->sites)); i++)
                thread->sites->slots[i].key = 0;
            thread->sites->count = 0;
            clear_shortcuts(thread->door);
            thread->epoch = epoch;
        }
        /* The lock order needs every acquisition. */
        if (!stats_settings.record_order)
            atomic_store(&thread->door->sites, thread->sites);
    } while (thread->epoch != atomic_load(&places_epoch));
}

static struct row *add_row(struct stats_thread *thread, uintptr_t pc, unsigned use)
{
    struct tally_key key = {.context.site = site_at(pc, use == USE_SIGNAL ? STATS_COND : use)};
    if (!key.context.site)
        return NULL;
    struct row *row = tally_find(thread, use == USE_SIGNAL ? RECORD_SIGNAL_ROW : RECORD_ROW, &key);
    if (row)
        set_mark(row, key.context.site | thread->tag | (use == STATS_READ ? MARK_READER : 0));
    return row;
}

static struct row *row_in_table(struct stats_thread *thread, uintptr_t pc, unsigned use)
{
    if (!thread->door->sites)
        open_door(thread);
    uint64_t key = site_key(pc, use);
    struct site_slot *slot = site_slot(thread->sites, key);
    if (slot->key)
        return slot->row;
    struct row *row = add_row(thread, pc, use);
    if (!row || (thread->sites->count >= slot_count(thread->sites) / 2 && !grow_sites(thread)))
        return row;
    slot = site_slot(thread->sites, key);
    slot->row = row;
    compiler_barrier();
    slot->key = key;
    thread->sites->count++;
    open_door(thread);
    return row;
}

struct row *row_find_slow(struct stats_thread *thread, uintptr_t pc, unsigned use)
{
    uint32_t epoch = atomic_load(&places_epoch);
    struct row *row = row_in_table(thread, pc, use);
    /* A row that was found across an unload may be the unloaded module's. */
    if (row && thread->epoch == epoch)
        set_shortcut(thread->door, pc, use, row);
    return row;
}
