#include "stats/thread.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>

#include "stats/housekeeping.h"
#include "stats/sample.h"
#include "stats/system.h"
#include "stats/tally.h"
#include "stats/unwind.h"

enum {
    /* Keeps about a quarter of the areas, at worst, waiting to be found unused. */
    PROBES_PER_THREAD = 4,
    MOST_NAMED_ENDED = 1024,
    /* A thread that ended with a lock held explains a hang, so its area is kept as it is. */
    MOST_KEPT_HOLDERS = 64,
    MOST_TAG_TRIES = 256,
    WING_DOORS = 32,
    OWNER_NOBODY = -1, /* being taken over, or kept */
};

struct wing {
    struct stats_door doors[WING_DOORS];
};

struct doorway {
    bool intact; /* false in a child, like all else here and in the wings */
    struct wing first_wing;
    _Atomic(struct wing *) later_wings[MOST_AREAS / WING_DOORS - 1];
};

struct process {
    struct segment segment;
    int pid;
    struct doorway *doorway;
    _Atomic uint32_t areas, next_probe, last_attached, named_ended, kept_holders;
    struct {
        _Atomic(struct stats_thread *) thread;
        _Atomic int id;
    } by_tag[TAG_COUNT];
};

static struct stats_door unopened_door; /* the thread has made no call yet */
static struct stats_door locked_door;   /* it has no area, or is getting one */
THREAD_LOCAL struct stats_door *stats_door = &unopened_door;

static WRITTEN_EARLY _Atomic(struct process *) current;
/* The pid of the process that is making `current`, or 0. */
static WRITTEN_EARLY _Atomic uint32_t creator;
static WRITTEN_EARLY _Atomic bool creation_failed;

/* Housekeeping works in the table of tags, before its use, and on into pages that are then let go.
 */
static struct process *map_with_segment(int pid)
{
    const size_t kept = round_up(sizeof(struct process), SEGMENT_PAGE);
    struct process *process = platform_map(kept + HOUSEKEEPING_SCRATCH_BYTES);
    if (!process)
        return NULL;
    bool created = segment_create(&process->segment, pid, process->by_tag);
    platform_unmap((char *)process + kept, HOUSEKEEPING_SCRATCH_BYTES);
    if (!created)
        platform_unmap(process, kept);
    return created ? process : NULL;
}

static struct process *create_process(int pid)
{
    struct doorway *doorway = platform_map(sizeof *doorway);
    struct process *process = doorway ? map_with_segment(pid) : NULL;
    if (process) {
        SYSTEM_CALL(SYS_madvise, doorway, sizeof *doorway, MADV_WIPEONFORK);
        doorway->intact = true;
        process->doorway = doorway;
        process->pid = pid;
        /* A child has its parent's clock. */
        static WRITTEN_EARLY bool calibrated;
        if (!calibrated)
            sample_calibrate();
        calibrated = true;
        return process;
    }
    if (doorway)
        platform_unmap(doorway, sizeof *doorway);
    return NULL;
}

static struct process *own_process(void)
{
    struct process *process = atomic_load(&current);
    return process && process->doorway->intact ? process : NULL;
}

static void abandon_inherited(void)
{
    struct process *inherited = atomic_exchange(&current, NULL);
    if (inherited)
        segment_abandon(&inherited->segment);
}

/* Signals are blocked, so that a thread is never stopped while others wait for it here. */
static COLD void create_once(void)
{
    uint64_t signals = platform_block_signals();
    uint32_t pid = (uint32_t)platform_process_id();
    while (atomic_exchange(&creator, pid) == pid)
        platform_futex_wait(&creator, pid, CLOCK_MONOTONIC, PLATFORM_FOREVER);
    if (!own_process() && !creation_failed) {
        abandon_inherited();
        struct process *process = create_process((int)pid);
        creation_failed = !process;
        atomic_store(&current, process);
    }
    atomic_store(&creator, 0);
    platform_futex_wake(&creator);
    platform_restore_signals(signals);
}

struct segment *current_segment(void)
{
    struct process *process = own_process();
    return process ? &process->segment : NULL;
}

void stats_forked(void)
{
    /* The pid first, because a look at the wiped doorway costs a page fault. */
    const struct process *process = atomic_load(&current);
    if (process && process->pid == platform_process_id() && own_process())
        return;
    stats_door = &unopened_door;
    creator = 0;
    creation_failed = false;
    abandon_inherited();
}

__attribute__((destructor)) static void record_exit(void)
{
    struct segment *segment = current_segment();
    if (segment)
        atomic_store(&segment->header->ended_ns, platform_now());
}

