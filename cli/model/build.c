#include "cli/model/build.h"

#include "cli/source.h"
#include "cli/util/text.h"

#include <stdlib.h>
#include <string.h>

/* Copies `*like` to the end of one of the profile's lists, and gives the copy. */
#define ADD(profile, one, many, like)                                                              \
    (*ARENA_APPEND(&(profile)->store->measured, (profile)->many, (profile)->one##_count) =         \
         arena_copy(&(profile)->store->measured, (like), sizeof *(like)))

struct profile *profile_new(void)
{
    struct profile *profile = xcalloc(1, sizeof *profile);
    profile->store = xcalloc(1, sizeof *profile->store);
    return profile;
}

void profile_free(struct profile *profile)
{
    if (!profile)
        return;
    struct profile_store *store = profile->store;
    struct map *maps[] = {&store->texts,   &store->warnings, &store->frames, &store->stacks,
                          &store->origins, &store->shares,   &store->blames};
    for (size_t i = 0; i < COUNT_OF(maps); i++)
        map_free(maps[i]);
    arena_free(&store->measured);
    arena_free(&store->derived);
    free(store);
    free(profile);
}

const char *profile_text(struct profile *profile, const char *text)
{
    if (!text)
        text = "";
    struct profile_store *store = profile->store;
    uintptr_t *known = map_at(&store->texts, text, strlen(text));
    if (*known)
        return (const char *)*known;
    char *valid = text_repair(text);
    uintptr_t *repaired = map_at(&store->texts, valid, strlen(valid));
    if (!*repaired)
        *repaired = (uintptr_t)arena_copy(&store->measured, valid, strlen(valid) + 1);
    free(valid);
    *known = *repaired;
    return (const char *)*known;
}

void profile_warn(struct profile *profile, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    char *sentence = xvprintf(format, args);
    va_end(args);
    const char *warning = profile_text(profile, sentence);
    free(sentence);
    if ((*map_at(&profile->store->warnings, &warning, sizeof warning))++ == 0)
        *ARENA_APPEND(&profile->store->measured, profile->warnings, profile->warning_count) =
            warning;
}

const struct frame *profile_frame(struct profile *profile, const struct frame *like)
{
    struct frame frame = {
        .id = profile->frame_count,
        .function = profile_text(profile, like->function),
        .file = profile_text(profile, like->file),
        .module = profile_text(profile, like->module),
        .offset = like->offset,
        .line = like->line,
        .inlined = like->inlined,
    };
    uintptr_t key[] = {(uintptr_t)frame.function,
                       (uintptr_t)frame.file,
                       (uintptr_t)frame.module,
                       frame.offset,
                       frame.line,
                       frame.inlined};
    uintptr_t *known = map_at(&profile->store->frames, key, sizeof key);
    if (!*known)
        *known = (uintptr_t)ADD(profile, frame, frames, &frame);
    return (const struct frame *)*known;
}

const struct stack *profile_stack(struct profile *profile, const struct frame *const *frames,
                                  size_t depth, bool at_release)
{
    size_t size = depth * sizeof(struct frame *);
    char *key = xcalloc(size + 1, 1);
    memcpy(key, frames, size);
    key[size] = (char)at_release;
    uintptr_t *known = map_at(&profile->store->stacks, key, size + 1);
    free(key);
    if (!*known) {
        struct stack stack = {
            .id = profile->stack_count,
            .frames = arena_copy(&profile->store->measured, frames, size),
            .depth = depth,
            .at_release = at_release,
        };
        *known = (uintptr_t)ADD(profile, stack, stacks, &stack);
    }
    return (const struct stack *)*known;
}

const struct origin *profile_add_origin(struct profile *profile, const struct origin *like)
{
    struct origin fresh = {
        .id = profile->origin_count,
        .kind = like->kind,
        .variable = profile_text(profile, like->variable),
        .module = profile_text(profile, like->module),
        .stack = like->stack,
    };
    uintptr_t key[] = {fresh.kind, (uintptr_t)fresh.variable, (uintptr_t)fresh.module,
                       (uintptr_t)fresh.stack};
    uintptr_t *known = map_at(&profile->store->origins, key, sizeof key);
    if (!*known)
        *known = (uintptr_t)ADD(profile, origin, origins, &fresh);
    struct origin *origin = (struct origin *)*known;
    origin->count = saturating_add(origin->count, like->count);
    return origin;
}

struct share *profile_share(struct profile *profile, struct call call)
{
    uintptr_t key[] = {call.kind, (uintptr_t)call.stack, (uintptr_t)call.origin};
    uintptr_t *known = map_at(&profile->store->shares, key, sizeof key);
    if (!*known) {
        struct share share = {.id = profile->share_count, .call = call};
        *known = (uintptr_t)ADD(profile, share, shares, &share);
    }
    return (struct share *)*known;
}

const struct share *profile_add_share(struct profile *profile, const struct share *like)
{
    struct share *share = profile_share(profile, like->call);
    figures_merge(&profile->store->measured, &share->figures, &like->figures);
    if (like->threads > share->threads)
        share->threads = like->threads;
    return share;
}

struct blame *profile_blame(struct profile *profile, const struct share *waiter,
                            const struct share *holder)
{
    const struct share *key[] = {waiter, holder};
    uintptr_t *known = map_at(&profile->store->blames, key, sizeof key);
    if (!*known) {
        struct blame blame = {.waiter = waiter, .holder = holder};
        *known = (uintptr_t)ADD(profile, blame, blames, &blame);
    }
    return (struct blame *)*known;
}

void profile_add_blame(struct profile *profile, const struct blame *like)
{
    struct blame *blame = profile_blame(profile, like->waiter, like->holder);
    blame->wait_ns = saturating_add(blame->wait_ns, like->wait_ns);
    blame->waits = saturating_add(blame->waits, like->waits);
}

const struct process *profile_add_process(struct profile *profile, const struct process *like)
{
    struct process process = *like;
    process.id = profile->process_count;
    process.command = profile_text(profile, like->command);
    process.executable = profile_text(profile, like->executable);
    process.policy = profile_text(profile, like->policy);
    return ADD(profile, process, processes, &process);
}

const struct thread *profile_add_thread(struct profile *profile, const struct thread *like)
{
    struct thread thread = *like;
    thread.id = profile->thread_count;
    thread.name = profile_text(profile, like->name);
    return ADD(profile, thread, threads, &thread);
}

void profile_add_hold(struct profile *profile, const struct activity *like)
{
    ADD(profile, hold, holds, like);
}

void profile_add_wait(struct profile *profile, const struct activity *like)
{
    ADD(profile, wait, waits, like);
}

void profile_add_order(struct profile *profile, const struct order *like)
{
    ADD(profile, order, orders, like);
}

void profile_cover(struct profile *profile, uint64_t started_unix_ns, uint64_t duration_ns)
{
    uint64_t end = saturating_add(started_unix_ns, duration_ns);
    uint64_t old_end = saturating_add(profile->started_unix_ns, profile->duration_ns);
    if (end == 0)
        return;
    if (old_end == 0 || started_unix_ns < profile->started_unix_ns)
        profile->started_unix_ns = started_unix_ns;
    profile->duration_ns = (end > old_end ? end : old_end) - profile->started_unix_ns;
}

bool profile_is_live(const struct profile *profile)
{
    for (size_t i = 0; i < profile->process_count; i++) {
        if (profile->processes[i]->alive)
            return true;
    }
    return false;
}
