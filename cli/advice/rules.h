/* The rules that make findings, and what they share. */
#ifndef CLI_ADVICE_RULES_H
#define CLI_ADVICE_RULES_H

#include "cli/advice/advice.h"
#include "cli/util/units.h"
#include "cli/views/filter.h"

/* An uncontended lock and unlock on glibc, measured at 14 to 17 ns. */
#define LOCK_COST_NS 15.0
/* A finding must put this much of one thread's time at stake, unless its rule says otherwise. */
#define WORTH_A_CHANGE 0.01

#define COUNT(number) (count_text(number).text)
#define TIME(nanoseconds) (duration_text(nanoseconds).text)
#define PERCENT(part, whole) (percent_text(part, whole).text)

struct adviser {
    const struct profile *profile;
    struct filter filter;
    struct advice advice;
};

/* Each looks at one lock, one site or the whole profile, and adds at most one finding. */
void advise_eliminate(struct adviser *adviser, const struct lock *lock);
void advise_coarsen(struct adviser *adviser, const struct lock *lock);
void advise_mostly_written(struct adviser *adviser, const struct lock *lock);
void advise_stripe(struct adviser *adviser, const struct lock *lock);
void advise_herd(struct adviser *adviser, const struct lock *lock);
void advise_shorten(struct adviser *adviser, const struct site *site);
void advise_livelock(struct adviser *adviser, const struct site *site);
void advise_starved(struct adviser *adviser, const struct site *site);
void advise_bias(struct adviser *adviser);
void advise_spin(struct adviser *adviser);
/* Adds one for each inversion. */
void advise_lock_order(struct adviser *adviser);

/* In floating point, since a figure can be as large as its type. 0 if there is no whole. */
double ratio(uint64_t part, uint64_t whole);
/* Whether this much time is felt at all, and is at least `share` of the profile's duration. */
bool matters(const struct adviser *adviser, double cost_ns, double share);

/* The lock's site with the most of a counter, and the site's lock; NULL if there is none. */
const struct site *main_site(const struct lock *lock, enum counter counter);
const struct lock *main_lock(const struct site *site, enum counter counter);

/* The finding may move when the next is added. */
struct finding *add_finding(struct adviser *adviser, const char *id, const struct site *site,
                            const struct lock *lock, double cost_ns);
void add_evidence(struct adviser *adviser, struct finding *finding, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* These texts live as long as the advice. */
#define PHRASE(adviser, ...) arena_printf(&(adviser)->advice.arena, __VA_ARGS__)
const char *keep_phrase(struct adviser *adviser, char *allocated);
const char *site_phrase(struct adviser *adviser, const struct site *site);
/* "ledger", "the mutex made in open_account (bank.c:17)", or for NULL "the lock". */
const char *lock_phrase(struct adviser *adviser, const struct lock *lock);

#endif
