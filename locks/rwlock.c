#include "locks/rwlock.h"

#include "locks/rwlock_slots.h"

/* What a request's argument says. */
enum {
    HEEDS_GATE = 1 << 0,
    STRICT = 1 << 1,
    COUNTED_WRITER = 1 << 2,
};

THREAD_LOCAL uint32_t rwlock_counted_reads;
THREAD_LOCAL bool rwlock_collided;

/* Not while holding a read lock, for which others may be waiting. */
static void stand_back(void)
{
    rwlock_collided = false;
    if (!rwlock_counted_reads)
        spin_stand_back();
}

static uint64_t load(struct rwlock *lock)
{
    return queue_load(&lock->queue, RWLOCK_WRITERS | RWLOCK_GATE);
}

static enum aqs_verdict read_rule(uint64_t *state, const struct aqs_request *request,
                                  enum aqs_standing standing)
{
    if ((*state & RWLOCK_WRITER) || ((request->argument & STRICT) && (*state & RWLOCK_WRITERS)))
        return AQS_WAIT;
    if ((*state & RWLOCK_GATE) && (request->argument & HEEDS_GATE) && standing == AQS_ARRIVING)
        return AQS_WAIT;
    if ((*state & RWLOCK_READERS) == RWLOCK_READERS)
        return AQS_REFUSE;
    if (standing == AQS_OVERDUE)
        *state &= ~RWLOCK_GATE;
    *state += RWLOCK_READERS_ONE;
    return AQS_TAKE;
}

static enum aqs_verdict write_rule(uint64_t *state, const struct aqs_request *request,
                                   enum aqs_standing standing)
{
    (void)standing;
    if (*state & (RWLOCK_WRITER | RWLOCK_READERS | RWLOCK_SLOTTED)) {
        if (*state & RWLOCK_READERS)
            *state |= RWLOCK_GATE;
        return AQS_WAIT;
    }
    if ((request->argument & COUNTED_WRITER) && (*state & RWLOCK_WRITERS))
        *state -= RWLOCK_WRITERS_ONE;
    /* A writer that is asleep could not shut the gate again. */
    *state = (*state & ~RWLOCK_GATE) | RWLOCK_WRITER | (*state & RWLOCK_WRITERS ? RWLOCK_GATE : 0);
    return AQS_TAKE;
}

static bool unlock_change(uint64_t *state, uintptr_t argument)
{
    (void)argument;
    if (*state & RWLOCK_READERS)
        *state -= RWLOCK_READERS_ONE;
    else if (*state & RWLOCK_WRITER)
        *state &= ~RWLOCK_WRITER;
    else
        return false;
    return true;
}

/* The writer is about to leave, and will take itself off the count once more. */
static bool write_undone_change(uint64_t *state, uintptr_t argument)
{
    *state = (*state & ~RWLOCK_WRITER) + (argument & COUNTED_WRITER ? RWLOCK_WRITERS_ONE : 0);
    return true;
}

static bool writer_left_change(uint64_t *state, uintptr_t argument)
{
    (void)argument;
    if (*state & RWLOCK_WRITERS)
        *state -= RWLOCK_WRITERS_ONE;
    if (!(*state & RWLOCK_WRITERS))
        *state &= ~RWLOCK_GATE;
    return true;
}

static void writer_arrives(struct rwlock *lock)
{
    unsigned steps = 0;
    for (uint64_t word = load(lock);; word = load(lock)) {
        if ((state_of(word) & RWLOCK_WRITERS) == RWLOCK_WRITERS)
            back_off(&steps);
        else if (queue_swap(&lock->queue, &word, word + IN_WORD(RWLOCK_WRITERS_ONE)))
            return;
    }
}

static void writer_leaves(void *lock)
{
    aqs_release(&((struct rwlock *)lock)->queue, writer_left_change, 0);
}

static struct aqs_request read_request(struct rwlock *lock, struct rwlock_options options,
                                       bool polite)
{
    bool reading =
        !options.first_hold &&
        (rwlock_counted_reads || slot_key(slot_for(thread_self(), lock)) == rwlock_key(lock));
    return (struct aqs_request){
        .rule = read_rule,
        .argument = (polite && !reading ? HEEDS_GATE : 0) |
                    (options.strict && options.order != AQS_FAIR ? STRICT : 0),
        .order = options.order,
        .overtakes = options.order != AQS_FAIR || reading,
        .first_alarm = RWLOCK_PATIENCE,
        .undo = unlock_change,
    };
}

static struct aqs_request write_request(struct rwlock_options options, bool counted)
{
    return (struct aqs_request){.rule = write_rule,
                                .argument = counted ? COUNTED_WRITER : 0,
                                .order = options.order,
                                .sole = true,
                                .urgent = options.strict,
                                .undo = write_undone_change};
}

