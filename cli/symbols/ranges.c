#include "cli/symbols/ranges.h"

#include "cli/util/memory.h"

#include <stdlib.h>

void ranges_add(struct ranges *ranges, uint64_t start, uint64_t end, size_t value)
{
    if (start < end)
        *APPEND(ranges->items, ranges->count) = (struct range){start, end, value, NULL};
}

static int outer_first(const void *left, const void *right)
{
    const struct range *a = left;
    const struct range *b = right;
    if (a->start != b->start)
        return COMPARE(a->start, b->start);
    return a->end != b->end ? COMPARE(b->end, a->end) : COMPARE(a->value, b->value);
}

static const struct range *widen_to(const struct range *range, uint64_t address)
{
    while (range && range->end <= address)
        range = range->outer;
    return range;
}

void ranges_sort(struct ranges *ranges)
{
    SORT(ranges->items, ranges->count, outer_first);
    for (size_t i = 1; i < ranges->count; i++)
        ranges->items[i].outer = widen_to(&ranges->items[i - 1], ranges->items[i].start);
}

const struct range *ranges_find(const struct ranges *ranges, uint64_t address)
{
    size_t low = 0;
    for (size_t high = ranges->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (ranges->items[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? widen_to(&ranges->items[low - 1], address) : NULL;
}

void ranges_free(struct ranges *ranges)
{
    free(ranges->items);
}
