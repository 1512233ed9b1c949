/* Locks that cost more than they need to, even when nobody waits. */
#include "cli/advice/rules.h"

#define MOSTLY_RETAKEN 0.8
#define MOSTLY_WRITTEN 0.5

enum {
    FEWEST_SAMPLES = 32,
    FEWEST_RWLOCK_CALLS = 1000,
    /* Beside a longer hold, the lock's own cost is under 3%. */
    LONGEST_TINY_HOLD_NS = 500,
};

static bool is_private(const struct lock *lock)
{
    const struct counters *counters = &lock->figures.counters;
    return counters->private_samples >= FEWEST_SAMPLES && counters->shared_samples == 0 &&
           counters->contended == 0 && counters->failed_tries == 0 && counters->revocations == 0;
}

void advise_eliminate(struct adviser *adviser, const struct lock *lock)
{
    const struct counters *counters = &lock->figures.counters;
    double cost_ns = (double)counters->acquired * LOCK_COST_NS;
    if (!stats_kind_holds(lock->kind) || !is_private(lock) ||
        !matters(adviser, cost_ns, WORTH_A_CHANGE))
        return;
    const struct site *site = main_site(lock, COUNTER_ACQUIRED);
    struct finding *finding = add_finding(adviser, "eliminate", site, lock, cost_ns);
    finding->title = PHRASE(adviser, "Only one thread takes %s", lock_phrase(adviser, lock));
    add_evidence(adviser, finding, "It was taken %s times, most often at %s, and never waited for.",
                 COUNT(counters->acquired), site_phrase(adviser, site));
    add_evidence(adviser, finding, "None of %s samples found that a second thread had used it.",
                 COUNT(counters->private_samples));
    if (lock->count > 1)
        add_evidence(adviser, finding, "There are at least %s such locks, each with one thread.",
                     COUNT(lock->count));
    finding->change = "If no other thread can ever reach the data, remove the lock, or use a "
                      "variant of the type that has none.";
}

void advise_coarsen(struct adviser *adviser, const struct lock *lock)
{
    const struct counters *counters = &lock->figures.counters;
    if (!stats_kind_holds(lock->kind) || is_private(lock) || counters->retakes == 0)
        return;
    const struct site *site = main_site(lock, COUNTER_RETAKES);
    const struct counters *here = &site->figures.counters;
    double retaken = ratio(here->retakes, here->holds);
    double cost_ns =
        ratio(counters->retakes, counters->holds) * (double)counters->acquired * LOCK_COST_NS;
    uint64_t hold_ns = figures_hold_percentile(&site->figures, 50);
    if (here->samples < FEWEST_SAMPLES || retaken < MOSTLY_RETAKEN ||
        hold_ns > LONGEST_TINY_HOLD_NS || !matters(adviser, cost_ns, WORTH_A_CHANGE))
        return;
    struct finding *finding = add_finding(adviser, "coarsen", site, lock, cost_ns);
    finding->title = PHRASE(adviser, "%s takes %s again and again", site_phrase(adviser, site),
                            lock_phrase(adviser, lock));
    add_evidence(adviser, finding,
                 "After %s of its %s acquisitions, the thread asked for the same lock again "
                 "within 250ns.",
                 PERCENT(here->retakes, here->holds), COUNT(here->acquired));
    add_evidence(adviser, finding, "The median hold is only %s.", TIME(hold_ns));
    finding->change = "Take the lock once around the loop, or gather a batch without it and hand "
                      "that over in one hold.";
}

static uint64_t count_writes(const struct lock *lock)
{
    uint64_t writes = 0;
    for (size_t i = 0; i < lock->share_count; i++) {
        if (lock->shares[i]->call.kind == STATS_WRITE)
            writes = saturating_add(writes, lock->shares[i]->figures.counters.acquired);
    }
    return writes;
}

void advise_mostly_written(struct adviser *adviser, const struct lock *lock)
{
    const struct counters *counters = &lock->figures.counters;
    if (lock->kind != STATS_WRITE || is_private(lock) || counters->acquired < FEWEST_RWLOCK_CALLS)
        return;
    uint64_t writes = count_writes(lock);
    double cost_ns = (double)counters->acquired * LOCK_COST_NS + (double)counters->wait_ns;
    if (ratio(writes, counters->acquired) <= MOSTLY_WRITTEN ||
        !matters(adviser, cost_ns, WORTH_A_CHANGE))
        return;
    const struct site *site = main_site(lock, COUNTER_ACQUIRED);
    struct finding *finding = add_finding(adviser, "mostly-written", site, lock, cost_ns);
    finding->title = PHRASE(adviser, "Most calls on %s are writes", lock_phrase(adviser, lock));
    add_evidence(adviser, finding,
                 "%s of its %s acquisitions were for writing, so readers seldom get to share it.",
                 PERCENT(writes, counters->acquired), COUNT(counters->acquired));
    add_evidence(adviser, finding, "Its busiest caller is %s. Threads waited %s for it.",
                 site_phrase(adviser, site), TIME(counters->wait_ns));
    finding->change = "Use a mutex, which is cheaper; or take the read lock wherever nothing is "
                      "changed.";
}
