/* Each thread's figures, what it holds, and the waits that no tally has yet. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "stats/folder.h"
#include "stats/read_private.h"
#include "stats/system.h"

enum {
    MOST_HOLDERS_CHARGED = 16
};

void counters_add_totals(struct counters *into, const struct totals *totals)
{
    struct counters added = {0};
#define X(name) added.name = totals->name;
    TOTAL_FIELDS(X)
#undef X
    counters_merge(into, &added);
}

static uint64_t time_taken(const struct reading *reading)
{
    if (reading->copy->process.alive)
        return platform_now();
    const struct segment_header *header = (const void *)reading->copy->bytes;
    uint64_t exited_ns = header->ended_ns;
    uint64_t last_ns = larger(header->started_ns, exited_ns ? exited_ns : reading->copy->ended_ns);
    for (size_t i = 0; i < reading->records[RECORD_THREAD].count; i++) {
        const struct thread_record *record = reading->records[RECORD_THREAD].items[i];
        last_ns = larger(last_ns, record->seen_ns);
    }
    return last_ns;
}

static ssize_t read_task_file(pid_t pid, pid_t tid, const char *name, char *text, size_t size)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/%s", pid, tid, name);
    int file = segment_open(AT_FDCWD, path, O_RDONLY);
    if (file < 0)
        return -1;
    ssize_t length = read(file, text, size - 1);
    close(file);
    text[length > 0 ? length : 0] = '\0';
    return length;
}

/* The pid in a segment means another process, or none, outside the writer's pid namespace. */
static bool is_visible(const struct segment_process *process)
{
    return process->alive && segment_is_mapped_by_its_process(process, false);
}

static void ask_kernel(pid_t pid, struct snapshot_thread *thread)
{
    char status[256];
    const char *name = NULL, *name_end = NULL;
    if (read_task_file(pid, thread->tid, "stat", status, sizeof status) > 0) {
        name = strchr(status, '(');
        name_end = strrchr(status, ')');
    }
    bool parsed = name && name_end && name < name_end;
    thread->alive = parsed && strncmp(name_end, ") Z", 3) != 0;
    if (parsed)
        snprintf(thread->name, sizeof thread->name, "%.*s", (int)(name_end - name - 1), name + 1);
}

static struct snapshot_thread *add_thread(struct reading *reading,
                                          const struct thread_figures *figures)
{
    struct snapshot *snapshot = reading->snapshot;
    struct snapshot_thread *thread = APPEND(reading, snapshot->threads, snapshot->thread_count);
    thread->tid = (pid_t)(figures->tid & INT32_MAX);
    memcpy(thread->name, figures->name, sizeof thread->name - 1);
    counters_add_totals(&thread->counters, &figures->totals);
    return thread;
}

static void read_holds(struct reading *reading, const struct thread_record *record, uint32_t thread)
{
    struct snapshot *snapshot = reading->snapshot;
    for (const struct held *held = record->held; held < record->held + HELD_MOST; held++) {
        uint64_t word = held->lock;
        bool detailed = word & HELD_DETAILED;
        struct context ids = {held->mark & ID_MASK, detailed ? held->stack : 0,
                              detailed ? held->group : 0};
        struct context context = reading_context(reading, &ids);
        if (!(word & ~HELD_DETAILED) || context.site == SNAPSHOT_NONE)
            continue;
        *APPEND(reading, snapshot->holds, snapshot->hold_count) = (struct snapshot_activity){
            .thread = thread,
            .lock = word & ~HELD_DETAILED,
            .site = context.site,
            .stack = context.stack,
            .group = context.group,
            .since_ns = detailed ? held->since_ns : 0,
        };
    }
}

/* Otherwise it may be in a later tally too, and the holds read with it may be of another time. */
static bool is_unchanged(const struct reading *reading, const _Atomic uint64_t *word)
{
    const struct segment_copy *copy = reading->copy;
    uint64_t now;
    return !copy->process.alive ||
           (pread(copy->file, &now, sizeof now, (const char *)word - copy->bytes) == sizeof now &&
            now == *word);
}

