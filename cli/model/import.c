/* From a snapshot's addresses and indexes to a profile's names and pointers. */
#include "cli/model/build.h"

#include "cli/symbols/binary.h"
#include "cli/util/text.h"

#include <inttypes.h>
#include <stdlib.h>

/* The arrays go by the snapshot's indexes, and fill on demand. */
struct importer {
    struct profile *profile;
    const struct snapshot *snapshot;
    bool with_names;
    struct binary **binaries;
    const struct stack **stacks;
    const struct origin **origins;
    const struct share **shares;
    const struct thread **threads;
    struct arena arena;
};

static const char *module_path(const struct importer *importer, uint32_t module)
{
    return module == SNAPSHOT_NONE ? "" : importer->snapshot->modules[module].path;
}

static struct binary *binary_of(struct importer *importer, uint32_t module)
{
    if (module == SNAPSHOT_NONE || !importer->with_names)
        return NULL;
    if (!importer->binaries[module]) {
        const struct snapshot *snapshot = importer->snapshot;
        importer->binaries[module] = binary_find(&snapshot->modules[module], &snapshot->process);
        const char *problem = binary_problem(importer->binaries[module]);
        if (problem)
            profile_warn(importer->profile, "%s %s, so its addresses have no names.",
                         module_path(importer, module), problem);
    }
    return importer->binaries[module];
}

static const struct stack *name_addresses(struct importer *importer,
                                          const struct snapshot_address *addresses, size_t count,
                                          bool at_release)
{
    static struct source_line nameless;
    static const struct source_lines unknown = {&nameless, 1};
    const struct frame **frames = NULL;
    size_t depth = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t call = addresses[i].address ? addresses[i].address - 1 : 0;
        struct binary *binary = binary_of(importer, addresses[i].module);
        const struct source_lines *lines = binary ? binary_lines(binary, call) : &unknown;
        for (size_t j = 0; j < lines->count; j++) {
            struct frame frame = {
                .function = lines->items[j].function,
                .file = lines->items[j].file,
                .module = module_path(importer, addresses[i].module),
                .offset = call,
                .line = lines->items[j].file ? (uint32_t)lines->items[j].line : 0,
                .inlined = j + 1 < lines->count,
            };
            *APPEND(frames, depth) = profile_frame(importer->profile, &frame);
        }
    }
    const struct stack *stack = profile_stack(importer->profile, frames, depth, at_release);
    free(frames);
    return stack;
}

/* Without a sampled stack, the call itself is all that is known. */
static const struct stack *import_stack(struct importer *importer, uint32_t index,
                                        const struct snapshot_address *call)
{
    if (index == SNAPSHOT_NONE)
        return name_addresses(importer, call, 1, false);
    const struct snapshot_stack *stack = &importer->snapshot->stacks[index];
    if (!importer->stacks[index])
        importer->stacks[index] =
            name_addresses(importer, stack->frames, stack->depth, stack->at_release);
    return importer->stacks[index];
}

static char *name_variable(struct importer *importer, const struct snapshot_address *where)
{
    struct binary *binary = binary_of(importer, where->module);
    const char *name = binary ? binary_variable(binary, where->address) : NULL;
    return name ? xstrdup(name)
                : xprintf("%s+0x%" PRIx64, text_basename(module_path(importer, where->module)),
                          where->address);
}

static const struct origin *import_origin(struct importer *importer, uint32_t index)
{
    if (index == SNAPSHOT_NONE)
        return NULL;
    if (importer->origins[index])
        return importer->origins[index];
    const struct snapshot_group *group = &importer->snapshot->groups[index];
    struct origin origin = {.count = group->locks};
    char *variable = NULL;
    if (group->origin == GROUP_STATIC) {
        origin.kind = ORIGIN_STATIC;
        origin.variable = variable = name_variable(importer, &group->where);
        origin.module = module_path(importer, group->where.module);
    } else {
        origin.kind = group->origin == GROUP_INITIALISED ? ORIGIN_INITIALISED : ORIGIN_FIRST_USED;
        origin.stack = import_stack(importer, group->stack, &group->where);
    }
    importer->origins[index] = profile_add_origin(importer->profile, &origin);
    free(variable);
    return importer->origins[index];
}

static struct call import_call(struct importer *importer, uint32_t site_index, uint32_t stack,
                               uint32_t group)
{
    const struct snapshot_site *site = &importer->snapshot->sites[site_index];
    struct call call = {.kind = site->kind};
    if (site->other) {
        const struct frame *other =
            profile_frame(importer->profile, &(struct frame){.function = "(other)"});
        call.stack = profile_stack(importer->profile, &other, 1, false);
    } else {
        call.stack = import_stack(importer, stack, &site->where);
    }
    /* After the stack, which opens the DWARF that has the lock's type. */
    call.origin = import_origin(importer, group);
    return call;
}

static struct histogram import_histogram(struct importer *importer,
                                         const struct snapshot_histogram *from)
{
    struct bin *bins = arena_alloc(&importer->arena, from->count, sizeof *bins);
    for (size_t i = 0; i < from->count; i++)
        bins[i] = (struct bin){from->bins[i].bucket, from->bins[i].count};
    return (struct histogram){bins, from->count};
}

