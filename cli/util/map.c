#include "cli/util/map.h"

#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>

enum {
    FIRST_CAPACITY = 16
};

struct map_entry {
    uintptr_t value;
    uint64_t hash;
    size_t size;
    char key[];
};

/* Seeded at random, so that a file cannot be made to put all of its keys in one slot. */
static uint64_t hash_bytes(const char *bytes, size_t size)
{
    static uint64_t seed;
    if (!seed)
        memcpy(&seed, (const void *)getauxval(AT_RANDOM), sizeof seed);

    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    uint64_t hash = seed ^ size;
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, bytes + at, size - at < sizeof word ? size - at : sizeof word);
        __uint128_t product = (__uint128_t)(hash ^ word) * golden_ratio;
        hash = (uint64_t)product ^ (uint64_t)(product >> 64);
    }
    return hash;
}

static struct map_entry **find_slot(const struct map *map, uint64_t hash, const void *key,
                                    size_t size)
{
    for (size_t at = hash;; at++) {
        struct map_entry **slot = &map->slots[at & (map->capacity - 1)];
        const struct map_entry *entry = *slot;
        if (!entry || (entry->hash == hash && entry->size == size &&
                       (size == 0 || memcmp(entry->key, key, size) == 0)))
            return slot;
    }
}

static void grow(struct map *map)
{
    struct map_entry **old = map->slots;
    size_t old_capacity = map->capacity;
    map->capacity = old_capacity ? 2 * old_capacity : FIRST_CAPACITY;
    map->slots = xcalloc(map->capacity, sizeof(struct map_entry *));
    for (size_t i = 0; i < old_capacity; i++) {
        if (old[i])
            *find_slot(map, old[i]->hash, old[i]->key, old[i]->size) = old[i];
    }
    free(old);
}

uintptr_t *map_at(struct map *map, const void *key, size_t size)
{
    if (2 * map->count >= map->capacity)
        grow(map);
    uint64_t hash = hash_bytes(key, size);
    struct map_entry **slot = find_slot(map, hash, key, size);
    if (!*slot) {
        struct map_entry *entry = arena_alloc(&map->entries, 1, sizeof *entry + size);
        entry->hash = hash;
        entry->size = size;
        if (size)
            memcpy(entry->key, key, size);
        *slot = entry;
        map->count++;
    }
    return &(*slot)->value;
}

uintptr_t map_get(const struct map *map, const void *key, size_t size)
{
    if (map->count == 0)
        return 0;
    const struct map_entry *entry = *find_slot(map, hash_bytes(key, size), key, size);
    return entry ? entry->value : 0;
}

void map_free(struct map *map)
{
    free(map->slots);
    arena_free(&map->entries);
    *map = (struct map){0};
}
