#include "stats/blame.h"

#include "stats/catalog.h"
#include "stats/holds.h"
#include "stats/sample.h"
#include "stats/system.h"
#include "stats/tally.h"

/* A hold this long can afford to take its stack before it releases, if it has none. */
#define STACK_WORTHY_NS (50 * MICROSECOND)
#define FIRST_RING_NS (16 * MICROSECOND)

enum {
    LOG_BITS = 7,
    /* Holds are logged by length, so that many short ones cannot push out one long one. */
    RINGS = 4,
    RING_STEP = 16,
    RING_ENTRIES = 16,
    MOST_HOLDERS = 16,
    MOST_THREADS_SEARCHED = 256,
};

/* Entries are read while they are written. A torn one misplaces a little blame, and no more. */
struct log_entry {
    uint64_t start_ns, end_ns;
    uint64_t who; /* the lock's fingerprint, a stack and a site */
};

/* Shared by the locks whose addresses hash alike. */
struct hold_log {
    _Alignas(CACHE_LINE) uint64_t last_end_ns;
    uint64_t last_fingerprint;
    uint32_t written[RINGS];
    struct log_entry rings[RINGS][RING_ENTRIES];
};

struct holder {
    uint32_t site, stack;
    uint64_t weight;
};

struct verdict {
    struct holder holders[MOST_HOLDERS];
    size_t count;
};

/* What one ring knows about one wait. */
struct ring_view {
    struct verdict verdict;
    uint64_t overlap_ns, entries;
    uint64_t first_ns, last_ns;
    bool overflowed;
};

#define FINGERPRINT_MASK (~UINT64_C(0) << 2 * ID_BITS)
#define LOAD(field) __atomic_load_n(&(field), __ATOMIC_RELAXED)
#define STORE(field, value) __atomic_store_n(&(field), value, __ATOMIC_RELAXED)

static struct hold_log logs[1 << LOG_BITS];

static uint64_t fingerprint_of(const void *lock)
{
    return (uintptr_t)lock * GOLDEN_RATIO & FINGERPRINT_MASK;
}

static struct hold_log *log_of(uint64_t fingerprint)
{
    return &logs[fingerprint >> (64 - LOG_BITS)];
}

static void append(uint64_t fingerprint, uint64_t start_ns, uint64_t end_ns, uint32_t mark,
                   uint32_t stack)
{
    struct hold_log *log = log_of(fingerprint);
    size_t ring = 0;
    for (uint64_t limit = FIRST_RING_NS; ring < RINGS - 1 && end_ns - start_ns >= limit; ring++)
        limit *= RING_STEP;
    uint32_t index = __atomic_fetch_add(&log->written[ring], 1, __ATOMIC_RELAXED);
    struct log_entry *entry = &log->rings[ring][index % RING_ENTRIES];
    STORE(entry->start_ns, start_ns);
    STORE(entry->who, fingerprint | (uint64_t)stack << ID_BITS | (mark & ID_MASK));
    STORE(entry->end_ns, end_ns);
}

/* When the lock's last logged hold ended, or 0 if that is not known. */
static uint64_t last_logged_end(uint64_t fingerprint)
{
    struct hold_log *log = log_of(fingerprint);
    return LOAD(log->last_fingerprint) == fingerprint ? LOAD(log->last_end_ns) : 0;
}

static bool is_unlogged(uint32_t mark)
{
    return mark && (mark & MARK_FLAGS) != MARK_LOGGED;
}

/* A long hold that was not sampled: its site has changed its ways, or has several callers. */
static uint32_t stack_of_surprise(struct stats_thread *thread, uint32_t site)
{
    struct row *row = tally_find(thread, RECORD_ROW, &(struct tally_key){.context.site = site});
    if (row)
        sample_next_call(row);
    return stack_at_release(site);
}

void blame_log_hold(struct stats_thread *thread, struct held *held, struct stats_note *note,
                    uint64_t now)
{
    uint64_t fingerprint = fingerprint_of(held_lock(held));
    uint64_t last_end = smaller(last_logged_end(fingerprint), now);
    bool detailed = held_word(held) & HELD_DETAILED;
    uint64_t start = detailed && held->since_ns ? held->since_ns : last_end;
    uint32_t stack = detailed ? held->stack : 0;
    /* The holds between the last in the log and this one go to the last of their holders. */
    if (detailed && start > last_end && is_unlogged(hold_detail(thread, held)->predecessor))
        append(fingerprint, last_end, start, hold_detail(thread, held)->predecessor, 0);
    if (!detailed && now - start >= STACK_WORTHY_NS && pace_allows_stack(&thread->pace, now))
        stack = stack_of_surprise(thread, held->mark & ID_MASK);
    append(fingerprint, start, now, held->mark, stack);
    STORE(log_of(fingerprint)->last_end_ns, now);
    STORE(log_of(fingerprint)->last_fingerprint, fingerprint);
    if (note)
        atomic_store_explicit(&note->holder, (held->mark & ~MARK_FLAGS) | MARK_LOGGED,
                              memory_order_relaxed);
}