static const struct share *import_share(struct importer *importer, uint32_t index)
{
    if (index == SNAPSHOT_NONE)
        return NULL;
    const struct snapshot_share *from = &importer->snapshot->shares[index];
    if (!importer->shares[index]) {
        struct share share = {
            .call = import_call(importer, from->site, from->stack, from->group),
            .threads = importer->snapshot->sites[from->site].threads,
            .figures = {from->counters, import_histogram(importer, &from->waits),
                        import_histogram(importer, &from->holds)},
        };
        importer->shares[index] = profile_add_share(importer->profile, &share);
    }
    return importer->shares[index];
}

static void import_figures(struct importer *importer)
{
    const struct snapshot *snapshot = importer->snapshot;
    for (uint32_t i = 0; i < snapshot->share_count; i++) {
        if (!figures_are_empty(&(struct figures){.counters = snapshot->shares[i].counters}))
            import_share(importer, i);
    }
    for (size_t i = 0; i < snapshot->pair_count; i++) {
        const struct snapshot_pair *pair = &snapshot->pairs[i];
        struct blame blame = {.wait_ns = pair->wait_ns, .waits = pair->waits};
        blame.waiter = import_share(importer, pair->waiter);
        blame.holder = import_share(importer, pair->holder);
        profile_add_blame(importer->profile, &blame);
    }
}

static uint64_t time_since(const struct snapshot *snapshot, uint64_t moment)
{
    return moment && moment < snapshot->taken_ns ? snapshot->taken_ns - moment : 0;
}

static const struct process *import_process(struct importer *importer)
{
    const struct snapshot *snapshot = importer->snapshot;
    const struct segment_process *from = &snapshot->process;
    struct process like = {
        .pid = from->pid,
        .parent = from->parent,
        .command = from->command,
        .executable = from->executable,
        .policy = from->policy,
        .alive = from->alive,
        .records_order = from->records_order,
        .started_unix_ns = from->started_unix_ns,
        .duration_ns = time_since(snapshot, from->started_ns),
    };
    const struct process *process = profile_add_process(importer->profile, &like);
    profile_cover(importer->profile, like.started_unix_ns, like.duration_ns);
    for (size_t i = 0; i < snapshot->thread_count; i++) {
        const struct snapshot_thread *source = &snapshot->threads[i];
        struct thread thread = {.process = process,
                                .tid = source->tid,
                                .name = source->name,
                                .alive = source->alive,
                                .counters = source->counters};
        importer->threads[i] = profile_add_thread(importer->profile, &thread);
    }
    return process;
}

static struct activity import_activity(struct importer *importer,
                                       const struct snapshot_activity *from)
{
    return (struct activity){
        .thread = importer->threads[from->thread],
        .call = import_call(importer, from->site, from->stack, from->group),
        .address = from->lock,
        .age_ns = time_since(importer->snapshot, from->since_ns),
        .has_deadline = from->has_deadline,
    };
}

static struct order_end import_order_end(struct importer *importer,
                                         const struct snapshot_order_end *from)
{
    return (struct order_end){import_call(importer, from->site, from->stack, from->group),
                              from->lock, from->serial};
}

static void import_state(struct importer *importer, const struct process *process)
{
    const struct snapshot *snapshot = importer->snapshot;
    for (size_t i = 0; i < snapshot->hold_count; i++) {
        struct activity hold = import_activity(importer, &snapshot->holds[i]);
        profile_add_hold(importer->profile, &hold);
    }
    for (size_t i = 0; i < snapshot->wait_count; i++) {
        struct activity wait = import_activity(importer, &snapshot->waits[i]);
        profile_add_wait(importer->profile, &wait);
    }
    for (size_t i = 0; i < snapshot->order_count; i++) {
        struct order order = {.process = process, .tid = snapshot->orders[i].tid};
        order.held = import_order_end(importer, &snapshot->orders[i].held);
        order.taken = import_order_end(importer, &snapshot->orders[i].taken);
        profile_add_order(importer->profile, &order);
    }
}

void profile_import(struct profile *profile, const struct snapshot *snapshot, bool with_names)
{
    binaries_trim();
    struct importer importer = {.profile = profile, .snapshot = snapshot, .with_names = with_names};
    importer.binaries = arena_alloc(&importer.arena, snapshot->module_count, sizeof(void *));
    importer.stacks = arena_alloc(&importer.arena, snapshot->stack_count, sizeof(void *));
    importer.origins = arena_alloc(&importer.arena, snapshot->group_count, sizeof(void *));
    importer.shares = arena_alloc(&importer.arena, snapshot->share_count, sizeof(void *));
    importer.threads = arena_alloc(&importer.arena, snapshot->thread_count, sizeof(void *));

    import_figures(&importer);
    import_state(&importer, import_process(&importer));
    for (size_t i = 0; i < LEFT_OUT_COUNT; i++)
        profile->left_out[i] = saturating_add(profile->left_out[i], snapshot->left_out[i]);
    arena_free(&importer.arena);
}
