/*
 * A lock's origin word holds its group's id, the tag of the first thread seen to use it (0 until
 * then), and ORIGIN_SHARED. It lives in the lock's note, except that:
 *
 * - an object with no note borrows one from a small table, by address, until another needs it;
 * - with LOCKSTAT_ORDER the note holds a serial number instead, which leads to the word.
 */
#include "stats/groups.h"

#include "stats/catalog.h"
#include "stats/system.h"
#include "stats/tally.h"

#define ORIGIN_SHARED (1U << 30)
#define ORIGIN_SERIAL (1U << 31)

enum {
    BORROWED_BITS = 10,
    SERIAL_WORDS = 1 << 20,
    /* A static array of locks must not make a group for each. */
    MOST_STATIC_PER_PLACE = 64,
    MOST_STATIC = 4096,
    /* Enough to get past the wrappers, and few enough that one place is few groups. */
    INITIALISER_FRAMES = 8,
    /* A thread's first initialisations each take a stack. Later ones mostly trust a guess. */
    UNGUESSED_INITIALISATIONS = 1024,
    CHECK_RARITY_BITS = 10,
    GUESS_BITS = 8,
};

static struct borrowed {
    _Atomic uint32_t address;
    _Atomic uint32_t origin;
} borrowed[1 << BORROWED_BITS];

static uint32_t load(_Atomic uint32_t *word)
{
    return atomic_load_explicit(word, memory_order_relaxed);
}

static void store(_Atomic uint32_t *word, uint32_t value)
{
    atomic_store_explicit(word, value, memory_order_relaxed);
}

static struct borrowed *borrowed_slot(const void *object)
{
    return &borrowed[(uintptr_t)object * GOLDEN_RATIO >> (64 - BORROWED_BITS)];
}

static _Atomic uint32_t *borrow_word(const void *object)
{
    struct borrowed *slot = borrowed_slot(object);
    if (load(&slot->address) != (uint32_t)(uintptr_t)object) {
        store(&slot->origin, 0);
        store(&slot->address, (uint32_t)(uintptr_t)object);
    }
    return &slot->origin;
}

uint32_t group_remembered(const void *object)
{
    struct borrowed *slot = borrowed_slot(object);
    uint32_t origin = load(&slot->origin);
    bool known = load(&slot->address) == (uint32_t)(uintptr_t)object && origin & TAG_MASK;
    return known ? origin & ID_MASK : 0;
}

uint32_t lock_serial(struct stats_note *note)
{
    static _Atomic uint32_t serials;
    if (!note)
        return 0;
    uint32_t serial = load(&note->origin);
    if (serial & ORIGIN_SERIAL)
        return serial;
    uint32_t fresh = atomic_fetch_add(&serials, 1) | ORIGIN_SERIAL;
    return atomic_compare_exchange_strong(&note->origin, &serial, fresh) ? fresh : serial;
}

static _Atomic uint32_t *serial_words(void)
{
    static _Atomic(_Atomic uint32_t *) mapped;
    _Atomic uint32_t *words = atomic_load(&mapped);
    if (words)
        return words;
    _Atomic uint32_t *fresh = platform_map(SERIAL_WORDS * sizeof *fresh);
    if (!fresh || atomic_compare_exchange_strong(&mapped, &words, fresh))
        return fresh;
    platform_unmap((void *)fresh, SERIAL_WORDS * sizeof *fresh);
    return words;
}

static _Atomic uint32_t *origin_word(const void *lock, struct stats_note *note)
{
    if (likely(note && !stats_settings.record_order))
        return &note->origin;
    _Atomic uint32_t *words = note ? serial_words() : NULL;
    return words ? &words[lock_serial(note) % SERIAL_WORDS] : borrow_word(lock);
}

static uint32_t add_group(enum group_origin origin, uintptr_t pc, uint32_t stack)
{
    struct group_name name = {place_of(pc), origin, stack};
    return catalog_add(RECORD_GROUP, &name, sizeof name);
}