static void read_current_wait(struct reading *reading, const struct thread_record *record,
                              uint32_t thread)
{
    const struct current_wait *wait = &record->wait;
    struct snapshot *snapshot = reading->snapshot;
    struct context context = reading_context(reading, &wait->context);
    uint64_t since_ns = wait->since_ns;
    if (!since_ns || context.site == SNAPSHOT_NONE || !is_unchanged(reading, &wait->since_ns))
        return;
    since_ns = smaller(since_ns, snapshot->taken_ns);
    *APPEND(reading, snapshot->waits, snapshot->wait_count) =
        (struct snapshot_activity){thread,        wait->lock, context.site,      context.stack,
                                   context.group, since_ns,   wait->has_deadline};
    if (record->wait_holder.site)
        *APPEND_TO(reading, reading->witnesses) =
            (struct witness){record->wait_holder, wait->lock,
                             larger(record->wait_holder_seen_ns, since_ns), context.group};
    uint64_t wait_ns = snapshot->taken_ns - since_ns;
    *APPEND_TO(reading, reading->waits) = (struct read_wait){context, wait_ns, true};
    counters_add_waits(
        &snapshot->threads[thread].counters, snapshot->sites[context.site].kind,
        &(struct counters){.contended = 1, .wait_ns = wait_ns, .wait_max_ns = wait_ns});
}

static void read_unsettled(struct reading *reading, const struct unsettled_wait *wait)
{
    struct context context = reading_context(reading, &wait->context);
    uint64_t wait_ns = wait->wait_ns;
    if (!wait_ns || context.site == SNAPSHOT_NONE || !is_unchanged(reading, &wait->wait_ns))
        return;
    *APPEND_TO(reading, reading->waits) = (struct read_wait){context, wait_ns, false};
    if (!stats_kind_holds(reading->snapshot->sites[context.site].kind))
        return;
    struct context holder = {reading_index(reading, wait->holder & ID_MASK, RECORD_SITE),
                             SNAPSHOT_NONE, context.group};
    *APPEND_TO(reading, reading->charges) = (struct read_charge){context, holder, wait_ns, 1};
}

static int compare_locks(const void *left, const void *right)
{
    const struct snapshot_activity *a = left, *b = right;
    int order = compare_numbers(a->lock, b->lock);
    return order ? order : compare_numbers(a->thread, b->thread);
}

