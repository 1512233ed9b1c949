/* Adding and subtracting profiles. */
#include "cli/model/build.h"

#include <stdlib.h>

/* Copies objects between profiles, each once. The arrays go by the ids in `from`. */
struct copier {
    struct profile *into;
    const struct frame **frames;
    const struct stack **stacks;
    const struct origin **origins;
    const struct share **shares;
    const struct process **processes;
    const struct thread **threads;
    bool counts_locks;
    struct arena arena;
};

static struct copier copier_new(struct profile *into, const struct profile *from)
{
    struct copier copier = {.into = into};
    copier.frames = arena_alloc(&copier.arena, from->frame_count, sizeof(void *));
    copier.stacks = arena_alloc(&copier.arena, from->stack_count, sizeof(void *));
    copier.origins = arena_alloc(&copier.arena, from->origin_count, sizeof(void *));
    copier.shares = arena_alloc(&copier.arena, from->share_count, sizeof(void *));
    copier.processes = arena_alloc(&copier.arena, from->process_count, sizeof(void *));
    copier.threads = arena_alloc(&copier.arena, from->thread_count, sizeof(void *));
    return copier;
}

static const struct stack *copy_stack(struct copier *copier, const struct stack *stack)
{
    if (!copier->stacks[stack->id]) {
        const struct frame **frames = arena_alloc(&copier->arena, stack->depth, sizeof(void *));
        for (size_t i = 0; i < stack->depth; i++) {
            const struct frame **copy = &copier->frames[stack->frames[i]->id];
            if (!*copy)
                *copy = profile_frame(copier->into, stack->frames[i]);
            frames[i] = *copy;
        }
        copier->stacks[stack->id] =
            profile_stack(copier->into, frames, stack->depth, stack->at_release);
    }
    return copier->stacks[stack->id];
}

static struct call copy_call(struct copier *copier, struct call call)
{
    const struct origin **origin = call.origin ? &copier->origins[call.origin->id] : NULL;
    if (origin && !*origin) {
        struct origin like = *call.origin;
        like.stack = like.stack ? copy_stack(copier, like.stack) : NULL;
        like.count = copier->counts_locks ? like.count : 0;
        *origin = profile_add_origin(copier->into, &like);
    }
    return (struct call){call.kind, copy_stack(copier, call.stack), origin ? *origin : NULL};
}

static const struct share *copy_share(struct copier *copier, const struct share *share)
{
    if (share && !copier->shares[share->id]) {
        struct share like = *share;
        like.call = copy_call(copier, share->call);
        copier->shares[share->id] = profile_add_share(copier->into, &like);
    }
    return share ? copier->shares[share->id] : NULL;
}

static void copy_figures(struct copier *copier, const struct profile *from)
{
    for (size_t i = 0; i < from->share_count; i++) {
        if (!figures_are_empty(&from->shares[i]->figures))
            copy_share(copier, from->shares[i]);
    }
    for (size_t i = 0; i < from->blame_count; i++) {
        struct blame blame = *from->blames[i];
        if (blame.wait_ns == 0 && blame.waits == 0)
            continue;
        blame.waiter = copy_share(copier, blame.waiter);
        blame.holder = copy_share(copier, blame.holder);
        profile_add_blame(copier->into, &blame);
    }
}

static struct activity copy_activity(struct copier *copier, struct activity activity)
{
    activity.thread = copier->threads[activity.thread->id];
    activity.call = copy_call(copier, activity.call);
    return activity;
}

static void copy_processes(struct copier *copier, const struct profile *from)
{
    struct profile *into = copier->into;
    for (size_t i = 0; i < from->process_count; i++)
        copier->processes[i] = profile_add_process(into, from->processes[i]);
    for (size_t i = 0; i < from->thread_count; i++) {
        struct thread thread = *from->threads[i];
        thread.process = copier->processes[thread.process->id];
        copier->threads[i] = profile_add_thread(into, &thread);
    }
    for (size_t i = 0; i < from->hold_count; i++) {
        struct activity hold = copy_activity(copier, *from->holds[i]);
        profile_add_hold(into, &hold);
    }
    for (size_t i = 0; i < from->wait_count; i++) {
        struct activity wait = copy_activity(copier, *from->waits[i]);
        profile_add_wait(into, &wait);
    }
    for (size_t i = 0; i < from->order_count; i++) {
        struct order order = *from->orders[i];
        order.process = copier->processes[order.process->id];
        order.held.call = copy_call(copier, order.held.call);
        order.taken.call = copy_call(copier, order.taken.call);
        profile_add_order(into, &order);
    }
}

