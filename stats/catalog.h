/*
 * Gives each distinct name (module, stack, site, group, order) a small id. Lock-free.
 *
 * The catalog is private memory, and a name is copied to the segment when a record first needs
 * it. So ids can be given out before there is a segment, and those kept in locks survive a fork.
 */
#ifndef STATS_CATALOG_H
#define STATS_CATALOG_H

#include "stats/segment.h"

/* `size` is a multiple of RECORD_WORD. Both return 0 for none; the first, when it has no room. */
uint32_t catalog_add(enum record_type type, const void *name, size_t size);
uint32_t catalog_find(enum record_type type, const void *name, size_t size);

/* NULL if the id is not of that type: one that comes from a lock may be anything. */
const void *catalog_name(uint32_t id, enum record_type type);
/* A word, zero at first, for whoever added the name. */
_Atomic uint32_t *catalog_note(uint32_t id);

/* Copies a name, and those that it refers to. False if there was no room. */
bool catalog_publish(struct segment *segment, uint32_t id);
bool catalog_publish_context(struct segment *segment, const struct context *context);

uint64_t hash_words(uint64_t seed, const void *words, size_t size);

#endif
