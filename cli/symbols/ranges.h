/*
 * An index of address ranges, which may nest. libdw's own look-ups scan, and would take minutes
 * on a program with tens of thousands of call sites.
 */
#ifndef CLI_SYMBOLS_RANGES_H
#define CLI_SYMBOLS_RANGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct range {
    uint64_t start;
    uint64_t end;
    size_t value;
    const struct range *outer;
};

/* All zeroes is an empty index. Add, then sort once, then find. */
struct ranges {
    struct range *items;
    size_t count;
};

void ranges_add(struct ranges *ranges, uint64_t start, uint64_t end, size_t value);
void ranges_sort(struct ranges *ranges);
/* The innermost range that holds `address`, or NULL. Among equal ones the greatest value wins. */
const struct range *ranges_find(const struct ranges *ranges, uint64_t address);
void ranges_free(struct ranges *ranges);

#endif