static void add_profile(struct profile *into, const struct profile *from)
{
    struct copier copier = copier_new(into, from);
    copier.counts_locks = true;
    copy_figures(&copier, from);
    copy_processes(&copier, from);
    arena_free(&copier.arena);

    profile_cover(into, from->started_unix_ns, from->duration_ns);
    into->is_interval |= from->is_interval;
    for (size_t i = 0; i < LEFT_OUT_COUNT; i++)
        into->left_out[i] = saturating_add(into->left_out[i], from->left_out[i]);
    for (size_t i = 0; i < from->warning_count; i++)
        profile_warn(into, "%s", from->warnings[i]);
}

void profile_merge(struct profile *into, const struct profile *from)
{
    add_profile(into, from);
    profile_derive(into);
}

static uint64_t minus(uint64_t later, uint64_t earlier)
{
    return later > earlier ? later - earlier : 0;
}

static void subtract_histogram(struct histogram *later, const struct histogram *earlier)
{
    size_t kept = 0;
    for (size_t i = 0, j = 0; i < later->count; i++) {
        struct bin bin = later->bins[i];
        while (j < earlier->count && earlier->bins[j].bucket < bin.bucket)
            j++;
        if (j < earlier->count && earlier->bins[j].bucket == bin.bucket)
            bin.count = minus(bin.count, earlier->bins[j].count);
        if (bin.count)
            later->bins[kept++] = bin;
    }
    later->count = kept;
}

/* Sums only. A maximum that did not grow is left for bound_maxima. */
static void subtract_sums(struct counters *later, const struct counters *earlier)
{
    for (enum counter i = 0; i < COUNTER_COUNT; i++) {
        if (counter_table[i].merge == COUNTER_MERGE_SUM)
            later->value[i] = minus(later->value[i], earlier->value[i]);
    }
}

/* A maximum from before the window gives way to what the window's own figures allow. */
static void bound_maximum(uint64_t *maximum, uint64_t earlier, uint64_t total,
                          const struct histogram *histogram)
{
    uint64_t bound = total;
    if (*maximum <= earlier && histogram->count > 0) {
        uint64_t end = histogram_bucket_start(histogram->bins[histogram->count - 1].bucket + 1);
        bound = end < bound ? end : bound;
    }
    *maximum = *maximum < bound ? *maximum : bound;
}

static void bound_maxima(struct figures *window, const struct counters *earlier)
{
    struct counters *now = &window->counters;
    bound_maximum(&now->wait_max_ns, earlier->wait_max_ns, now->wait_ns, &window->waits);
    bound_maximum(&now->idle_max_ns, earlier->idle_max_ns, now->idle_ns, &window->waits);
    bound_maximum(&now->hold_max_ns, earlier->hold_max_ns, now->hold_ns, &window->holds);
    if (now->try_streak_max > now->failed_tries)
        now->try_streak_max = now->failed_tries;
    if (now->turns_max <= earlier->turns_max)
        now->turns_max = 0;
}

/*
 * The split of a call's counts among its shares is an estimate, and moves between two readings.
 * Where one share shrank the others grew by too much, so their growth is scaled to the call's.
 */
struct growth {
    struct counters later, earlier; /* `later` becomes what is left to hand out */
    struct counters claimed;
};

static struct growth *growth_of(struct map *by_call, const struct share *share)
{
    struct call_key key = call_key(&share->call);
    uintptr_t *known = map_at(by_call, &key, sizeof key);
    if (!*known)
        *known = (uintptr_t)arena_alloc(&by_call->entries, 1, sizeof(struct growth));
    return (struct growth *)*known;
}

static void scale_to_growth(struct counters *counters, struct growth *growth)
{
    for (enum counter i = 0; i < COUNTER_COUNT; i++) {
        uint64_t claim = counters->value[i];
        uint64_t claimed = growth->claimed.value[i];
        uint64_t left = minus(growth->later.value[i], growth->earlier.value[i]);
        if (counter_table[i].merge != COUNTER_MERGE_SUM || claimed == 0)
            continue;
        if (left < claimed)
            counters->value[i] = (uint64_t)((__uint128_t)claim * left / claimed);
        growth->later.value[i] = minus(growth->later.value[i], counters->value[i]);
        growth->claimed.value[i] = minus(claimed, claim);
    }
}

