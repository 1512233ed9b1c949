/* Modules, stacks, sites, groups and the lock order; and from ids to indexes. */
#include <string.h>

#include "stats/read_private.h"
#include "stats/system.h"

enum {
    INDEX_SHIFT = 8
};

uint32_t reading_index(const struct reading *reading, uint32_t id, enum record_type type)
{
    if (id >= reading->name_count || (uint8_t)reading->names[id] != type)
        return SNAPSHOT_NONE;
    return reading->names[id] >> INDEX_SHIFT;
}

struct context reading_context(const struct reading *reading, const struct context *ids)
{
    return (struct context){reading_index(reading, ids->site, RECORD_SITE),
                            reading_index(reading, ids->stack, RECORD_STACK),
                            reading_index(reading, ids->group, RECORD_GROUP)};
}

static struct snapshot_address read_place(const struct reading *reading, uint64_t place)
{
    if (!(place & PLACE_IN_MODULE))
        return (struct snapshot_address){SNAPSHOT_NONE, place};
    return (struct snapshot_address){reading_index(reading, place_module(place), RECORD_MODULE),
                                     place & PLACE_ADDRESS_MASK};
}

/* Each of these adds a name of `size` bytes to the snapshot, and returns its index. */
typedef size_t name_reader(struct reading *reading, const void *name, size_t size);

static size_t read_module(struct reading *reading, const void *name, size_t size)
{
    struct module_name from = {0};
    memcpy(&from, name, size);
    size_t length = strnlen(from.path, sizeof from.path);
    if (from.build_id_size > sizeof from.build_id)
        reading_corrupt(reading, "bad module");
    struct snapshot *snapshot = reading->snapshot;
    struct snapshot_module *module = APPEND(reading, snapshot->modules, snapshot->module_count);
    *module = (struct snapshot_module){.start = from.start,
                                       .end = from.end,
                                       .bias = from.bias,
                                       .build_id_size = from.build_id_size,
                                       .file_size = from.file_size,
                                       .file_mtime_ns = from.file_mtime_ns};
    memcpy(module->build_id, from.build_id, from.build_id_size);
    module->path = reading_allocate(reading, length + 1, 1);
    memcpy(module->path, from.path, length);
    return snapshot->module_count - 1;
}

static size_t read_stack(struct reading *reading, const void *name, size_t size)
{
    struct stack_name from = {0};
    memcpy(&from, name, size);
    if (from.depth != (size - offsetof(struct stack_name, places)) / sizeof *from.places)
        reading_corrupt(reading, "bad stack");
    struct snapshot *snapshot = reading->snapshot;
    struct snapshot_stack *stack = APPEND(reading, snapshot->stacks, snapshot->stack_count);
    stack->frames = reading_allocate(reading, from.depth, sizeof *stack->frames);
    stack->depth = from.depth;
    stack->at_release = from.at_release != 0;
    for (size_t i = 0; i < stack->depth; i++)
        stack->frames[i] = read_place(reading, from.places[i]);
    return snapshot->stack_count - 1;
}

static size_t read_site(struct reading *reading, const void *name, size_t size)
{
    const struct site_name *from = name;
    if (size != sizeof *from || from->kind >= STATS_KIND_COUNT)
        reading_corrupt(reading, "bad call site");
    struct snapshot *snapshot = reading->snapshot;
    struct snapshot_site *site = APPEND(reading, snapshot->sites, snapshot->site_count);
    site->where = read_place(reading, from->place);
    site->kind = (enum stats_kind)from->kind;
    return snapshot->site_count - 1;
}

static size_t read_group(struct reading *reading, const void *name, size_t size)
{
    const struct group_name *from = name;
    if (size != sizeof *from || from->origin > ORIGIN_FIRST_USED)
        reading_corrupt(reading, "bad group of locks");
    struct snapshot *snapshot = reading->snapshot;
    struct snapshot_group *group = APPEND(reading, snapshot->groups, snapshot->group_count);
    group->origin = from->origin == ORIGIN_STATIC        ? GROUP_STATIC
                    : from->origin == ORIGIN_INITIALISED ? GROUP_INITIALISED
                                                         : GROUP_FIRST_USED;
    group->where = read_place(reading, from->place);
    group->stack = reading_index(reading, from->stack, RECORD_STACK);
    return snapshot->group_count - 1;
}

static struct snapshot_order_end read_order_end(const struct reading *reading,
                                                const struct order_name *order, size_t end)
{
    struct context context = reading_context(reading, &order->contexts[end]);
    return (struct snapshot_order_end){order->locks[end], order->serials[end], context.site,
                                       context.stack, context.group};
}

static size_t read_order(struct reading *reading, const void *name, size_t size)
{
    const struct order_name *from = name;
    struct snapshot *snapshot = reading->snapshot;
    struct snapshot_order order = {read_order_end(reading, from, 0),
                                   read_order_end(reading, from, 1), (pid_t)from->tid};
    if (size == sizeof *from && order.held.site != SNAPSHOT_NONE &&
        order.taken.site != SNAPSHOT_NONE)
        *APPEND(reading, snapshot->orders, snapshot->order_count) = order;
    return 0;
}

/* In the order of the types, each refers only to those before it. */
static name_reader *const name_readers[] = {
    [RECORD_MODULE] = read_module, [RECORD_STACK] = read_stack, [RECORD_SITE] = read_site,
    [RECORD_GROUP] = read_group,   [RECORD_ORDER] = read_order,
};

static void make_room_for_ids(struct reading *reading)
{
    for (enum record_type type = RECORD_MODULE; type <= RECORD_ORDER; type++) {
        for (size_t i = 0; i < reading->records[type].count; i++) {
            const struct name_record *record = reading->records[type].items[i];
            if (record->id == 0 || record->id > ID_MASK)
                reading_corrupt(reading, "bad id");
            reading->name_count = larger(reading->name_count, record->id + 1);
        }
    }
    reading->names = reading_scratch(reading, reading->name_count, sizeof *reading->names);
}

static void count_locks(struct reading *reading)
{
    for (size_t i = 0; i < reading->records[RECORD_LOCKS].count; i++) {
        const struct locks_tally *tally = reading->records[RECORD_LOCKS].items[i];
        uint32_t index = reading_index(reading, tally->tally.key.context.group, RECORD_GROUP);
        if (index == SNAPSHOT_NONE)
            continue;
        struct snapshot_group *group = &reading->snapshot->groups[index];
        group->locks = saturating_add(group->locks, tally->locks);
    }
    /* However often it was initialised, and whether or not it has a note. */
    for (size_t i = 0; i < reading->snapshot->group_count; i++)
        if (reading->snapshot->groups[i].origin == GROUP_STATIC)
            reading->snapshot->groups[i].locks = 1;
}

void read_names(struct reading *reading)
{
    make_room_for_ids(reading);
    for (enum record_type type = RECORD_MODULE; type <= RECORD_ORDER; type++) {
        for (size_t i = 0; i < reading->records[type].count; i++) {
            const struct name_record *record = reading->records[type].items[i];
            if (reading->names[record->id])
                continue;
            size_t size = record_size(record->head) - sizeof *record;
            size_t index = name_readers[type](reading, record + 1, size);
            reading->names[record->id] = (uint32_t)index << INDEX_SHIFT | type;
        }
    }
    count_locks(reading);
}
