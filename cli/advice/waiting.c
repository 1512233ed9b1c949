/* Why threads wait: a long hold, a crowd, or being passed over. */
#include "cli/advice/rules.h"

#include "cli/util/map.h"

#include <string.h>

#define LONG_HOLD_NS (100 * MICROSECOND)
/* Fewer long holds than this may all be preemption, which is not the line's fault. */
#define OFTEN_LONG 0.1
#define MOSTLY_ASLEEP 0.5
#define UNTIMED_BLAME_NS (10 * MILLISECOND)
#define WORTH_SHORTENING 0.05
#define WORTH_STRIPING 0.25
#define STARVED_NS (100 * MILLISECOND)

enum {
    FEWEST_LONG_HOLDS = 3,
    FEWEST_CALLERS = 3,
    FEWEST_HOT_CALLS = 1000,
    FEWEST_HOT_WAITS = 32,
    FEWEST_TURNS = 16, /* the log of holds remembers this many; more is extrapolation */
    /* In a fair queue a waiter sits through one turn for each thread. */
    TURNS_PER_THREAD = 4,
};

static uint64_t count_long_holds(const struct figures *figures)
{
    uint64_t count = 0;
    for (size_t i = 0; i < figures->holds.count; i++) {
        if (figures->holds.bins[i].bucket >= histogram_bucket(LONG_HOLD_NS))
            count = saturating_add(count, figures->holds.bins[i].count);
    }
    return count;
}

static bool sleeps(const struct counters *counters)
{
    return ratio(counters->sleeping_holds, counters->sleep_checks) >= MOSTLY_ASLEEP;
}

static bool holds_long(const struct figures *figures)
{
    const struct counters *counters = &figures->counters;
    uint64_t timed = histogram_total(&figures->holds), long_holds = count_long_holds(figures);
    if (timed == 0) /* a rare caller of a hot wrapper, which only its blame gives away */
        return counters->blame_ns / saturating_add(counters->acquired, 1) >= UNTIMED_BLAME_NS;
    return long_holds > timed / 2 ||
           (long_holds >= FEWEST_LONG_HOLDS && ratio(long_holds, timed) >= OFTEN_LONG) ||
           (counters->sleeping_holds >= FEWEST_LONG_HOLDS && sleeps(counters));
}

/* Pairs have the most wait first, so these find the chief victim and the chief culprit. */
static const struct site *chief_waiter(const struct profile *profile, const struct site *holder)
{
    for (size_t i = 0; i < profile->pair_count; i++) {
        if (profile->pairs[i]->holder == holder)
            return profile->pairs[i]->waiter;
    }
    return NULL;
}

static const struct site *chief_holder(const struct profile *profile, const struct site *waiter)
{
    for (size_t i = 0; i < profile->pair_count; i++) {
        if (profile->pairs[i]->waiter == waiter)
            return profile->pairs[i]->holder;
    }
    return NULL;
}

static void describe_holds(struct adviser *adviser, struct finding *finding)
{
    const struct figures *figures = &finding->site->figures;
    const struct counters *counters = &figures->counters;
    add_evidence(adviser, finding, "Others waited %s for it (%s of all waiting), chiefly at %s.",
                 TIME(counters->blame_ns),
                 PERCENT(counters->blame_ns, adviser->profile->total.counters.blame_ns),
                 site_phrase(adviser, chief_waiter(adviser->profile, finding->site)));
    if (figures->holds.count > 0)
        add_evidence(adviser, finding, "Its median hold is %s, and its longest %s.",
                     TIME(figures_hold_percentile(figures, 50)), TIME(counters->hold_max_ns));
    if (sleeps(counters))
        add_evidence(adviser, finding, "It slept or blocked in %s of the %s long holds checked.",
                     COUNT(counters->sleeping_holds), COUNT(counters->sleep_checks));
}

void advise_shorten(struct adviser *adviser, const struct site *site)
{
    const struct counters *counters = &site->figures.counters;
    double cost_ns = (double)counters->blame_ns;
    if (!matters(adviser, cost_ns, WORTH_SHORTENING) || !holds_long(&site->figures))
        return;
    /* A condvar wait's lock is the condvar, and its holds are of a mutex. */
    const struct lock *lock = site->kind == STATS_COND ? NULL : main_lock(site, COUNTER_BLAME_NS);
    struct finding *finding = add_finding(adviser, "shorten", site, lock, cost_ns);
    bool asleep = sleeps(counters);
    finding->title =
        PHRASE(adviser, asleep ? "%s sleeps while it holds %s" : "%s holds %s for too long",
               site_phrase(adviser, site), lock_phrase(adviser, lock));
    describe_holds(adviser, finding);
    finding->change = asleep ? "Move the I/O, sleep or inner lock out of the critical section: "
                               "copy what it needs, unlock, and then do it."
                             : "Do the work before locking or after unlocking, on a copy if need "
                               "be, and hold the lock only to publish the result.";
}

