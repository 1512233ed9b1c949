/* The page for one row: its figures, its holders and waiters, and its stacks. */
#include "cli/top/page.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_PARTIES = 6,
    MOST_STACKS = 5,
    MOST_FRAMES = 24,
};

struct detail {
    struct page *page;
    const struct listing *listing;
    const struct row *row;
    bool *owns; /* by share id: whether the share is part of the row */
};

/* An amount that belongs to a site, a lock or a stack. */
struct part {
    const void *owner; /* NULL if unknown */
    uint64_t amount;
};

struct parts {
    struct part *items;
    size_t count;
    uint64_t whole;
};

static void add_part(struct parts *parts, const void *owner, uint64_t amount)
{
    if (amount)
        *APPEND(parts->items, parts->count) = (struct part){owner, amount};
    parts->whole = saturating_add(parts->whole, amount);
}

static int by_owner(const void *left, const void *right)
{
    return COMPARE((uintptr_t)((const struct part *)left)->owner,
                   (uintptr_t)((const struct part *)right)->owner);
}

static int by_amount(const void *left, const void *right)
{
    return COMPARE(((const struct part *)right)->amount, ((const struct part *)left)->amount);
}

/* Merges the parts of each owner, and keeps the `most` largest. */
static void rank_parts(struct parts *parts, size_t most)
{
    SORT(parts->items, parts->count, by_owner);
    size_t merged = 0;
    for (size_t i = 0; i < parts->count; i++) {
        struct part part = parts->items[i];
        if (merged && parts->items[merged - 1].owner == part.owner)
            part.amount = saturating_add(part.amount, parts->items[--merged].amount);
        parts->items[merged++] = part;
    }
    SORT(parts->items, merged, by_amount);
    parts->count = merged < most ? merged : most;
}

/* Frees `text`. */
static void add_ranked(const struct detail *detail, enum counter counter, const struct parts *parts,
                       size_t index, char *text)
{
    uint64_t amount = parts->items[index].amount;
    char *label = xprintf("%s%s %4s", listing_amount(detail->listing, counter, amount).text,
                          listing_unit(detail->listing), percent_text(amount, parts->whole).text);
    page_add(detail->page, label, STYLE_PLAIN, "%s", text)->bar =
        (double)amount / (double)parts->whole;
    free(label);
    free(text);
}

static void add_figures(const struct detail *detail)
{
    const struct listing *listing = detail->listing;
    const struct figures *figures = &detail->row->figures;
    char *line = xstrdup("");
    for (size_t i = 0; i < listing->column_count; i++) {
        const struct measure *measure = listing->columns[i];
        if (measure->shown_as == SHOW_P99)
            continue;
        char *longer = xprintf("%s  %s %s%s", line, measure->key,
                               listing_cell(listing, detail->row, measure).text,
                               measure->shown_as == SHOW_RATE ? listing_unit(listing) : "");
        free(line);
        line = longer;
    }
    page_add(detail->page, NULL, STYLE_PLAIN, "%s", line);
    free(line);
    if (figures->waits.count)
        page_add(detail->page, NULL, STYLE_PLAIN, "  one wait: p50 %s  p99 %s",
                 duration_text(figures_wait_percentile(figures, 50)).text,
                 duration_text(figures_wait_percentile(figures, 99)).text);
    if (figures->holds.count)
        page_add(detail->page, NULL, STYLE_PLAIN, "  one hold: p50 %s  p99 %s",
                 duration_text(figures_hold_percentile(figures, 50)).text,
                 duration_text(figures_hold_percentile(figures, 99)).text);
}

/* The other side of the blame in which the row waited, or else in which it held the lock. */
static struct parts other_sides(const struct detail *detail, bool row_waited, bool as_stacks)
{
    const struct profile *profile = detail->listing->profile;
    struct parts parts = {0};
    for (size_t i = 0; i < profile->blame_count; i++) {
        const struct blame *blame = profile->blames[i];
        const struct share *ours = row_waited ? blame->waiter : blame->holder;
        const struct share *theirs = row_waited ? blame->holder : blame->waiter;
        if (!ours || !detail->owns[ours->id])
            continue;
        if (!as_stacks)
            add_part(&parts, theirs ? theirs->site : NULL, blame->wait_ns);
        else if (theirs)
            add_part(&parts, theirs->call.stack, blame->wait_ns);
    }
    return parts;
}

static void add_sites(const struct detail *detail, const char *heading, struct parts parts)
{
    rank_parts(&parts, MOST_PARTIES);
    if (parts.count)
        page_heading(detail->page, heading);
    for (size_t i = 0; i < parts.count; i++) {
        const struct site *site = parts.items[i].owner;
        add_ranked(detail, COUNTER_WAIT_NS, &parts, i,
                   site ? frame_text(site->place) : xstrdup("(unknown holder)"));
    }
    free(parts.items);
}

