/* A hash map from bytes to a number. Keys are copied. All zeroes is an empty map. */
#ifndef CLI_UTIL_MAP_H
#define CLI_UTIL_MAP_H

#include "cli/util/memory.h"

#include <stdint.h>

struct map {
    struct map_entry **slots;
    size_t capacity;
    size_t count;
    struct arena entries;
};

/* The key's value, which is 0 when the key is new. It stays in place until map_free. */
NEVER_NULL uintptr_t *map_at(struct map *map, const void *key, size_t size);
/* The key's value, or 0. */
uintptr_t map_get(const struct map *map, const void *key, size_t size);
void map_free(struct map *map);

#endif
