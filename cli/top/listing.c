#include "cli/top/listing.h"

#include <stdlib.h>
#include <string.h>

#define ON(tab) (1U << TAB_##tab)
#define ON_CODE_AND_LOCKS (ON(SITES) | ON(LOCKS) | ON(HOLDERS) | ON(MODULES))

const struct tab_info top_tabs[TAB_COUNT] = {
    [TAB_SITES] = {"site", "Sites", "FUNCTION", "WHERE", BY_SITE, COUNTER_WAIT_NS, true},
    [TAB_LOCKS] = {"lock", "Locks", "LOCK", "WHERE", BY_LOCK, COUNTER_WAIT_NS, true},
    [TAB_HOLDERS] = {"holder", "Holders", "FUNCTION", "WHERE", BY_HOLDER, COUNTER_BLAME_NS, true},
    [TAB_THREADS] = {"thread", "Threads", "THREAD", "PID/TID", BY_THREAD, COUNTER_WAIT_NS, false},
    [TAB_MODULES] = {"module", "Modules", "MODULE", "PATH", BY_MODULE, COUNTER_WAIT_NS, false},
    [TAB_CONDVARS] = {"cond", "Condvars", "FUNCTION", "WHERE", BY_SITE, COUNTER_IDLE_NS, true},
};

const struct measure top_measures[MEASURE_COUNT] = {
    {"wait", "WAIT", COUNTER_WAIT_NS, SHOW_RATE, ON_CODE_AND_LOCKS | ON(THREADS), false,
     "Time lost in waiting. 1s each second is one thread that only waits."},
    {"blame", "BLAME", COUNTER_BLAME_NS, SHOW_RATE, ON(SITES) | ON(HOLDERS) | ON(MODULES), false,
     "Time that others waited for a lock taken here (estimated)."},
    {"idle", "IDLE", COUNTER_IDLE_NS, SHOW_RATE, ON(THREADS) | ON(CONDVARS), false,
     "Time in condvar waits, which is not contention."},
    {"acquired", "ACQ", COUNTER_ACQUIRED, SHOW_RATE, ON_CODE_AND_LOCKS | ON(THREADS), false,
     "Acquisitions."},
    {"contended", "CONT", COUNTER_CONTENDED, SHOW_SHARE_OF_CALLS, ON_CODE_AND_LOCKS | ON(THREADS),
     true, "The share of calls that had to wait."},
    {"waits", "WAITS", COUNTER_COND_WAITS, SHOW_RATE, ON(CONDVARS), false, "Condvar waits."},
    {"signals", "SIGNAL", COUNTER_SIGNALS, SHOW_RATE, ON(CONDVARS), false, "Condvar signals."},
    {"broadcasts", "BCAST", COUNTER_BROADCASTS, SHOW_RATE, ON(CONDVARS), true,
     "Condvar broadcasts."},
    {"timeouts", "TMOUT", COUNTER_TIMEOUTS, SHOW_RATE, ON(CONDVARS), true,
     "Waits that gave up at their deadline."},
    {"hold", "HOLD", COUNTER_HOLD_NS, SHOW_RATE, ON_CODE_AND_LOCKS, true,
     "Time for which the lock was held (estimated)."},
    {"p99", "P99", COUNTER_WAIT_MAX_NS, SHOW_P99, ON_CODE_AND_LOCKS, true,
     "99 of 100 waits were no longer than this."},
    {"parks", "PARKS", COUNTER_PARKS, SHOW_RATE, ON_CODE_AND_LOCKS | ON(THREADS), true,
     "Times that a waiter went to sleep."},
};

static uint64_t calls_of(const struct counters *counters)
{
    uint64_t calls = saturating_add(counters->acquired, counters->timeouts);
    return calls > counters->contended ? calls : counters->contended;
}

static double value_of(const struct figures *figures, const struct measure *measure)
{
    const double percentile = 99;
    double amount = (double)figures->counters.value[measure->counter];
    if (measure->shown_as == SHOW_P99)
        return (double)figures_wait_percentile(figures, percentile);
    if (measure->shown_as == SHOW_SHARE_OF_CALLS && amount > 0)
        return amount / (double)calls_of(&figures->counters);
    return amount;
}

/* Equal rows keep one order from reading to reading, so that the screen is calm. */
static int compare_rows(const void *left, const void *right, void *context)
{
    const struct row *a = left;
    const struct row *b = right;
    const struct listing_choice *choice = context;
    int order = COMPARE(value_of(&b->figures, choice->sort), value_of(&a->figures, choice->sort));
    if (order == 0)
        order = COMPARE(b->figures.counters.acquired, a->figures.counters.acquired);
    if (order == 0)
        order = strcmp(a->name, b->name);
    if (order == 0)
        order = strverscmp(a->where, b->where);
    return choice->reversed ? -order : order;
}