/* The group of a lock in a module's data, or else the one that it has by its place. */
static uint32_t prefer_static(const void *lock, uint32_t by_place)
{
    static WRITTEN_EARLY _Atomic uint32_t static_groups;
    struct group_name name = {place_of((uintptr_t)lock), ORIGIN_STATIC, 0};
    if (!place_module(name.place) || !by_place)
        return by_place;
    uint32_t group = catalog_find(RECORD_GROUP, &name, sizeof name);
    if (!group && load(catalog_note(by_place)) < MOST_STATIC_PER_PLACE &&
        load(&static_groups) < MOST_STATIC) {
        atomic_fetch_add(catalog_note(by_place), 1);
        atomic_fetch_add(&static_groups, 1);
        group = catalog_add(RECORD_GROUP, &name, sizeof name);
    }
    return group ? group : by_place;
}

static COLD uint32_t first_sight(const struct stats_call *call, _Atomic uint32_t *word,
                                 uint32_t origin)
{
    uint32_t group = origin & ID_MASK;
    if (!catalog_name(group, RECORD_GROUP))
        group = add_group(ORIGIN_FIRST_USED, call->pc, call->row->last_stack);
    group = prefer_static(call->lock, group);
    if (!atomic_compare_exchange_strong(word, &origin, group | call->thread->tag))
        return catalog_name(origin & ID_MASK, RECORD_GROUP) ? origin & ID_MASK : group;
    if (call->note && group) {
        struct tally_key key = {.context.group = group};
        struct locks_tally *tally = tally_of(call->thread, RECORD_LOCKS, &key);
        if (tally)
            tally->locks++;
    }
    return group;
}

uint32_t group_of(const struct stats_call *call)
{
    _Atomic uint32_t *word = origin_word(call->lock, call->note);
    uint32_t origin = load(word);
    uint32_t group = origin & ID_MASK;
    if (unlikely(!(origin & TAG_MASK) || (group && !catalog_name(group, RECORD_GROUP))))
        group = first_sight(call, word, origin);
    /* A signal cannot look in its condvar, which the thread that it woke may have destroyed. */
    if (call->kind == STATS_COND && call->note && group_remembered(call->lock) != group)
        store(borrow_word(call->lock), group | call->thread->tag);
    return group;
}

bool lock_is_shared(const struct stats_call *call)
{
    _Atomic uint32_t *word = origin_word(call->lock, call->note);
    uint32_t origin = load(word);
    if (origin & ORIGIN_SHARED)
        return true;
    uint32_t last_holder = load(&call->note->holder) & TAG_MASK;
    if ((origin & TAG_MASK) == call->thread->tag &&
        (!last_holder || last_holder == call->thread->tag))
        return false;
    store(word, origin | ORIGIN_SHARED);
    return true;
}

/* Guesses that a call from the same address, at the same depth, has the same stack. */
static uint32_t initialiser_group(uintptr_t pc, uintptr_t frame)
{
    static _Atomic uint64_t guesses[1 << GUESS_BITS];
    static THREAD_LOCAL uint64_t calls;
    uint64_t hash = ((pc + load(&places_epoch)) * GOLDEN_RATIO ^ frame) * GOLDEN_RATIO;
    _Atomic uint64_t *slot = &guesses[hash >> (64 - GUESS_BITS)];
    uint64_t check = hash & ~(uint64_t)ID_MASK;
    uint64_t guess = atomic_load_explicit(slot, memory_order_relaxed) ^ check;
    if (++calls > UNGUESSED_INITIALISATIONS && (calls * GOLDEN_RATIO) >> (64 - CHECK_RARITY_BITS) &&
        guess <= ID_MASK)
        return (uint32_t)guess;
    uint32_t group = add_group(ORIGIN_INITIALISED, pc, stack_from(pc, INITIALISER_FRAMES));
    if (group != guess)
        atomic_store_explicit(slot, check | group, memory_order_relaxed);
    return group;
}

void stats_initialised(uintptr_t pc, const void *lock, struct stats_note *note)
{
    uint32_t group = initialiser_group(pc, (uintptr_t)__builtin_frame_address(0));
    store(origin_word(lock, note), group);
}