enum aqs_verdict rwlock_try_read(struct rwlock *lock, struct rwlock_options options, bool polite,
                                 struct lock_events *events)
{
    if (rwlock_collided && polite)
        stand_back();
    enum rwlock_quick quick = rwlock_read_quick(lock, thread_self());
    if (quick != RWLOCK_NOT_TAKEN) {
        events->biased = quick == RWLOCK_TAKEN_IN_SLOT;
        return AQS_TAKE;
    }
    load(lock);
    struct aqs_request request = read_request(lock, options, polite);
    enum aqs_verdict verdict = aqs_try(&lock->queue, &request);
    if (verdict == AQS_TAKE) {
        rwlock_counted_reads++;
        rwlock_slots_consider(lock, options.slots, events);
    }
    return verdict;
}

enum wait_result rwlock_wait_read(struct rwlock *lock, struct rwlock_options options,
                                  struct wait *wait)
{
    if (options.order != AQS_FAIR)
        stand_back();
    load(lock);
    struct aqs_request request = read_request(lock, options, true);
    enum wait_result result = aqs_acquire(&lock->queue, &request, wait);
    rwlock_counted_reads += result == WAIT_OK;
    /* A writer that is not queued shuts it again at its next try, unless it has lost its CPU. */
    uint64_t word = lock->queue.word;
    if ((word & (IN_WORD(RWLOCK_GATE) | QUEUE_FLAGS)) == IN_WORD(RWLOCK_GATE))
        queue_swap(&lock->queue, &word, word & ~IN_WORD(RWLOCK_GATE));
    return result;
}

static enum wait_result write_as_counted(struct rwlock *lock, struct rwlock_options options,
                                         struct lock_events *events, struct wait *wait)
{
    struct aqs_request request = write_request(options, true);
    struct _pthread_cleanup_buffer cleanup;
    writer_arrives(lock);
    _pthread_cleanup_push(&cleanup, writer_leaves, lock);
    enum wait_result result = rwlock_slots_drain(lock, events, wait);
    if (result == WAIT_OK && wait)
        result = aqs_acquire(&lock->queue, &request, wait);
    else if (result == WAIT_OK && aqs_try(&lock->queue, &request) != AQS_TAKE)
        result = WAIT_REFUSED;
    _pthread_cleanup_pop(&cleanup, result != WAIT_OK);
    if (result == WAIT_OK)
        atomic_store_explicit(&lock->read_streak, 0, memory_order_relaxed);
    return result;
}

bool rwlock_try_write(struct rwlock *lock, struct rwlock_options options,
                      struct lock_events *events)
{
    if (rwlock_write_quick(lock))
        return true;
    struct aqs_request request = write_request(options, false);
    if (!(load(lock) & IN_WORD(RWLOCK_SLOTTED)) && aqs_try(&lock->queue, &request) == AQS_TAKE) {
        atomic_store_explicit(&lock->read_streak, 0, memory_order_relaxed);
        return true;
    }
    return (load(lock) & IN_WORD(RWLOCK_SLOTTED | RWLOCK_READERS)) == IN_WORD(RWLOCK_SLOTTED) &&
           write_as_counted(lock, options, events, NULL) == WAIT_OK;
}

enum wait_result rwlock_wait_write(struct rwlock *lock, struct rwlock_options options,
                                   struct wait *wait)
{
    if (options.order != AQS_FAIR)
        stand_back();
    return write_as_counted(lock, options, wait->events, wait);
}

/*
 * The hold to release is in another thread's slot. Posing as a writer keeps the slots shut, so
 * that it cannot move ahead of the scan. Returns false to have the caller look at the count again.
 */
static COLD bool release_a_slot(struct rwlock *lock)
{
    uintptr_t key = rwlock_key(lock);
    writer_arrives(lock);
    struct slot *slot = rwlock_slots_find(lock);
    if (!slot)
        atomic_fetch_and(&lock->queue.word, ~IN_WORD(RWLOCK_SLOTTED));
    writer_leaves(lock);
    REACHED("read lock released by another thread");
    return slot && slot_take(slot, key);
}

int rwlock_unlock_slow(struct rwlock *lock)
{
    /* The lock is only read here while the caller's hold, if it has one, keeps it alive. */
    for (load(lock); !aqs_release(&lock->queue, unlock_change, 0);) {
        uint64_t state = state_of(lock->queue.word);
        if (!(state & (RWLOCK_SLOTTED | RWLOCK_READERS)) ||
            (!(state & RWLOCK_READERS) && release_a_slot(lock)))
            break;
    }
    return 0;
}

static bool downgrade_change(uint64_t *state, uintptr_t argument)
{
    (void)argument;
    *state = (*state & ~RWLOCK_WRITER) + RWLOCK_READERS_ONE;
    return true;
}

void rwlock_downgrade(struct rwlock *lock)
{
    load(lock);
    rwlock_counted_reads++;
    aqs_release(&lock->queue, downgrade_change, 0);
}

bool rwlock_try_upgrade(struct rwlock *lock)
{
    uint64_t word = load(lock);
    do {
        if ((state_of(word) & (RWLOCK_READERS | RWLOCK_SLOTTED)) != RWLOCK_READERS_ONE)
            return false;
        RACE("about to upgrade");
    } while (!queue_swap(&lock->queue, &word, word - IN_WORD(RWLOCK_READERS_ONE - RWLOCK_WRITER)));
    rwlock_counted_reads -= rwlock_counted_reads > 0;
    return true;
}
