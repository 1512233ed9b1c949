#include "locks/rwlock_slots.h"

#include "locks/barrier.h"

/*
 * `opening` holds a time in its high bits and a level in its low ones. Each level doubles the run
 * of reads that opens the slots. It rises when they were closed again too soon to pay for it.
 */
enum {
    LEVEL_MASK = 7,
    GENERATION_MASK = 7, /* of `birth` */
    TIME_SHIFT = 7,      /* which leaves units of about 1 µs, and a range of 9 minutes */
    PAYBACK = 9,         /* BRAVO's factor */
};

static uint32_t coarse(uint64_t time)
{
    return (uint32_t)(time >> TIME_SHIFT) & ~(uint32_t)LEVEL_MASK;
}

/* Only while no slot holds the lock. Of several threads that try at once, one succeeds. */
static void give_birth(struct rwlock *lock, uint16_t birth)
{
    static _Atomic uint16_t births;
    uint16_t generation = 1 + fork_generation % GENERATION_MASK;
    if ((birth & GENERATION_MASK) != generation)
        atomic_compare_exchange_strong(&lock->birth, &birth,
                                       (births += GENERATION_MASK + 1) | generation);
}

void rwlock_slots_consider(struct rwlock *lock, bool allowed, struct lock_events *events)
{
    uint16_t streak = atomic_load_explicit(&lock->read_streak, memory_order_relaxed) + 1;
    atomic_store_explicit(&lock->read_streak, streak, memory_order_relaxed);
    uint32_t level = lock->opening & LEVEL_MASK;
    uint16_t birth = lock->birth;
    uint64_t word = lock->queue.word;
    if (!allowed || ((uintptr_t)lock & SLOT_MARK) || streak % RWLOCK_STREAK_STEP ||
        streak < RWLOCK_STREAK_STEP << level ||
        (word & (IN_WORD(RWLOCK_OPEN | RWLOCK_WRITERS) | QUEUE_FLAGS)))
        return;
    uint64_t now = platform_now();
    if (!barrier_affordable(now))
        return;
    if (!(word & IN_WORD(RWLOCK_SLOTTED)))
        give_birth(lock, birth);
    lock->opening = coarse(now) | level;
    RACE("about to open the slots");
    const uint64_t premise = IN_WORD(RWLOCK_OPEN | RWLOCK_WRITERS | RWLOCK_SLOTTED);
    for (uint64_t seen = word & premise; (word & premise) == seen;) {
        if (queue_swap(&lock->queue, &word, word | IN_WORD(RWLOCK_OPEN | RWLOCK_SLOTTED))) {
            REACHED("slots opened");
            events->bias_grants++;
            return;
        }
    }
}

static bool close_slots(struct rwlock *lock)
{
    bool was_open =
        atomic_fetch_and(&lock->queue.word, ~IN_WORD(RWLOCK_OPEN)) & IN_WORD(RWLOCK_OPEN);
    RACE("slots closed");
    return was_open;
}

/* The first slot that holds the lock, among the threads from *id on. */
static struct slot *next_reader(struct rwlock *lock, uint32_t *id)
{
    uintptr_t key = rwlock_key(lock);
    for (uint32_t limit = thread_id_limit(); *id < limit; ++*id) {
        struct thread *thread = thread_by_id(*id);
        if (thread && slot_key(slot_for(thread, lock)) == key)
            return slot_for(thread, lock);
    }
    return NULL;
}

static void learn(struct rwlock *lock, uint64_t closed_at, uint64_t cost)
{
    uint32_t opening = lock->opening;
    uint32_t level = opening & LEVEL_MASK;
    uint64_t open_for = (uint64_t)(uint32_t)(coarse(closed_at) - (opening - level)) << TIME_SHIFT;
    if (open_for < PAYBACK * cost && !FAILS("slot penalty"))
        level += level < LEVEL_MASK;
    else
        level -= level > 0;
    lock->opening = level;
}

enum wait_result rwlock_slots_drain(struct rwlock *lock, struct lock_events *events,
                                    struct wait *wait)
{
    if (!(lock->queue.word & IN_WORD(RWLOCK_SLOTTED)))
        return WAIT_OK;
    uint64_t start = platform_now();
    bool was_open = close_slots(lock);
    events->revocations += was_open;
    uint32_t id = 0;
    /* A try that is repeated while a reader is inside should not cost a barrier each time. */
    if (!wait && !was_open && next_reader(lock, &id))
        return WAIT_REFUSED;

    barrier_run();
    id = 0;
    struct slot *slot = next_reader(lock, &id);
    if (was_open)
        learn(lock, start, platform_now() - start);
    for (; slot; id++, slot = next_reader(lock, &id)) {
        REACHED("writer found a reader in its slot");
        enum wait_result result =
            wait ? slot_wait(slot, rwlock_key(lock), true, wait) : WAIT_REFUSED;
        if (result != WAIT_OK)
            return result;
    }
    RACE("slots drained");
    atomic_fetch_and(&lock->queue.word, ~IN_WORD(RWLOCK_SLOTTED));
    return WAIT_OK;
}

struct slot *rwlock_slots_find(struct rwlock *lock)
{
    uint32_t id = 0;
    close_slots(lock);
    barrier_run();
    return next_reader(lock, &id);
}