uint32_t thread_count(void)
{
    const struct process *process = own_process();
    return process ? (uint32_t)smaller(atomic_load(&process->areas), MOST_AREAS) : 0;
}

/* NULL if its wing is not mapped. */
static struct stats_door *door_at(struct doorway *doorway, uint32_t index)
{
    struct wing *wing =
        index < WING_DOORS ? &doorway->first_wing : doorway->later_wings[index / WING_DOORS - 1];
    return wing ? &wing->doors[index % WING_DOORS] : NULL;
}

static struct stats_door *make_door(struct doorway *doorway, uint32_t index)
{
    struct wing *wing = door_at(doorway, index) ? NULL : platform_map(sizeof *wing);
    struct wing *none = NULL;
    if (wing) {
        SYSTEM_CALL(SYS_madvise, wing, sizeof *wing, MADV_WIPEONFORK);
        if (!atomic_compare_exchange_strong(&doorway->later_wings[index / WING_DOORS - 1], &none,
                                            wing))
            platform_unmap(wing, sizeof *wing);
    }
    return door_at(doorway, index);
}

struct stats_thread *thread_at(uint32_t index)
{
    const struct process *process = own_process();
    struct stats_door *door = process ? door_at(process->doorway, index) : NULL;
    return door ? __atomic_load_n(&door->thread, __ATOMIC_ACQUIRE) : NULL;
}

struct stats_thread *thread_with_tag(uint32_t mark)
{
    struct process *process = own_process();
    return process ? atomic_load(&process->by_tag[(mark & TAG_MASK) >> TAG_SHIFT].thread) : NULL;
}

int thread_id_with_tag(uint32_t mark)
{
    struct process *process = own_process();
    return process ? atomic_load(&process->by_tag[(mark & TAG_MASK) >> TAG_SHIFT].id) : 0;
}

void stats_module_unloaded(void)
{
    unwind_flush();
    /* Pairs with row_find_slow: either it sees the new epoch, or its door is shut here. */
    atomic_fetch_add(&places_epoch, 1);
    for (uint32_t i = 0, count = thread_count(); i < count; i++) {
        struct stats_door *door = door_at(own_process()->doorway, i);
        if (door)
            door_shut(door);
    }
}

static void read_name(struct stats_thread *thread, uint64_t now)
{
    thread->named_ns = now;
    SYSTEM_CALL(SYS_prctl, PR_GET_NAME, thread->record->figures.name);
}

void thread_seen(struct stats_thread *thread, uint64_t now)
{
    thread->record->seen_ns = now;
    /* Names are mostly given soon after the start, so ask at doubling intervals. */
    uint64_t age = thread->named_ns - thread->started_ns;
    if (unlikely(now > thread->named_ns + smaller(age + 50 * MICROSECOND, SECOND)))
        read_name(thread, now);
}

static bool holds_a_lock(const struct thread_record *record)
{
    for (size_t i = 0; i < HELD_MOST; i++)
        if (held_word(&record->held[i]) & ~HELD_DETAILED)
            return true;
    return false;
}

static void add_totals(struct totals *into, const struct totals *from)
{
    uint64_t longest = larger(into->wait_max_ns, from->wait_max_ns);
#define X(name) into->name += from->name;
    TOTAL_FIELDS(X)
#undef X
    into->wait_max_ns = longest;
}

static void keep_figures(struct process *process, struct stats_thread *thread)
{
    struct thread_record *record = thread->record;
    struct thread_figures figures = record->figures;
    uint64_t rows_acquired = rows_hand_over(thread);
    figures.totals.acquired += rows_acquired - record->rows_acquired_before;
    record->rows_acquired_before = rows_acquired;
    record->figures.totals = (struct totals){0};

    struct ended_thread_record *ended = NULL;
    if (atomic_load(&process->named_ended) < MOST_NAMED_ENDED)
        ended = segment_allocate(thread->segment, sizeof *ended, RECORD_WORD);
    if (!ended) {
        add_totals(&record->unnamed, &figures.totals);
        return;
    }
    atomic_fetch_add(&process->named_ended, 1);
    segment_stamp(thread->segment, ended, RECORD_UNFINISHED, sizeof *ended);
    ended->figures = figures;
    segment_stamp(thread->segment, ended, RECORD_ENDED_THREAD, sizeof *ended);
}

static bool claim_if_ended(struct process *process, struct stats_thread *thread, int own_id)
{
    int owner = thread ? atomic_load(&thread->owner) : OWNER_NOBODY;
    if (owner == OWNER_NOBODY || (owner != own_id && !platform_thread_gone(process->pid, owner)) ||
        !atomic_compare_exchange_strong(&thread->owner, &owner, OWNER_NOBODY))
        return false;
    /* One that was cancelled inside the writer may have left its tables half changed. */
    if (thread->busy)
        return false;
    return !holds_a_lock(thread->record) ||
           atomic_fetch_add(&process->kept_holders, 1) >= MOST_KEPT_HOLDERS;
}

