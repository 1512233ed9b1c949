/* Merges shares into sites, locks and pairs. */
#include "cli/model/build.h"

#include "cli/model/places.h"

#include <stdlib.h>
#include <string.h>

#define NEW_DERIVED(profile, one, many)                                                            \
    (*ARENA_APPEND(&(profile)->store->derived, (profile)->many, (profile)->one##_count) =          \
         arena_alloc(&(profile)->store->derived, 1, sizeof(struct one)))

/* The same bytes for every address on one source line. Equal strings have one address. */
struct line_key {
    const char *function, *file, *module;
    uint64_t line, offset, kind;
};

static struct line_key line_key(const struct frame *frame, unsigned kind)
{
    return (struct line_key){frame->function,
                             frame->file,
                             frame->module,
                             frame->line,
                             frame->line ? 0 : frame->offset,
                             kind};
}

static void make_sites(struct profile *profile)
{
    struct arena *arena = &profile->store->derived;
    struct map by_line = {0};
    const struct frame **places = places_of_shares(profile);
    for (size_t i = 0; i < profile->share_count; i++) {
        struct share *share = profile->shares[i];
        struct line_key key = line_key(places[i], share->call.kind);
        uintptr_t *known = map_at(&by_line, &key, sizeof key);
        if (!*known)
            *known = (uintptr_t)NEW_DERIVED(profile, site, sites);
        struct site *site = (struct site *)*known;
        if (!site->place || places[i]->offset < site->place->offset)
            site->place = places[i];
        site->kind = share->call.kind;
        site->exact =
            (site->exact || site->share_count == 0) && !place_is_sampled(share->call.stack);
        if (share->threads > site->threads)
            site->threads = share->threads;
        figures_merge(arena, &site->figures, &share->figures);
        *ARENA_APPEND(arena, site->shares, site->share_count) = share;
        share->site = site;
    }
    free(places);
    map_free(&by_line);
}

static void describe_lock(struct arena *arena, struct lock *lock, const struct origin *origin)
{
    lock->origin = origin->kind;
    lock->name = origin->variable;
    lock->module = origin->module;
    if (!origin->stack)
        return;
    lock->place = origin->stack->place;
    lock->module = lock->place->module;
    char *name = frame_name(lock->place);
    lock->name =
        arena_printf(arena, "%s in %s", origin->kind == ORIGIN_INITIALISED ? "made" : "used", name);
    free(name);
}

/* An origin's kind shows only in the calls on it. The result is by origin id. */
static enum stats_kind *find_lock_kinds(const struct profile *profile)
{
    enum stats_kind *kinds = xcalloc(profile->origin_count, sizeof *kinds);
    bool *is_cond = xcalloc(profile->origin_count, sizeof *is_cond);
    for (size_t i = 0; i < profile->share_count; i++) {
        const struct share *share = profile->shares[i];
        const struct counters *counters = &share->figures.counters;
        if (!share->call.origin)
            continue;
        size_t id = share->call.origin->id;
        if (share->call.kind != STATS_COND)
            kinds[id] = share->call.kind == STATS_READ ? STATS_WRITE : share->call.kind;
        else if (counters->cond_waits || counters->idle_ns || counters->signals ||
                 counters->broadcasts)
            is_cond[id] = true;
    }
    for (size_t id = 0; id < profile->origin_count; id++)
        kinds[id] = is_cond[id] ? STATS_COND : kinds[id];
    free(is_cond);
    return kinds;
}

static void make_locks(struct profile *profile)
{
    enum stats_kind *kinds = find_lock_kinds(profile);
    struct map by_line = {0};
    for (size_t i = 0; i < profile->origin_count; i++) {
        struct origin *origin = profile->origins[i];
        struct line_key key = {.function = origin->variable, .module = origin->module};
        if (origin->stack) /* one line can make both a mutex and a condvar */
            key = line_key(origin->stack->place, origin->kind * STATS_KIND_COUNT + kinds[i]);
        uintptr_t *known = map_at(&by_line, &key, sizeof key);
        if (!*known)
            *known = (uintptr_t)NEW_DERIVED(profile, lock, locks);
        struct lock *lock = (struct lock *)*known;
        if (!lock->name)
            describe_lock(&profile->store->derived, lock, origin);
        lock->kind = kinds[i];
        lock->count = saturating_add(lock->count, origin->count);
        origin->lock = lock;
    }
    map_free(&by_line);
    free(kinds);
}

static void add_up_locks(struct profile *profile)
{
    struct arena *arena = &profile->store->derived;
    for (size_t i = 0; i < profile->share_count; i++) {
        const struct share *share = profile->shares[i];
        if (share->call.kind == STATS_COND)
            figures_merge_holding(arena, &profile->total, &share->figures);
        else
            figures_merge(arena, &profile->total, &share->figures);
        if (share->call.origin) {
            struct lock *lock = (struct lock *)share->call.origin->lock;
            figures_merge(arena, &lock->figures, &share->figures);
            *ARENA_APPEND(arena, lock->shares, lock->share_count) = share;
        }
    }
}

static void make_pairs(struct profile *profile)
{
    struct map by_sites = {0};
    for (size_t i = 0; i < profile->blame_count; i++) {
        const struct blame *blame = profile->blames[i];
        const struct site *key[] = {blame->waiter->site,
                                    blame->holder ? blame->holder->site : NULL};
        uintptr_t *known = map_at(&by_sites, key, sizeof key);
        if (!*known)
            *known = (uintptr_t)NEW_DERIVED(profile, pair, pairs);
        struct pair *pair = (struct pair *)*known;
        *pair = (struct pair){key[0], key[1], saturating_add(pair->wait_ns, blame->wait_ns),
                              saturating_add(pair->waits, blame->waits)};
    }
    map_free(&by_sites);
}

/* Every order below is total, so that a profile reads the same after it was saved. */
static int compare_shares(const void *left, const void *right)
{
    const struct share *a = *(const struct share *const *)left;
    const struct share *b = *(const struct share *const *)right;
    int order = figures_compare(&a->figures, &b->figures);
    return order ? order : COMPARE(a->id, b->id);
}

static int compare_sites(const void *left, const void *right)
{
    const struct site *a = *(const struct site *const *)left;
    const struct site *b = *(const struct site *const *)right;
    int order = figures_compare(&a->figures, &b->figures);
    order = order ? order : strcmp(a->place->file, b->place->file);
    order = order ? order : COMPARE(a->place->line, b->place->line);
    return order ? order : COMPARE(a->shares[0]->id, b->shares[0]->id);
}

static int compare_locks(const void *left, const void *right)
{
    const struct lock *a = *(const struct lock *const *)left;
    const struct lock *b = *(const struct lock *const *)right;
    int order = figures_compare(&a->figures, &b->figures);
    return order ? order : COMPARE(a->id, b->id);
}

static int compare_pairs(const void *left, const void *right)
{
    const struct pair *a = *(const struct pair *const *)left;
    const struct pair *b = *(const struct pair *const *)right;
    int order = COMPARE(b->wait_ns, a->wait_ns);
    order = order ? order : COMPARE(a->waiter->id, b->waiter->id);
    return order ? order
                 : COMPARE(a->holder ? a->holder->id : SIZE_MAX,
                           b->holder ? b->holder->id : SIZE_MAX);
}

static void rank(struct profile *profile)
{
    SORT(profile->sites, profile->site_count, compare_sites);
    for (size_t i = 0; i < profile->site_count; i++) {
        profile->sites[i]->id = i;
        SORT(profile->sites[i]->shares, profile->sites[i]->share_count, compare_shares);
    }
    for (size_t i = 0; i < profile->lock_count; i++)
        profile->locks[i]->id = i;
    SORT(profile->locks, profile->lock_count, compare_locks);
    for (size_t i = 0; i < profile->lock_count; i++) {
        profile->locks[i]->id = i;
        SORT(profile->locks[i]->shares, profile->locks[i]->share_count, compare_shares);
    }
    SORT(profile->pairs, profile->pair_count, compare_pairs);
}

const struct process *profile_first_process(const struct profile *profile)
{
    const struct process *first = profile->processes[0];
    for (size_t i = 1; i < profile->process_count; i++) {
        if (profile->processes[i]->started_unix_ns < first->started_unix_ns)
            first = profile->processes[i];
    }
    return first;
}

void profile_derive(struct profile *profile)
{
    arena_free(&profile->store->derived);
    profile->sites = NULL;
    profile->locks = NULL;
    profile->pairs = NULL;
    profile->site_count = profile->lock_count = profile->pair_count = 0;
    profile->total = (struct figures){0};

    find_stack_places(profile);
    make_sites(profile);

    make_locks(profile);
    add_up_locks(profile);
    make_pairs(profile);
    rank(profile);
}

void profile_set_wrappers(struct profile *profile, const struct wrappers *wrappers)
{
    struct wrappers copy = {.off = wrappers->off};
    for (size_t i = 0; i < wrappers->added_count; i++)
        *ARENA_APPEND(&profile->store->measured, copy.added, copy.added_count) =
            profile_text(profile, wrappers->added[i]);
    profile->wrappers = copy;
    profile_derive(profile);
}