struct callers {
    size_t lines;
    uint32_t threads; /* at least */
};

static struct callers count_callers(const struct lock *lock)
{
    struct callers callers = {0};
    struct map sites = {0};
    for (size_t i = 0; i < lock->share_count; i++) {
        const struct share *share = lock->shares[i];
        if (share->figures.counters.contended == 0)
            continue;
        callers.lines += ++*map_at(&sites, &share->site->id, sizeof share->site->id) == 1;
        callers.threads = share->threads > callers.threads ? share->threads : callers.threads;
    }
    map_free(&sites);
    return callers;
}

/* The rest of the lock's waiting is for advise_shorten to explain. */
static uint64_t wait_for_short_holds(const struct lock *lock)
{
    uint64_t wait_ns = lock->figures.counters.wait_ns;
    for (size_t i = 0; i < lock->share_count; i++) {
        uint64_t blame_ns = lock->shares[i]->figures.counters.blame_ns;
        if (holds_long(&lock->shares[i]->site->figures))
            wait_ns -= blame_ns < wait_ns ? blame_ns : wait_ns;
    }
    return wait_ns;
}

void advise_stripe(struct adviser *adviser, const struct lock *lock)
{
    const struct counters *counters = &lock->figures.counters;
    uint64_t locks = lock->count ? lock->count : 1;
    if (!stats_kind_holds(lock->kind) || counters->acquired / locks < FEWEST_HOT_CALLS ||
        counters->contended / locks < FEWEST_HOT_WAITS)
        return;
    uint64_t wait_ns = wait_for_short_holds(lock),
             hold_ns = figures_hold_percentile(&lock->figures, 50);
    struct callers callers = count_callers(lock);
    if (!matters(adviser, ratio(wait_ns, locks), WORTH_STRIPING) || hold_ns >= LONG_HOLD_NS ||
        (callers.threads < FEWEST_CALLERS && callers.lines < FEWEST_CALLERS))
        return;
    const struct site *site = main_site(lock, COUNTER_WAIT_NS);
    struct finding *finding = add_finding(adviser, "stripe", site, lock, (double)wait_ns);
    finding->title = PHRASE(adviser, "Many callers queue for %s", lock_phrase(adviser, lock));
    add_evidence(
        adviser, finding, "They waited %s (%s of all waiting) for short holds; the median is %s.",
        TIME(wait_ns), PERCENT(wait_ns, adviser->profile->total.counters.wait_ns), TIME(hold_ns));
    add_evidence(adviser, finding, "At least %u thread%s waited on %zu line%s, chiefly at %s.",
                 callers.threads, text_plural(callers.threads), callers.lines,
                 text_plural(callers.lines), site_phrase(adviser, site));
    finding->change = "Split the data into stripes with a lock each, chosen by a hash of the key; "
                      "or give each thread its own copy, and merge them when they are read.";
}

static const char *cure_for_starving(const struct profile *profile, const struct site *site)
{
    if (site->kind == STATS_WRITE)
        return "Readers that overlap keep a writer out. Let them all leave now and then, or make "
               "the rwlock PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP.";
    bool is_fair =
        profile->process_count && strcmp(profile_first_process(profile)->policy, "aqs-fair") == 0;
    if (site->kind == STATS_MUTEX && !is_fair)
        return "Try LOCKSTAT_POLICY=aqs-fair, which serves waiters in order; or have the holder "
               "do some of its work between holds. Check too that the waiter can get a CPU.";
    return "Have the holder do some of its work between holds, and check that the waiter can get "
           "a CPU.";
}

/* One bad wait is a fault however long the program runs, so its cost is not weighed. */
void advise_starved(struct adviser *adviser, const struct site *site)
{
    const struct counters *counters = &site->figures.counters;
    bool is_in_window = counters->wait_max_ns <= counters->wait_ns;
    if (counters->wait_max_ns < STARVED_NS || !is_in_window || counters->turns_max < FEWEST_TURNS ||
        counters->turns_max / TURNS_PER_THREAD < adviser->profile->thread_count)
        return;
    const struct lock *lock = main_lock(site, COUNTER_WAIT_NS);
    struct finding *finding =
        add_finding(adviser, "starved", site, lock, (double)counters->wait_max_ns);
    finding->title = PHRASE(adviser, "%s is starved of %s", site_phrase(adviser, site),
                            lock_phrase(adviser, lock));
    add_evidence(adviser, finding, "Its longest wait was %s.", TIME(counters->wait_max_ns));
    add_evidence(adviser, finding,
                 "During one wait, others had the lock at least %s times. It chiefly waits for %s.",
                 COUNT(counters->turns_max),
                 site_phrase(adviser, chief_holder(adviser->profile, site)));
    finding->change = cure_for_starving(adviser->profile, site);
}