static void accuse(struct verdict *verdict, uint32_t site, uint32_t stack, uint64_t weight)
{
    struct holder *least = verdict->holders;
    for (struct holder *holder = least; holder < verdict->holders + verdict->count; holder++) {
        if (holder->site == site && holder->stack == stack) {
            holder->weight += weight;
            return;
        }
        if (holder->weight < least->weight)
            least = holder;
    }
    if (weight > 0 && verdict->count < MOST_HOLDERS)
        verdict->holders[verdict->count++] = (struct holder){site, stack, weight};
    else if (weight > 0 && weight > least->weight)
        *least = (struct holder){site, stack, weight};
}

static void view_ring(struct ring_view *view, uint64_t fingerprint, size_t ring, uint64_t start,
                      uint64_t end)
{
    struct hold_log *log = log_of(fingerprint);
    uint32_t written = LOAD(log->written[ring]);
    view->verdict.count = 0;
    view->overlap_ns = view->entries = view->last_ns = 0;
    view->first_ns = end;
    view->overflowed = false;
    for (uint32_t age = 1; age <= RING_ENTRIES; age++) {
        struct log_entry *entry = &log->rings[ring][(written - age) % RING_ENTRIES];
        uint64_t from = larger(LOAD(entry->start_ns), start);
        uint64_t to = smaller(LOAD(entry->end_ns), end);
        uint64_t who = LOAD(entry->who);
        /* The newest may be claimed and not yet written. */
        if (to <= start && age > 1)
            return;
        if (from >= to || (who & FINGERPRINT_MASK) != fingerprint)
            continue;
        accuse(&view->verdict, who & ID_MASK, who >> ID_BITS & ID_MASK, to - from);
        view->overlap_ns += to - from;
        view->entries++;
        view->first_ns = smaller(view->first_ns, from);
        view->last_ns = larger(view->last_ns, to);
    }
    view->overflowed = view->first_ns > start;
}

/* Returns how many holds the wait sat through. */
static uint64_t consult_log(struct verdict *verdict, const void *lock, uint64_t start, uint64_t end,
                            uint32_t last_holder)
{
    struct ring_view views[RINGS];
    uint64_t explained_ns = 0, last_ns = start, turns = 0;
    for (size_t ring = 0; ring < RINGS; ring++) {
        view_ring(&views[ring], fingerprint_of(lock), ring, start, end);
        explained_ns += views[ring].overlap_ns;
        last_ns = larger(last_ns, views[ring].last_ns);
    }
    if (is_unlogged(last_holder))
        accuse(verdict, last_holder & ID_MASK, 0, end - last_ns);

    for (const struct ring_view *view = views; view < views + RINGS; view++) {
        /* A ring that has forgotten the start of the wait is taken to have run as it did later. */
        uint64_t known_ns = view->entries ? view->last_ns - view->first_ns : 1;
        uint64_t unexplained_ns = end - start - smaller(explained_ns, end - start);
        uint64_t forgotten_ns =
            view->overflowed ? smaller(view->first_ns - start, unexplained_ns) : 0;
        for (size_t i = 0; i < view->verdict.count; i++) {
            const struct holder *holder = &view->verdict.holders[i];
            uint64_t added = proportion(forgotten_ns, smaller(holder->weight, known_ns), known_ns);
            accuse(verdict, holder->site, holder->stack, holder->weight + added);
        }
        turns += view->entries + view->entries * forgotten_ns / known_ns;
    }
    return turns;
}

/* For a lock with no note, whoever was last seen to keep others waiting. */
static void accuse_last_logged(struct verdict *verdict, const void *lock)
{
    uint64_t fingerprint = fingerprint_of(lock);
    struct hold_log *log = log_of(fingerprint);
    uint64_t newest_ns = 0, newest = 0;
    for (size_t ring = 0; ring < RINGS; ring++) {
        struct log_entry *entry = &log->rings[ring][(LOAD(log->written[ring]) - 1) % RING_ENTRIES];
        uint64_t who = LOAD(entry->who);
        if ((who & FINGERPRINT_MASK) == fingerprint && LOAD(entry->end_ns) > newest_ns) {
            newest_ns = LOAD(entry->end_ns);
            newest = who;
        }
    }
    accuse(verdict, newest & ID_MASK, newest >> ID_BITS & ID_MASK, 1);
}