static void subtract_shares(struct copier *copier, const struct profile *earlier)
{
    static const struct figures nothing;
    struct profile *window = copier->into;
    const struct figures **before =
        arena_alloc(&copier->arena, window->share_count + earlier->share_count, sizeof(void *));
    for (size_t i = 0; i < earlier->share_count; i++) {
        copier->shares[i] = profile_share(window, copy_call(copier, earlier->shares[i]->call));
        before[copier->shares[i]->id] = &earlier->shares[i]->figures;
    }
    struct map by_call = {0};
    for (size_t i = 0; i < window->share_count; i++) {
        struct figures *figures = &window->shares[i]->figures;
        struct growth *growth = growth_of(&by_call, window->shares[i]);
        before[i] = before[i] ? before[i] : &nothing;
        counters_merge(&growth->later, &figures->counters);
        counters_merge(&growth->earlier, &before[i]->counters);
        subtract_sums(&figures->counters, &before[i]->counters);
        subtract_histogram(&figures->waits, &before[i]->waits);
        subtract_histogram(&figures->holds, &before[i]->holds);
        counters_merge(&growth->claimed, &figures->counters);
    }
    for (size_t i = 0; i < window->share_count; i++) {
        struct share *share = window->shares[i];
        scale_to_growth(&share->figures.counters, growth_of(&by_call, share));
        bound_maxima(&share->figures, &before[i]->counters);
    }
    map_free(&by_call);
}

static void subtract_blames(struct copier *copier, const struct profile *earlier)
{
    for (size_t i = 0; i < earlier->blame_count; i++) {
        const struct blame *before = earlier->blames[i];
        struct blame *blame = profile_blame(copier->into, copy_share(copier, before->waiter),
                                            copy_share(copier, before->holder));
        blame->wait_ns = minus(blame->wait_ns, before->wait_ns);
        blame->waits = minus(blame->waits, before->waits);
    }
}

/* A thread id can come twice in a process's life, so what it had before is used up in order. */
static struct counters *counters_of_thread(struct map *by_id, const struct thread *thread)
{
    uint64_t key[] = {(uint64_t)thread->process->pid, thread->process->started_unix_ns,
                      (uint64_t)thread->tid};
    uintptr_t *known = map_at(by_id, key, sizeof key);
    if (!*known)
        *known = (uintptr_t)arena_alloc(&by_id->entries, 1, sizeof(struct counters));
    return (struct counters *)*known;
}

static void subtract_threads(struct profile *window, const struct profile *earlier)
{
    struct map by_id = {0};
    for (size_t i = 0; i < earlier->thread_count; i++)
        counters_merge(counters_of_thread(&by_id, earlier->threads[i]),
                       &earlier->threads[i]->counters);
    for (size_t i = 0; i < window->thread_count; i++) {
        struct thread *thread = window->threads[i];
        struct counters *before = counters_of_thread(&by_id, thread);
        struct figures figures = {.counters = thread->counters};
        subtract_sums(&figures.counters, before);
        bound_maxima(&figures, before);
        subtract_sums(before, &thread->counters);
        thread->counters = figures.counters;
    }
    map_free(&by_id);
}

struct profile *profile_subtract(const struct profile *later, const struct profile *earlier)
{
    struct profile *scratch = profile_new();
    add_profile(scratch, later);
    struct copier copier = copier_new(scratch, earlier);
    subtract_shares(&copier, earlier);
    subtract_blames(&copier, earlier);
    subtract_threads(scratch, earlier);
    arena_free(&copier.arena);

    scratch->is_interval = true;
    scratch->started_unix_ns = saturating_add(earlier->started_unix_ns, earlier->duration_ns);
    scratch->duration_ns =
        minus(saturating_add(later->started_unix_ns, later->duration_ns), scratch->started_unix_ns);
    for (size_t i = 0; i < LEFT_OUT_COUNT; i++)
        scratch->left_out[i] = minus(later->left_out[i], earlier->left_out[i]);

    /* The copy leaves behind the shares in which nothing happened. */
    struct profile *window = profile_new();
    add_profile(window, scratch);
    profile_free(scratch);
    profile_set_wrappers(window, &later->wrappers);
    return window;
}