static struct stats_thread *find_unused_area(struct process *process, int own_id)
{
    uint32_t count = thread_count();
    uint32_t index = atomic_load(&process->last_attached);
    for (uint32_t probe = 0; probe <= smaller(PROBES_PER_THREAD, count) && count > 0; probe++) {
        if (probe > 0)
            index = atomic_fetch_add(&process->next_probe, 1) % count;
        struct stats_thread *thread = thread_at(index);
        if (claim_if_ended(process, thread, own_id))
            return thread;
    }
    return NULL;
}

static void take_over(struct process *process, struct stats_thread *thread)
{
    keep_figures(process, thread);
    atomic_store(&thread->record->wait.since_ns, 0);
    for (size_t i = 0; i < HELD_MOST; i++)
        held_set_word(&thread->record->held[i], 0);
    thread->overflow_end = HELD_SLOTS;
    thread->released.lock = NULL;
    thread->released.stopped_row = NULL;
    thread->woken.signalled = false;
}

static struct stats_thread *make_area(struct process *process, uint32_t tag)
{
    struct stats_thread *thread = platform_map(sizeof *thread);
    if (!thread)
        return NULL;
    struct thread_record *record = NULL;
    uint32_t index = atomic_fetch_add(&process->areas, 1);
    struct stats_door *door = index < MOST_AREAS ? make_door(process->doorway, index) : NULL;
    if (door)
        record = segment_allocate(&process->segment, sizeof *record, CACHE_LINE);
    if (!record) {
        platform_unmap(thread, sizeof *thread);
        return NULL;
    }
    segment_stamp(&process->segment, record, RECORD_UNFINISHED, sizeof *record);
    record->area = index;
    segment_stamp(&process->segment, record, RECORD_THREAD, sizeof *record);

    thread->owner = OWNER_NOBODY;
    thread->tag = tag;
    thread->segment = &process->segment;
    thread->record = record;
    thread->overflow_end = HELD_SLOTS;
    thread->door = door;
    thread->door->held = record->held;
    tallies_start(thread);
    pace_start(&thread->pace, index);
    __atomic_store_n(&thread->door->thread, thread, __ATOMIC_RELEASE);
    return thread;
}

/* Passes over tags that are in use, so that they name one thread unless thousands are alive. */
static uint32_t choose_tag(struct process *process)
{
    /* Runs on in a child, whose locks still carry its parent's tags. */
    static WRITTEN_EARLY _Atomic uint32_t chosen;
    for (uint32_t tries = 1;; tries++) {
        uint32_t tag = atomic_fetch_add(&chosen, 1) % (TAG_COUNT - 1) + 1;
        const struct stats_thread *user = atomic_load(&process->by_tag[tag].thread);
        if (!user || __atomic_load_n(&user->tag, __ATOMIC_RELAXED) != tag << TAG_SHIFT ||
            tries == MOST_TAG_TRIES)
            return tag;
    }
}

static struct stats_thread *get_area(struct process *process)
{
    int own_id = platform_thread_id();
    uint32_t tag = choose_tag(process);
    struct stats_thread *thread = find_unused_area(process, own_id);
    if (thread) {
        thread->tag = tag << TAG_SHIFT;
        take_over(process, thread);
    } else if (!(thread = make_area(process, tag << TAG_SHIFT))) {
        segment_leave_out(&process->segment, LEFT_OUT_THREADS);
        return NULL;
    }
    thread->record->figures.tid = own_id;
    thread->started_ns = thread->record->seen_ns = platform_now();
    read_name(thread, thread->started_ns);
    atomic_store(&process->by_tag[tag].thread, thread);
    atomic_store(&process->by_tag[tag].id, own_id);
    atomic_store(&process->last_attached, (uint32_t)thread->record->area);
    atomic_store(&thread->owner, own_id);
    return thread;
}

COLD struct stats_thread *thread_attach(void)
{
    if (stats_door == &locked_door)
        return NULL;
    stats_door = &locked_door;
    compiler_barrier();
    if (!own_process())
        create_once();
    struct process *process = own_process();
    if (!process)
        return NULL;
    /* A child of vfork runs in its parent's thread, which must not be left with the child's id. */
    if (process->pid != platform_process_id()) {
        stats_door = &unopened_door;
        return NULL;
    }
    struct stats_thread *thread = get_area(process);
    compiler_barrier();
    if (thread)
        stats_door = thread->door;
    return thread;
}