static void charge(struct stats_thread *thread, const struct holder *holder, uint64_t wait_ns,
                   bool chief)
{
    struct tally_key key = {.context = thread->record->unsettled.context};
    if (catalog_name(holder->site, RECORD_SITE)) {
        key.holder_site = holder->site;
        key.holder_stack = holder->stack;
    }
    struct pair_tally *pair = tally_of(thread, RECORD_PAIR, &key);
    if (pair) {
        pair->wait_ns += wait_ns;
        pair->waits += chief;
    }
}

static void pass_sentence(struct stats_thread *thread, const struct verdict *verdict,
                          uint64_t wait_ns)
{
    uint64_t weight = 0;
    const struct holder *chief = verdict->holders;
    for (size_t i = 0; i < verdict->count; i++) {
        weight += verdict->holders[i].weight;
        if (verdict->holders[i].weight > chief->weight)
            chief = &verdict->holders[i];
    }
    for (size_t i = 0; i < verdict->count && weight > 0; i++) {
        const struct holder *holder = &verdict->holders[i];
        uint64_t part = proportion(wait_ns, holder->weight, weight);
        charge(thread, holder, part, holder == chief);
        wait_ns -= part;
        weight -= holder->weight;
    }
}

void blame_defer(const struct stats_call *call, uint64_t end_ns, uint32_t holder)
{
    struct stats_thread *thread = call->thread;
    struct unsettled_wait *unsettled = &thread->record->unsettled;
    /* A signal handler may have waited during this wait. */
    if (unlikely(atomic_load_explicit(&unsettled->wait_ns, memory_order_relaxed)))
        blame_settle(thread);
    thread->unsettled.lock = stats_kind_holds(call->kind) ? call->lock : NULL;
    thread->unsettled.end_ns = end_ns;
    thread->unsettled.tally = call->waits;
    unsettled->context = call->context;
    unsettled->holder = holder;
    atomic_store_explicit(&unsettled->wait_ns, end_ns - call->wait_start_ns, memory_order_release);
}

/* Takes the deferred wait from the reader's sight, before the tallies show it again. */
static uint64_t take_unsettled(struct stats_thread *thread)
{
    struct unsettled_wait *unsettled = &thread->record->unsettled;
    uint64_t wait_ns = atomic_load_explicit(&unsettled->wait_ns, memory_order_relaxed);
    if (wait_ns) {
        atomic_store_explicit(&unsettled->wait_ns, 0, memory_order_relaxed);
        tally_add_to_bins(thread, RECORD_WAIT_BINS, &unsettled->context, wait_ns, 1);
    }
    return wait_ns;
}

static NOINLINE void judge_from_log(struct stats_thread *thread, uint64_t wait_ns, uint32_t holder)
{
    struct verdict verdict;
    verdict.count = 0;
    uint64_t end = thread->unsettled.end_ns;
    if (wait_ns >= LOGGED_WAIT_NS) {
        uint64_t turns = consult_log(&verdict, thread->unsettled.lock, end - wait_ns, end, holder);
        thread->unsettled.tally->turns_max = larger(thread->unsettled.tally->turns_max, turns);
    }
    if (verdict.count == 0 && holder)
        accuse(&verdict, holder & ID_MASK, 0, 1);
    else if (verdict.count == 0)
        accuse_last_logged(&verdict, thread->unsettled.lock);
    pass_sentence(thread, &verdict, wait_ns);
}

void blame_settle(struct stats_thread *thread)
{
    uint64_t wait_ns = take_unsettled(thread);
    uint32_t holder = thread->record->unsettled.holder;
    if (!wait_ns || !thread->unsettled.lock)
        return;
    if (wait_ns < LOGGED_WAIT_NS && holder)
        charge(thread, &(struct holder){.site = holder & ID_MASK}, wait_ns, true);
    else
        judge_from_log(thread, wait_ns, holder);
}

void blame_find_holders(const struct stats_call *call, uint64_t now)
{
    struct verdict verdict;
    verdict.count = 0;
    uint64_t start = call->wait_start_ns;
    consult_log(&verdict, call->lock, start, now, 0);
    uint64_t unlogged_ns = smaller(larger(last_logged_end(fingerprint_of(call->lock)), start), now);
    bool found = false;
    for (uint32_t i = 0; i < smaller(thread_count(), MOST_THREADS_SEARCHED); i++) {
        const struct stats_thread *other = thread_at(i);
        struct held *held = other ? holds_find(other, call->lock) : NULL;
        if (!held)
            continue;
        bool detailed = held_word(held) & HELD_DETAILED;
        uint64_t since = smaller(detailed ? larger(LOAD(held->since_ns), start) : unlogged_ns, now);
        accuse(&verdict, LOAD(held->mark) & ID_MASK, detailed ? LOAD(held->stack) : 0, now - since);
        found = true;
    }
    if (found && verdict.count > 0)
        pass_sentence(call->thread, &verdict, take_unsettled(call->thread));
}