static struct rows rows_of(const struct profile *profile, enum tab tab, const char *filter)
{
    struct view view = {.by = top_tabs[tab].by, .top = SIZE_MAX, .filter = filter};
    return view_rows(profile, &view, tab == TAB_CONDVARS ? ROWS_CONDS : ROWS_LOCKS);
}

static uint64_t whole_of(const struct profile *profile, enum tab tab)
{
    uint64_t whole = 0;
    for (size_t i = 0; i < profile->site_count; i++)
        whole =
            saturating_add(whole, profile->sites[i]->figures.counters.value[top_tabs[tab].rank]);
    return whole;
}

struct listing listing_make(const struct profile *profile, struct listing_choice choice)
{
    struct listing listing = {.profile = profile, .choice = choice};
    if (choice.sort && !(choice.sort->tabs & (1U << choice.tab)))
        listing.choice.sort = NULL;
    for (const struct measure *measure = top_measures; measure < top_measures + MEASURE_COUNT;
         measure++) {
        if (!(measure->tabs & (1U << choice.tab)))
            continue;
        listing.columns[listing.column_count++] = measure;
        if (!listing.choice.sort && measure->counter == top_tabs[choice.tab].rank)
            listing.choice.sort = measure;
    }
    listing.rows = rows_of(profile, choice.tab, choice.filter);
    listing.whole = whole_of(profile, choice.tab);
    if (listing.rows.count)
        qsort_r(listing.rows.items, listing.rows.count, sizeof(struct row), compare_rows,
                &listing.choice);
    return listing;
}

void listing_free(struct listing *listing)
{
    rows_free(&listing->rows);
}

const char *listing_unit(const struct listing *listing)
{
    return listing->choice.totals ? "" : "/s";
}

struct short_text listing_heading(const struct listing *listing, const struct measure *measure)
{
    struct short_text heading;
    snprintf(heading.text, sizeof heading.text, "%s%s", measure->heading,
             measure->shown_as == SHOW_RATE ? listing_unit(listing) : "");
    return heading;
}

struct short_text listing_amount(const struct listing *listing, enum counter counter,
                                 uint64_t amount)
{
    const double shown_whole_from = 9.95;
    bool is_time = counter_table[counter].unit == COUNTER_UNIT_NANOSECONDS;
    uint64_t duration = listing->profile->duration_ns;
    if (!listing->choice.totals && duration && amount) {
        double rate = (double)amount * (double)SECOND / (double)duration;
        if (!is_time && rate < shown_whole_from) {
            struct short_text few;
            snprintf(few.text, sizeof few.text, "%.1f", rate);
            return few;
        }
        amount = rate < (double)INT64_MAX ? (uint64_t)(rate + 0.5) : INT64_MAX;
    }
    return is_time ? duration_text(amount) : count_text(amount);
}

struct short_text listing_cell(const struct listing *listing, const struct row *row,
                               const struct measure *measure)
{
    const struct figures *figures = &row->figures;
    uint64_t amount = figures->counters.value[measure->counter];
    if (measure->shown_as == SHOW_P99) {
        double value = value_of(figures, measure);
        return duration_text(value < (double)INT64_MAX ? (uint64_t)value : INT64_MAX);
    }
    if (measure->shown_as == SHOW_SHARE_OF_CALLS)
        return percent_text(amount, calls_of(&figures->counters));
    struct short_text cell = listing_amount(listing, measure->counter, amount);
    if (!row->exact && measure->counter == COUNTER_ACQUIRED && amount) {
        memmove(cell.text + 1, cell.text, sizeof cell.text - 1);
        cell.text[0] = '~';
    }
    return cell;
}

char *listing_summary(const struct listing *listing)
{
    const struct counters *total = &listing->profile->total.counters;
    const char *unit = listing_unit(listing);
    return xprintf("wait %s%s  acquired %s%s  contended %s  biased %s  parks %s%s",
                   listing_amount(listing, COUNTER_WAIT_NS, total->wait_ns).text, unit,
                   listing_amount(listing, COUNTER_ACQUIRED, total->acquired).text, unit,
                   percent_text(total->contended, calls_of(total)).text,
                   percent_text(total->biased, total->acquired).text,
                   listing_amount(listing, COUNTER_PARKS, total->parks).text, unit);
}

const char *listing_excuse(const struct listing *listing)
{
    if (listing->choice.filter)
        return "Nothing matches the filter.";
    if (listing->choice.tab == TAB_HOLDERS && listing->profile->total.counters.acquired)
        return "Nobody was held up.";
    if (listing->choice.tab == TAB_CONDVARS)
        return listing->profile->is_interval ? "No condvar calls in this interval."
                                             : "No condvar calls.";
    return listing->profile->is_interval ? "No lock calls in this interval." : "No lock calls.";
}

char *row_identity(const struct row *row)
{
    return xprintf("%s\n%s\n%s\n%d", row->kind, row->name, row->where,
                   row->thread ? row->thread->tid : 0);
}
