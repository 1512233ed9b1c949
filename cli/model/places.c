#include "cli/model/places.h"

#include "cli/model/wrappers.h"
#include "cli/util/map.h"

enum {
    MOST_LOCKING_LINES = 64 /* in one function, for one lock */
};

void find_stack_places(struct profile *profile)
{
    for (size_t i = 0; i < profile->frame_count; i++)
        profile->frames[i]->wrapper = is_wrapper(profile->frames[i], &profile->wrappers);
    for (size_t i = 0; i < profile->stack_count; i++) {
        struct stack *stack = profile->stacks[i];
        size_t depth = 0;
        bool past_a_call = false;
        for (; depth + 1 < stack->depth; depth++) {
            const struct frame *frame = stack->frames[depth];
            if (!frame->wrapper && !(stack->at_release && past_a_call && is_unlocker(frame)))
                break;
            past_a_call |= !frame->inlined;
        }
        stack->wrapper_depth = depth;
        stack->place = stack->frames[depth];
    }
}

bool place_is_sampled(const struct stack *stack)
{
    for (size_t depth = 0; depth < stack->wrapper_depth; depth++) {
        if (!stack->frames[depth]->inlined)
            return true;
    }
    return false;
}

/* The lines at which one function takes one lock through one wrapper. */
struct locking_lines {
    const struct frame **places;
    size_t count;
};

static struct locking_lines *locking_lines_of(struct map *map, const struct call *call)
{
    const struct stack *stack = call->stack;
    /* A function without a name is known by where it returns to. */
    const void *function = stack->place->function;
    if (!*stack->place->function)
        function = stack->wrapper_depth + 1 < stack->depth ? stack->frames[stack->wrapper_depth + 1]
                                                           : stack->place;
    const void *key[] = {stack->frames[0], call->origin, stack->place->module, function};
    uintptr_t *known = map_at(map, key, sizeof key);
    if (!*known)
        *known = (uintptr_t)arena_alloc(&map->entries, 1, sizeof(struct locking_lines));
    return (struct locking_lines *)*known;
}

static uint64_t position(const struct frame *frame)
{
    return frame->line ? frame->line : frame->offset;
}

/* The last one before the unlock; the subtraction wraps, so later ones come after all of those. */
static const struct frame *nearest_before(const struct locking_lines *lines,
                                          const struct frame *unlock)
{
    const struct frame *nearest = lines->count ? lines->places[0] : unlock;
    for (size_t i = 1; i < lines->count; i++) {
        if (position(unlock) - position(lines->places[i]) < position(unlock) - position(nearest))
            nearest = lines->places[i];
    }
    return nearest;
}

static void add_locking_line(struct map *map, const struct call *call)
{
    struct locking_lines *lines = locking_lines_of(map, call);
    for (size_t i = 0; i < lines->count; i++) {
        if (lines->places[i] == call->stack->place)
            return;
    }
    if (lines->count < MOST_LOCKING_LINES)
        *ARENA_APPEND(&map->entries, lines->places, lines->count) = call->stack->place;
}

/*
 * A holder's stack that was taken at the unlock sees through a wrapper to the line of the unlock.
 * Its blame goes to the line at which the same function was seen to take the same lock.
 */
const struct frame **places_of_shares(const struct profile *profile)
{
    struct map by_function = {0};
    for (size_t i = 0; i < profile->share_count; i++) {
        const struct call *call = &profile->shares[i]->call;
        if (!call->stack->at_release && place_is_sampled(call->stack))
            add_locking_line(&by_function, call);
    }
    const struct frame **places = xcalloc(profile->share_count, sizeof(void *));
    for (size_t i = 0; i < profile->share_count; i++) {
        const struct call *call = &profile->shares[i]->call;
        places[i] = call->stack->place;
        if (call->stack->at_release && place_is_sampled(call->stack))
            places[i] = nearest_before(locking_lines_of(&by_function, call), places[i]);
    }
    map_free(&by_function);
    return places;
}
