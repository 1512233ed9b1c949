/* Runs the rules, and keeps the findings that are worth reading. */
#include "cli/advice/rules.h"

#include "cli/util/map.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_OF_ONE_ID = 3
};

static void run_rules(struct adviser *adviser)
{
    const struct profile *profile = adviser->profile;
    for (size_t i = 0; i < profile->lock_count; i++) {
        advise_eliminate(adviser, profile->locks[i]);
        advise_coarsen(adviser, profile->locks[i]);
        advise_mostly_written(adviser, profile->locks[i]);
        advise_stripe(adviser, profile->locks[i]);
        advise_herd(adviser, profile->locks[i]);
    }
    for (size_t i = 0; i < profile->site_count; i++) {
        advise_shorten(adviser, profile->sites[i]);
        advise_livelock(adviser, profile->sites[i]);
        advise_starved(adviser, profile->sites[i]);
    }
    advise_bias(adviser);
    advise_spin(adviser);
    advise_lock_order(adviser);
}

static int compare_findings(const void *left, const void *right)
{
    const struct finding *a = left, *b = right;
    int order = COMPARE(b->cycle_length > 0, a->cycle_length > 0);
    order = order ? order : COMPARE(a->cycle_length, b->cycle_length);
    order = order ? order : COMPARE(b->cost_ns, a->cost_ns);
    order = order ? order : strcmp(a->title, b->title);
    return order ? order : strcmp(a->evidence[0], b->evidence[0]);
}

static bool passes_filter(const struct filter *filter, const struct finding *finding)
{
    const struct site *site = finding->site;
    return (site && filter_keeps_place(filter, site->place, site->kind)) ||
           (finding->lock && filter_keeps_text(filter, finding->lock->name));
}

/* Inversions are faults rather than costs, and their rule has chosen among them. */
static void keep_the_best(struct adviser *adviser)
{
    struct advice *advice = &adviser->advice;
    SORT(advice->findings, advice->count, compare_findings);
    struct map by_id = {0};
    size_t kept = 0;
    for (size_t i = 0; i < advice->count; i++) {
        const struct finding *finding = &advice->findings[i];
        if (finding->cycle_length > 0 ||
            (passes_filter(&adviser->filter, finding) &&
             ++*map_at(&by_id, finding->id, strlen(finding->id)) <= MOST_OF_ONE_ID))
            advice->findings[kept++] = *finding;
    }
    advice->count = kept;
    map_free(&by_id);
}

struct advice advice_for(const struct profile *profile, const char *filter)
{
    struct adviser adviser = {.profile = profile};
    filter_init(&adviser.filter, filter);
    run_rules(&adviser);
    keep_the_best(&adviser);
    filter_free(&adviser.filter);
    return adviser.advice;
}

void advice_free(struct advice *advice)
{
    free(advice->findings);
    arena_free(&advice->arena);
    *advice = (struct advice){0};
}
