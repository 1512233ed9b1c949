/* Processor time that is spent on getting nowhere. */
#include "cli/advice/rules.h"

/* A try that fails, with the least that a loop does before the next. */
#define FAILED_TRY_COST_NS 50.0
/* Measured: to park a thread and wake it again. */
#define WAKE_COST_NS 20000.0
/* Measured: a membarrier while another core runs, and what a biased acquisition saves. */
#define REVOCATION_COST_NS 23000.0
#define BIAS_SAVING_NS 11.0
/* Within the spin budget, which moves between 125 ns and 16 us. */
#define LOST_SPIN_COST_NS 4000.0
/* Setting a variable is less work than changing a line. */
#define WORTH_A_SETTING 0.002
#define MOSTLY_FUTILE 0.5
#define SELDOM_WON 0.1

enum {
    FAILURES_PER_SUCCESS = 10,
    SHORTEST_STREAK = 100,
    FEWEST_BROADCASTS = 10,
    SMALLEST_HERD = 3,
};

void advise_livelock(struct adviser *adviser, const struct site *site)
{
    const struct counters *counters = &site->figures.counters;
    double cost_ns = (double)counters->failed_tries * FAILED_TRY_COST_NS;
    if (counters->failed_tries / FAILURES_PER_SUCCESS < counters->acquired ||
        counters->try_streak_max < SHORTEST_STREAK || !matters(adviser, cost_ns, WORTH_A_CHANGE))
        return;
    const struct lock *lock = main_lock(site, COUNTER_FAILED_TRIES);
    struct finding *finding = add_finding(adviser, "livelock", site, lock, cost_ns);
    finding->title = PHRASE(adviser, "%s keeps trying %s and failing", site_phrase(adviser, site),
                            lock_phrase(adviser, lock));
    add_evidence(adviser, finding, "%s tries failed, and %s succeeded.",
                 COUNT(counters->failed_tries), COUNT(counters->acquired));
    add_evidence(adviser, finding, "One thread failed %s times in a row.",
                 COUNT(counters->try_streak_max));
    finding->change = "Block instead of retrying. If the try is there to avoid a deadlock, take "
                      "the locks in one fixed order, or release the others and block on this one.";
}

void advise_herd(struct adviser *adviser, const struct lock *lock)
{
    const struct counters *counters = &lock->figures.counters;
    double cost_ns = (double)counters->futile_wakes * WAKE_COST_NS;
    /* Wake-ups by a signal may be futile too, and are not the broadcast's doing. */
    uint64_t woken = saturating_add(counters->broadcast_woken, counters->signals);
    if (counters->broadcasts < FEWEST_BROADCASTS || counters->broadcast_woken < counters->signals ||
        ratio(counters->broadcast_woken, counters->broadcasts) < SMALLEST_HERD ||
        ratio(counters->futile_wakes, woken) < MOSTLY_FUTILE ||
        !matters(adviser, cost_ns, WORTH_A_CHANGE))
        return;
    const struct site *site = main_site(lock, COUNTER_BROADCAST_WOKEN);
    struct finding *finding = add_finding(adviser, "herd", site, lock, cost_ns);
    finding->title = PHRASE(adviser, "%s wakes a herd on %s", site_phrase(adviser, site),
                            lock_phrase(adviser, lock));
    add_evidence(adviser, finding, "%s broadcasts woke %.1f threads each.",
                 COUNT(counters->broadcasts),
                 ratio(counters->broadcast_woken, counters->broadcasts));
    add_evidence(adviser, finding, "%s of %s wake-ups found nothing to do, and waited again at %s.",
                 COUNT(counters->futile_wakes), COUNT(woken),
                 site_phrase(adviser, main_site(lock, COUNTER_FUTILE_WAKES)));
    finding->change = "Signal one waiter for each piece of work. If they wait for different "
                      "things, give each condition a condvar of its own.";
}

/* A setting is for the whole process, so it is judged on the sum of every mutex. */
struct mutexes {
    struct counters sum;
    const struct site *worst; /* the site with the most of one counter */
};

static struct mutexes sum_mutexes(const struct profile *profile, enum counter counter)
{
    struct mutexes mutexes = {0};
    for (size_t i = 0; i < profile->site_count; i++) {
        const struct site *site = profile->sites[i];
        if (site->kind != STATS_MUTEX)
            continue;
        counters_merge(&mutexes.sum, &site->figures.counters);
        if (!mutexes.worst ||
            site->figures.counters.value[counter] > mutexes.worst->figures.counters.value[counter])
            mutexes.worst = site;
    }
    return mutexes;
}

void advise_bias(struct adviser *adviser)
{
    struct mutexes mutexes = sum_mutexes(adviser->profile, COUNTER_REVOCATIONS);
    const struct counters *sum = &mutexes.sum;
    double cost_ns =
        (double)sum->revocations * REVOCATION_COST_NS - (double)sum->biased * BIAS_SAVING_NS;
    if (!mutexes.worst || !matters(adviser, cost_ns, WORTH_A_SETTING))
        return;
    struct finding *finding = add_finding(adviser, "bias", mutexes.worst,
                                          main_lock(mutexes.worst, COUNTER_REVOCATIONS), cost_ns);
    finding->title = "Biased locking costs more than it saves";
    add_evidence(adviser, finding, "%s biases were revoked, most often at %s.",
                 COUNT(sum->revocations), site_phrase(adviser, mutexes.worst));
    add_evidence(adviser, finding,
                 "There were %s biased acquisitions for each, and it takes about 2000 to pay.",
                 COUNT((uint64_t)ratio(sum->biased, sum->revocations)));
    finding->change = "Try LOCKSTAT_POLICY=adaptive; 'lockstat ab --policies biased,adaptive' "
                      "measures the difference.";
}

void advise_spin(struct adviser *adviser)
{
    struct mutexes mutexes = sum_mutexes(adviser->profile, COUNTER_SPIN_ATTEMPTS);
    const struct counters *sum = &mutexes.sum;
    double cost_ns = ((double)sum->spin_attempts - (double)sum->spin_wins) * LOST_SPIN_COST_NS;
    if (!mutexes.worst || ratio(sum->spin_wins, sum->spin_attempts) >= SELDOM_WON ||
        !matters(adviser, cost_ns, WORTH_A_SETTING))
        return;
    struct finding *finding = add_finding(adviser, "spin", mutexes.worst,
                                          main_lock(mutexes.worst, COUNTER_SPIN_ATTEMPTS), cost_ns);
    finding->title = "Spinning seldom gets the lock";
    add_evidence(adviser, finding, "%s of %s spins won. Most were at %s.",
                 PERCENT(sum->spin_wins, sum->spin_attempts), COUNT(sum->spin_attempts),
                 site_phrase(adviser, mutexes.worst));
    finding->change = "Try LOCKSTAT_SPIN=off, so that waiters sleep at once; 'lockstat ab' "
                      "measures the difference.";
}
