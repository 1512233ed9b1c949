#include "cli/blocked/blockage.h"

#include "cli/util/graph.h"
#include "cli/util/map.h"
#include "cli/util/units.h"

#include <stdlib.h>

/* Unless the rwlock prefers writers, a reader gives way to one for 4 ms at most. */
#define BEHIND_FOR_GOOD_NS SECOND

/* What is known of one lock. */
struct lock_state {
    const struct activity **holds;
    size_t hold_count;
    bool is_written;
    const struct activity *writer; /* that waits for it; one with no deadline if there is one */
};

struct edges {
    struct edge *items; /* between threads, labelled with obstacles */
    size_t count;
};

bool thread_has_exited(const struct thread *thread)
{
    return thread->process->alive && !thread->alive;
}

static struct lock_state *state_of(struct blockage *blockage, struct map *states,
                                   const struct activity *activity)
{
    const uint64_t key[] = {activity->thread->process->id, activity->address};
    uintptr_t *known = map_at(states, key, sizeof key);
    if (!*known)
        *known = (uintptr_t)arena_alloc(&blockage->arena, 1, sizeof(struct lock_state));
    return (struct lock_state *)*known;
}

static void gather_states(struct blockage *blockage, struct map *states)
{
    const struct profile *profile = blockage->profile;
    for (size_t i = 0; i < profile->hold_count; i++) {
        const struct activity *hold = profile->holds[i];
        struct lock_state *state = state_of(blockage, states, hold);
        *ARENA_APPEND(&blockage->arena, state->holds, state->hold_count) = hold;
        state->is_written |= hold->call.kind != STATS_READ;
    }
    for (size_t i = 0; i < profile->wait_count; i++) {
        const struct activity *wait = profile->waits[i];
        struct lock_state *state = state_of(blockage, states, wait);
        if (wait->call.kind == STATS_WRITE && (!state->writer || state->writer->has_deadline))
            state->writer = wait;
    }
}

static int compare_waiters(const void *left, const void *right)
{
    const struct activity *a = ((const struct waiter *)left)->wait;
    const struct activity *b = ((const struct waiter *)right)->wait;
    int order = COMPARE(a->call.kind == STATS_COND, b->call.kind == STATS_COND);
    order = order ? order : COMPARE(b->age_ns, a->age_ns);
    return order ? order : COMPARE(a->thread->id, b->thread->id);
}

static void find_waiters(struct blockage *blockage)
{
    struct map states = {0};
    gather_states(blockage, &states);
    for (size_t i = 0; i < blockage->profile->wait_count; i++) {
        const struct activity *wait = blockage->profile->waits[i];
        const struct lock_state *state = state_of(blockage, &states, wait);
        bool gives_way = wait->call.kind == STATS_READ && !state->is_written;
        *APPEND(blockage->waiters, blockage->waiter_count) = (struct waiter){
            wait, state->holds, stats_kind_holds(wait->call.kind) ? state->hold_count : 0,
            gives_way ? state->writer : NULL};
    }
    map_free(&states);
    SORT(blockage->waiters, blockage->waiter_count, compare_waiters);
}

static void add_edge(struct blockage *blockage, struct edges *edges, struct obstacle obstacle)
{
    *APPEND(edges->items, edges->count) =
        (struct edge){obstacle.wait->thread->id, obstacle.cause->thread->id,
                      arena_copy(&blockage->arena, &obstacle, sizeof obstacle)};
}

static struct edges find_obstacles(struct blockage *blockage, uint64_t settled_ns, bool timed_too)
{
    struct edges edges = {0};
    for (size_t i = 0; i < blockage->waiter_count; i++) {
        const struct waiter *waiter = &blockage->waiters[i];
        const struct activity *wait = waiter->wait;
        if ((wait->has_deadline && !timed_too) ||
            (wait->thread->process->alive && wait->age_ns < settled_ns))
            continue;
        for (size_t j = 0; j < waiter->hold_count; j++) {
            if (wait->call.kind != STATS_READ || waiter->holds[j]->call.kind != STATS_READ)
                add_edge(blockage, &edges, (struct obstacle){wait, waiter->holds[j], true});
        }
        if (waiter->behind && wait->age_ns >= BEHIND_FOR_GOOD_NS)
            add_edge(blockage, &edges, (struct obstacle){wait, waiter->behind, false});
    }
    return edges;
}

static void add_knot(struct blockage *blockage, enum knot_kind kind, const void *const *obstacles,
                     size_t length, bool *named)
{
    struct obstacle *steps = arena_alloc(&blockage->arena, length, sizeof *steps);
    for (size_t i = 0; i < length; i++) {
        steps[i] = *(const struct obstacle *)obstacles[i];
        named[steps[i].cause->thread->id] |= kind != KNOT_DEAD_HOLDER;
    }
    *APPEND(blockage->knots, blockage->knot_count) = (struct knot){kind, steps, length};
    blockage->deadlock_count += kind != KNOT_TIMED_CYCLE;
}

/* Every thread that is on a cycle is named in at least one. */
static void find_cycles(struct blockage *blockage, const struct edges *edges, enum knot_kind kind,
                        bool *named)
{
    struct graph *graph = graph_new(edges->items, edges->count);
    for (size_t i = 0; i < edges->count; i++) {
        const struct edge *edge = &edges->items[i];
        if (named[edge->from] || !graph_is_on_cycle(graph, edge))
            continue;
        const void **obstacles;
        size_t length = graph_cycle(graph, edge, &obstacles);
        add_knot(blockage, kind, obstacles, length, named);
        free(obstacles);
    }
    graph_free(graph);
}

/* Once for each hold, with its oldest waiter. */
static void find_dead_holders(struct blockage *blockage, const struct edges *edges, bool *named)
{
    struct map seen = {0};
    for (size_t i = 0; i < edges->count; i++) {
        const struct obstacle *obstacle = edges->items[i].label;
        const void *hold = obstacle->cause;
        if (thread_has_exited(obstacle->cause->thread) && ++*map_at(&seen, &hold, sizeof hold) == 1)
            add_knot(blockage, KNOT_DEAD_HOLDER, &edges->items[i].label, 1, named);
    }
    map_free(&seen);
}

struct blockage blockage_find(const struct profile *profile, uint64_t settled_ns)
{
    struct blockage blockage = {.profile = profile};
    find_waiters(&blockage);
    bool *named = xcalloc(profile->thread_count, sizeof *named);
    struct edges endless = find_obstacles(&blockage, settled_ns, false);
    struct edges all = find_obstacles(&blockage, settled_ns, true);
    find_cycles(&blockage, &endless, KNOT_CYCLE, named);
    find_dead_holders(&blockage, &endless, named);
    find_cycles(&blockage, &all, KNOT_TIMED_CYCLE, named);
    free(all.items);
    free(endless.items);
    free(named);
    return blockage;
}

void blockage_free(struct blockage *blockage)
{
    free(blockage->waiters);
    free(blockage->knots);
    arena_free(&blockage->arena);
}
