#include "stats/catalog.h"

#include <string.h>

#include "stats/system.h"

enum {
    ROOT_BITS = 8,
    BRANCH_BITS = 2,
    DIRECTORY_PAGE_IDS = 128, /* leaves room for the first names in the same page of memory */
    ARENA_BYTES = 64 << 10,
};

/* A node of a hash trie, which grows without ever moving anything. */
struct entry {
    _Atomic(struct entry *) children[1 << BRANCH_BITS];
    uint64_t hash;
    uint32_t id;
    uint16_t type, size;
    _Atomic uint32_t published; /* the generation of the last segment that it was copied to */
    _Atomic uint32_t note;
    uint64_t name[];
};

struct arena {
    _Atomic size_t used;
    char bytes[ARENA_BYTES - sizeof(size_t)];
};

static const struct {
    uint32_t most;
    uint32_t identity; /* bytes before this only describe the first of its kind */
} rules[] = {
    [RECORD_MODULE] = {1 << 12, offsetof(struct module_name, file_size)},
    [RECORD_STACK] = {1 << 16, 0},
    [RECORD_SITE] = {1 << 18, 0},
    [RECORD_GROUP] = {1 << 16, 0},
    [RECORD_ORDER] = {1 << 16, offsetof(struct order_name, locks)},
};

static WRITTEN_EARLY _Atomic(struct entry *) roots[1 << ROOT_BITS];
static _Atomic(_Atomic(struct entry *) *) directory[(ID_MASK + 1) / DIRECTORY_PAGE_IDS];
static WRITTEN_EARLY _Atomic uint32_t counts[sizeof rules / sizeof *rules];
static WRITTEN_EARLY _Atomic uint32_t last_id;

static void *allocate(size_t size)
{
    static WRITTEN_EARLY _Atomic(struct arena *) current;
    struct arena *arena = atomic_load(&current);
    for (;;) {
        size_t start = arena ? atomic_fetch_add(&arena->used, size) : ARENA_BYTES;
        if (start + size <= sizeof arena->bytes)
            return arena->bytes + start;
        struct arena *fresh = platform_map(sizeof *fresh);
        if (!fresh)
            return NULL;
        if (atomic_compare_exchange_strong(&current, &arena, fresh))
            arena = fresh;
        else
            platform_unmap(fresh, sizeof *fresh);
    }
}

uint64_t hash_words(uint64_t seed, const void *words, size_t size)
{
    uint64_t hash = seed;
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t word;
        memcpy(&word, (const char *)words + at, sizeof word);
        hash = (hash ^ word) * GOLDEN_RATIO;
        hash ^= hash >> 32;
    }
    return hash * GOLDEN_RATIO;
}

static struct entry *entry_of(uint32_t id)
{
    _Atomic(struct entry *) *page = atomic_load(&directory[(id & ID_MASK) / DIRECTORY_PAGE_IDS]);
    return page ? atomic_load(&page[id % DIRECTORY_PAGE_IDS]) : NULL;
}

static bool enter_in_directory(struct entry *entry)
{
    _Atomic(struct entry *) *page = atomic_load(&directory[entry->id / DIRECTORY_PAGE_IDS]);
    if (!page) {
        _Atomic(struct entry *) *fresh = allocate(DIRECTORY_PAGE_IDS * sizeof *fresh);
        if (!fresh)
            return false;
        if (atomic_compare_exchange_strong(&directory[entry->id / DIRECTORY_PAGE_IDS], &page,
                                           fresh))
            page = fresh;
    }
    atomic_store(&page[entry->id % DIRECTORY_PAGE_IDS], entry);
    return true;
}

static struct entry *make_entry(enum record_type type, const void *name, size_t size, uint64_t hash)
{
    if (atomic_load(&counts[type]) >= rules[type].most)
        return NULL;
    struct entry *entry = allocate(sizeof *entry + size);
    if (!entry)
        return NULL;
    atomic_fetch_add(&counts[type], 1);
    entry->hash = hash;
    entry->id = atomic_fetch_add(&last_id, 1) + 1;
    entry->type = (uint16_t)type;
    entry->size = (uint16_t)size;
    memcpy(entry->name, name, size);
    return enter_in_directory(entry) ? entry : NULL;
}

static uint32_t look_up(enum record_type type, const void *name, size_t size, bool add)
{
    size_t skipped = rules[type].identity;
    const char *identity = (const char *)name + skipped;
    uint64_t hash = hash_words(type, identity, size - skipped);
    _Atomic(struct entry *) *link = &roots[hash >> (64 - ROOT_BITS)];
    struct entry *fresh = NULL;
    for (uint64_t path = hash << ROOT_BITS;; path <<= BRANCH_BITS) {
        struct entry *entry = atomic_load(link);
        if (!entry) {
            if (!fresh && add)
                fresh = make_entry(type, name, size, hash);
            if (!fresh)
                return 0;
            if (atomic_compare_exchange_strong(link, &entry, fresh))
                return fresh->id;
        }
        if (entry->hash == hash && entry->type == type && entry->size == size &&
            memcmp((const char *)entry->name + skipped, identity, size - skipped) == 0)
            return entry->id;
        link = &entry->children[path >> (64 - BRANCH_BITS)];
    }
}

uint32_t catalog_add(enum record_type type, const void *name, size_t size)
{
    return look_up(type, name, size, true);
}

uint32_t catalog_find(enum record_type type, const void *name, size_t size)
{
    return look_up(type, name, size, false);
}

const void *catalog_name(uint32_t id, enum record_type type)
{
    const struct entry *entry = entry_of(id);
    return entry && entry->type == type ? entry->name : NULL;
}

_Atomic uint32_t *catalog_note(uint32_t id)
{
    return &entry_of(id)->note;
}

bool catalog_publish_context(struct segment *segment, const struct context *context)
{
    return catalog_publish(segment, context->site) && catalog_publish(segment, context->stack) &&
           catalog_publish(segment, context->group);
}

static bool publish_references(struct segment *segment, const struct entry *entry)
{
    const void *name = entry->name;
    const struct stack_name *stack = name;
    const struct site_name *site = name;
    const struct group_name *group = name;
    const struct order_name *order = name;
    switch (entry->type) {
    case RECORD_STACK:
        for (uint32_t i = 0; i < stack->depth; i++)
            if (!catalog_publish(segment, place_module(stack->places[i])))
                return false;
        return true;
    case RECORD_SITE:
        return catalog_publish(segment, place_module(site->place));
    case RECORD_GROUP:
        return catalog_publish(segment, place_module(group->place)) &&
               catalog_publish(segment, group->stack);
    case RECORD_ORDER:
        return catalog_publish_context(segment, &order->contexts[0]) &&
               catalog_publish_context(segment, &order->contexts[1]);
    default:
        return true;
    }
}

bool catalog_publish(struct segment *segment, uint32_t id)
{
    struct entry *entry = entry_of(id);
    if (!entry || atomic_load(&entry->published) == segment->generation)
        return true;
    if (!publish_references(segment, entry))
        return false;
    /* Two threads may both get here. The reader keeps the first copy. */
    size_t size = sizeof(struct name_record) + entry->size;
    struct name_record *record = segment_allocate(segment, size, RECORD_WORD);
    if (!record)
        return false;
    segment_stamp(segment, record, RECORD_UNFINISHED, size);
    record->id = id;
    memcpy(record + 1, entry->name, entry->size);
    segment_stamp(segment, record, entry->type, size);
    atomic_store(&entry->published, segment->generation);
    return true;
}