static void add_stacks(const struct detail *detail, const char *heading, enum counter counter,
                       struct parts parts)
{
    rank_parts(&parts, MOST_STACKS);
    if (parts.count)
        page_heading(detail->page, heading);
    for (size_t i = 0; i < parts.count; i++) {
        const struct stack *stack = parts.items[i].owner;
        add_ranked(detail, counter, &parts, i, frame_text(stack->place));
        size_t depth = stack->wrapper_depth + 1;
        for (; depth < stack->depth && depth <= stack->wrapper_depth + MOST_FRAMES; depth++) {
            char *text = frame_text(stack->frames[depth]);
            page_add(detail->page, "", STYLE_DIM, "%*sfrom %s", PAGE_BAR_WIDTH + 3, "", text);
            free(text);
        }
    }
    free(parts.items);
}

/* What the row has most to say about: a site that never waits is still used from somewhere. */
static enum counter telling_counter(const struct detail *detail)
{
    const enum counter choices[] = {top_tabs[detail->listing->choice.tab].rank, COUNTER_WAIT_NS,
                                    COUNTER_BLAME_NS, COUNTER_SIGNALS, COUNTER_BROADCASTS};
    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        if (detail->row->figures.counters.value[choices[i]])
            return choices[i];
    }
    return COUNTER_ACQUIRED;
}

static void add_own_stacks(const struct detail *detail, enum counter counter)
{
    struct parts parts = {0};
    for (size_t i = 0; i < detail->row->share_count; i++) {
        const struct share *share = detail->row->shares[i];
        add_part(&parts, share->call.stack, share->figures.counters.value[counter]);
    }
    char *heading = xprintf("Its stacks, by %s", counter_table[counter].label);
    add_stacks(detail, heading, counter, parts);
    free(heading);
}

static void add_locks(const struct detail *detail, enum counter counter)
{
    struct parts parts = {0};
    for (size_t i = 0; i < detail->row->share_count; i++) {
        const struct share *share = detail->row->shares[i];
        if (share->call.origin)
            add_part(&parts, share->call.origin->lock, share->figures.counters.value[counter]);
    }
    rank_parts(&parts, MOST_PARTIES);
    if (parts.count)
        page_heading(detail->page,
                     detail->listing->choice.tab == TAB_CONDVARS ? "Condvars" : "Locks");
    for (size_t i = 0; i < parts.count; i++)
        add_ranked(detail, counter, &parts, i, lock_text(parts.items[i].owner));
    free(parts.items);
}

static void add_activities(const struct detail *detail, const char *heading,
                           struct activity *const *activities, size_t count)
{
    bool any = false;
    for (size_t i = 0; i < count; i++) {
        const struct activity *activity = activities[i];
        if (activity->thread != detail->row->thread)
            continue;
        if (!any)
            page_heading(detail->page, heading);
        any = true;
        char *place = frame_text(activity->call.stack->place);
        char *lock = activity->call.origin ? lock_text(activity->call.origin->lock) : xstrdup("");
        page_add(detail->page, activity->age_ns ? duration_text(activity->age_ns).text : "",
                 STYLE_PLAIN, "%s %s%sat %s", stats_kind_names[activity->call.kind], lock,
                 *lock ? " " : "", place);
        free(lock);
        free(place);
    }
}

void page_fill_detail(struct page *page, const struct listing *listing, const struct row *row)
{
    const struct profile *profile = listing->profile;
    struct detail detail = {page, listing, row, xcalloc(profile->share_count + 1, sizeof(bool))};
    for (size_t i = 0; i < row->share_count; i++)
        detail.owns[row->shares[i]->id] = true;

    page_add(page, NULL, STYLE_BOLD, "%s  %s  %s", row->name,
             strcmp(row->name, row->where) == 0 ? "" : row->where, row->kind);
    add_figures(&detail);
    if (row->thread) {
        add_activities(&detail, "Waits now for", profile->waits, profile->wait_count);
        add_activities(&detail, "Holds now", profile->holds, profile->hold_count);
    }
    add_sites(&detail, "Waits for these holders", other_sides(&detail, true, false));
    add_sites(&detail, "Holds up these waiters", other_sides(&detail, false, false));
    if (!row->lock)
        add_locks(&detail, telling_counter(&detail));
    add_own_stacks(&detail, telling_counter(&detail));
    add_stacks(&detail, "The holders' stacks", COUNTER_WAIT_NS, other_sides(&detail, true, true));
    free(detail.owns);
}
