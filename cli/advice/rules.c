/* What the rules share. */
#include "cli/advice/rules.h"

#include "cli/util/map.h"
#include "cli/views/details.h"

#include <stdlib.h>

#define LEAST_COST_NS MILLISECOND

double ratio(uint64_t part, uint64_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

bool matters(const struct adviser *adviser, double cost_ns, double share)
{
    return cost_ns >= LEAST_COST_NS && cost_ns >= share * (double)adviser->profile->duration_ns;
}

static const void *site_of(const struct share *share)
{
    return share->site;
}

static const void *lock_of(const struct share *share)
{
    return share->call.origin ? share->call.origin->lock : NULL;
}

static const void *heaviest(const struct share *const *shares, size_t count, enum counter counter,
                            const void *(*owner_of)(const struct share *))
{
    struct map sums = {0};
    const void *best = NULL;
    uint64_t most = 0;
    for (size_t i = 0; i < count; i++) {
        const void *owner = owner_of(shares[i]);
        uintptr_t *sum = map_at(&sums, &owner, sizeof owner);
        *sum = saturating_add(*sum, shares[i]->figures.counters.value[counter]);
        if (owner && *sum > most) {
            most = *sum;
            best = owner;
        }
    }
    map_free(&sums);
    return best;
}

const struct site *main_site(const struct lock *lock, enum counter counter)
{
    return heaviest(lock->shares, lock->share_count, counter, site_of);
}

const struct lock *main_lock(const struct site *site, enum counter counter)
{
    return heaviest(site->shares, site->share_count, counter, lock_of);
}

struct finding *add_finding(struct adviser *adviser, const char *id, const struct site *site,
                            const struct lock *lock, double cost_ns)
{
    struct finding *finding = APPEND(adviser->advice.findings, adviser->advice.count);
    finding->id = id;
    finding->site = site;
    finding->lock = lock;
    finding->cost_ns = cost_ns < (double)INT64_MAX ? (uint64_t)cost_ns : INT64_MAX;
    return finding;
}

void add_evidence(struct adviser *adviser, struct finding *finding, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    const char *sentence = keep_phrase(adviser, xvprintf(format, args));
    va_end(args);
    *ARENA_APPEND(&adviser->advice.arena, finding->evidence, finding->evidence_count) = sentence;
}

const char *keep_phrase(struct adviser *adviser, char *allocated)
{
    const char *kept = PHRASE(adviser, "%s", allocated);
    free(allocated);
    return kept;
}

const char *site_phrase(struct adviser *adviser, const struct site *site)
{
    const char *place = site ? keep_phrase(adviser, brief_place(site->place)) : "";
    return *place ? place : "an unknown line";
}

const char *lock_phrase(struct adviser *adviser, const struct lock *lock)
{
    return lock ? keep_phrase(adviser, brief_lock(lock)) : "the lock";
}
