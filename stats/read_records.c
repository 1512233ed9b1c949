/* One reading from start to end: its memory, the walk over the records, and the steps. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "stats/read_private.h"

static const struct {
    size_t least, most;
} record_sizes[RECORD_TYPE_END] = {
#define NAME(least, type)                                                                          \
    {                                                                                              \
        sizeof(struct name_record) + (least), sizeof(struct name_record) + sizeof(type)            \
    }
#define FIXED(type)                                                                                \
    {                                                                                              \
        sizeof(type), sizeof(type)                                                                 \
    }
#define WITH_NOTES(type, first_note)                                                               \
    {                                                                                              \
        offsetof(type, first_note), sizeof(struct thread_record)                                   \
    }
    [RECORD_UNFINISHED] = {RECORD_WORD, sizeof(struct thread_record)},
    [RECORD_MODULE] = NAME(offsetof(struct module_name, path) + 1, struct module_name),
    [RECORD_STACK] = NAME(offsetof(struct stack_name, places) + 1, struct stack_name),
    [RECORD_SITE] = NAME(sizeof(struct site_name), struct site_name),
    [RECORD_GROUP] = NAME(sizeof(struct group_name), struct group_name),
    [RECORD_ORDER] = NAME(sizeof(struct order_name), struct order_name),
    [RECORD_THREAD] = FIXED(struct thread_record),
    [RECORD_ENDED_THREAD] = FIXED(struct ended_thread_record),
    [RECORD_ROW] = WITH_NOTES(struct row, site_key),
    [RECORD_SIGNAL_ROW] = WITH_NOTES(struct row, site_key),
    [RECORD_WAITS] = FIXED(struct waits_tally),
    [RECORD_SAMPLES] = FIXED(struct samples_tally),
    [RECORD_WAIT_BINS] = FIXED(struct bins_tally),
    [RECORD_HOLD_BINS] = FIXED(struct bins_tally),
    [RECORD_PAIR] = FIXED(struct pair_tally),
    [RECORD_LOCKS] = FIXED(struct locks_tally),
#undef NAME
#undef FIXED
#undef WITH_NOTES
};

void reading_corrupt(struct reading *reading, const char *what)
{
    snapshot_explain(reading->error, EINVAL, "corrupt segment: %s", what);
    longjmp(reading->failed, 1);
}

static void *check_memory(struct reading *reading, void *memory)
{
    if (!memory) {
        snapshot_explain(reading->error, ENOMEM, "%s", strerror(ENOMEM));
        longjmp(reading->failed, 1);
    }
    return memory;
}

void *reading_allocate(struct reading *reading, size_t count, size_t size)
{
    return check_memory(reading, calloc(count ? count : 1, size));
}

void reading_grow(struct reading *reading, void *items_address, size_t count, size_t size)
{
    char *items;
    memcpy(&items, items_address, sizeof items);
    /* Room doubles whenever the count reaches a power of two. */
    if ((count & (count - 1)) == 0) {
        items = check_memory(reading, reallocarray(items, count ? 2 * count : 1, size));
        memcpy(items_address, &items, sizeof items);
    }
    memset(items + count * size, 0, size);
}

void *reading_scratch(struct reading *reading, size_t count, size_t size)
{
    void **slot = APPEND_TO(reading, reading->scratch);
    return *slot = reading_allocate(reading, count, size);
}

void reading_sort(void *items, size_t count, size_t size,
                  int (*compare)(const void *, const void *))
{
    if (count > 1)
        qsort(items, count, size, compare);
}

static void walk_records(struct reading *reading)
{
    const struct segment_copy *copy = reading->copy;
    for (size_t offset = sizeof(struct segment_header); offset < copy->size;) {
        uint64_t head = *(const uint64_t *)(copy->bytes + offset);
        if (!head) {
            offset += RECORD_WORD;
            continue;
        }
        enum record_type type = record_type(head);
        size_t size = record_size(head);
        if (head != record_head(type, size, offset) || type == 0 || type >= RECORD_TYPE_END ||
            size % RECORD_WORD || size < record_sizes[type].least || size > record_sizes[type].most)
            reading_corrupt(reading, "bad record");
        /* The segment may have grown since its size was read. */
        if (size > copy->size - offset && copy->process.alive)
            return;
        if (size > copy->size - offset)
            reading_corrupt(reading, "a record runs past the end");
        *APPEND_TO(reading, reading->records[type]) = copy->bytes + offset;
        offset += size;
    }
}

static bool run_steps(struct reading *reading)
{
    if (setjmp(reading->failed))
        return false;
    const struct segment_header *header = (const void *)reading->copy->bytes;
    reading->snapshot = reading_allocate(reading, 1, sizeof *reading->snapshot);
    reading->snapshot->process = reading->copy->process;
    memcpy(reading->snapshot->left_out, header->left_out, sizeof reading->snapshot->left_out);
    walk_records(reading);
    read_names(reading);
    read_threads(reading);
    read_shares(reading);
    read_blame(reading);
    finish_shares(reading);
    return true;
}

struct snapshot *snapshot_build(const struct segment_copy *copy, struct snapshot_error *error)
{
    struct reading reading = {.copy = copy, .error = error};
    if (!run_steps(&reading)) {
        snapshot_free(reading.snapshot);
        reading.snapshot = NULL;
    }
    for (size_t type = 0; type < RECORD_TYPE_END; type++)
        free(reading.records[type].items);
    for (size_t i = 0; i < reading.scratch.count; i++)
        free(reading.scratch.items[i]);
    free(reading.scratch.items);
    free(reading.tallies.items);
    free(reading.charges.items);
    free(reading.waits.items);
    free(reading.witnesses.items);
    return reading.snapshot;
}

void snapshot_free(struct snapshot *snapshot)
{
    if (!snapshot)
        return;
    for (size_t i = 0; i < snapshot->module_count; i++)
        free(snapshot->modules[i].path);
    for (size_t i = 0; i < snapshot->stack_count; i++)
        free(snapshot->stacks[i].frames);
    for (size_t i = 0; i < snapshot->share_count; i++) {
        free(snapshot->shares[i].waits.bins);
        free(snapshot->shares[i].holds.bins);
    }
    free(snapshot->modules);
    free(snapshot->stacks);
    free(snapshot->sites);
    free(snapshot->groups);
    free(snapshot->shares);
    free(snapshot->pairs);
    free(snapshot->threads);
    free(snapshot->holds);
    free(snapshot->waits);
    free(snapshot->orders);
    free(snapshot);
}