static size_t first_hold_of(const struct snapshot_activity *holds, size_t count, uint64_t lock)
{
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (holds[middle].lock < lock)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct known_thread {
    pid_t tid; /* first, so that an id can be the key of a search */
    uint32_t index;
    const struct unlisted_release *release; /* NULL once its area has been taken over */
};

static int compare_ids(const void *left, const void *right)
{
    const pid_t *a = left, *b = right;
    return (*a > *b) - (*a < *b);
}

static int compare_witnesses(const void *left, const void *right)
{
    const struct witness *a = left, *b = right;
    int order = compare_numbers(a->lock, b->lock);
    return order ? order : compare_numbers(b->seen_ns, a->seen_ns); /* the latest first */
}

static bool has_released(const struct known_thread *holder, const struct witness *wait)
{
    return holder->release && holder->release->lock == wait->lock &&
           holder->release->at_ns >= wait->seen_ns;
}

/* An unlisted hold is in no table. It shows only through a waiter, who read it from the lock. */
static void add_unlisted_holds(struct reading *reading, struct known_thread *threads, size_t count)
{
    struct snapshot *snapshot = reading->snapshot;
    reading_sort(threads, count, sizeof *threads, compare_ids);
    reading_sort(snapshot->holds, snapshot->hold_count, sizeof *snapshot->holds, compare_locks);
    reading_sort(reading->witnesses.items, reading->witnesses.count, sizeof(struct witness),
                 compare_witnesses);
    size_t listed = snapshot->hold_count;
    for (size_t i = 0; i < reading->witnesses.count; i++) {
        const struct witness *witness = &reading->witnesses.items[i];
        size_t first = first_hold_of(snapshot->holds, listed, witness->lock);
        bool known = (first < listed && snapshot->holds[first].lock == witness->lock) ||
                     (i > 0 && witness[-1].lock == witness->lock);
        const struct known_thread *holder =
            bsearch(&witness->holder.tid, threads, count, sizeof *threads, compare_ids);
        uint32_t site = reading_index(reading, witness->holder.site, RECORD_SITE);
        if (known || !holder || site == SNAPSHOT_NONE || has_released(holder, witness))
            continue;
        *APPEND(reading, snapshot->holds, snapshot->hold_count) = (struct snapshot_activity){
            holder->index, witness->lock, site, SNAPSHOT_NONE, witness->group, 0, false};
    }
    reading_sort(snapshot->holds, snapshot->hold_count, sizeof *snapshot->holds, compare_locks);
}

/* A wait in progress is shared equally among those who hold its lock now. */
static void charge_current_wait(struct reading *reading, const struct snapshot_activity *wait)
{
    const struct snapshot *snapshot = reading->snapshot;
    size_t first = first_hold_of(snapshot->holds, snapshot->hold_count, wait->lock), count = 0;
    while (first + count < snapshot->hold_count && count < MOST_HOLDERS_CHARGED &&
           snapshot->holds[first + count].lock == wait->lock)
        count++;
    struct read_charge charge = {{wait->site, wait->stack, wait->group},
                                 {SNAPSHOT_NONE, SNAPSHOT_NONE, wait->group},
                                 (snapshot->taken_ns - wait->since_ns) / larger(count, 1),
                                 1};
    if (count == 0)
        *APPEND_TO(reading, reading->charges) = charge;
    for (size_t i = first; i < first + count; i++) {
        charge.holder.site = snapshot->holds[i].site;
        charge.holder.stack = snapshot->holds[i].stack;
        charge.waits = i == first;
        *APPEND_TO(reading, reading->charges) = charge;
    }
}

/* By area. */
static const uint64_t *sum_rows(struct reading *reading)
{
    uint64_t *acquired = reading_scratch(reading, MOST_AREAS, sizeof *acquired);
    for (size_t i = 0; i < reading->records[RECORD_ROW].count; i++) {
        const struct row *row = reading->records[RECORD_ROW].items[i];
        if (row->tally.area >= MOST_AREAS)
            reading_corrupt(reading, "bad thread");
        acquired[row->tally.area] = saturating_add(
            acquired[row->tally.area], saturating_add(row->acquired[false], row->acquired[true]));
    }
    return acquired;
}

static void read_area(struct reading *reading, const struct thread_record *record,
                      uint64_t rows_acquired, bool visible)
{
    struct snapshot *snapshot = reading->snapshot;
    uint32_t index = (uint32_t)snapshot->thread_count;
    struct snapshot_thread *thread = add_thread(reading, &record->figures);
    counters_merge_one(&thread->counters, COUNTER_ACQUIRED,
                       rows_acquired - smaller(record->rows_acquired_before, rows_acquired));
    thread->alive = snapshot->process.alive;
    if (visible)
        ask_kernel(snapshot->process.pid, thread);
    read_holds(reading, record, index);
    read_unsettled(reading, &record->unsettled);
    if (thread->alive || !snapshot->process.alive)
        read_current_wait(reading, record, index);
}

/* Both of these add to `known`, which has a row for each of the snapshot's threads. */
static void read_ended_threads(struct reading *reading, struct known_thread *known)
{
    for (uint32_t i = 0; i < reading->records[RECORD_ENDED_THREAD].count; i++) {
        const struct ended_thread_record *record = reading->records[RECORD_ENDED_THREAD].items[i];
        if (i >= MOST_AREAS)
            reading_corrupt(reading, "too many threads");
        known[i] = (struct known_thread){add_thread(reading, &record->figures)->tid, i, NULL};
    }
}

static struct counters read_areas(struct reading *reading, struct known_thread *known)
{
    const struct snapshot *snapshot = reading->snapshot;
    const uint64_t *rows_acquired = sum_rows(reading);
    bool visible = is_visible(&snapshot->process);
    struct counters unnamed = {0};
    for (size_t i = 0; i < reading->records[RECORD_THREAD].count; i++) {
        const struct thread_record *record = reading->records[RECORD_THREAD].items[i];
        uint32_t index = (uint32_t)snapshot->thread_count;
        if (record->area >= MOST_AREAS)
            reading_corrupt(reading, "bad thread");
        counters_add_totals(&unnamed, &record->unnamed);
        if (!record->figures.tid)
            continue;
        read_area(reading, record, rows_acquired[record->area], visible);
        known[index] =
            (struct known_thread){snapshot->threads[index].tid, index, &record->unlisted_release};
    }
    return unnamed;
}

void read_threads(struct reading *reading)
{
    struct snapshot *snapshot = reading->snapshot;
    snapshot->taken_ns = time_taken(reading);
    size_t most =
        reading->records[RECORD_ENDED_THREAD].count + reading->records[RECORD_THREAD].count;
    struct known_thread *known = reading_scratch(reading, most, sizeof *known);
    read_ended_threads(reading, known);
    struct counters unnamed = read_areas(reading, known);
    add_unlisted_holds(reading, known, snapshot->thread_count);
    if (!counters_are_zero(&unnamed))
        APPEND(reading, snapshot->threads, snapshot->thread_count)->counters = unnamed;
    for (size_t i = 0; i < snapshot->wait_count; i++)
        if (stats_kind_holds(snapshot->sites[snapshot->waits[i].site].kind))
            charge_current_wait(reading, &snapshot->waits[i]);
}
