/*
 * The read-write lock. A reader holds it in one of two ways: counted in the state, or, while the
 * lock is OPEN, in a slot of its own (slot.h), where readers share no cache line.
 *
 *   WRITER    Held for writing.
 *   GATE      A writer is waiting, so arriving readers should let the present ones drain.
 *   OPEN      Readers may use their slots. Set after a long run of reads with no write, and only
 *             while no writer waits.
 *   SLOTTED   Some slot may still hold the lock. A writer clears OPEN, runs the barrier, waits for
 *             every slot, and then clears this.
 *   writers   How many are waiting.
 *   readers   How many hold it by the count.
 *
 * glibc never makes a reader wait for a writer that is only waiting, and programs rely on that. So
 * the gate is a courtesy: a thread that holds any read lock ignores it, and one that has waited
 * for RWLOCK_PATIENCE opens it. Only a `strict` lock keeps readers out while writers wait.
 *
 * Read holds are interchangeable: a release takes the caller's slot, or one from the count, or
 * another thread's slot. That is why a slot is emptied with a CAS here.
 */
#ifndef LOCKS_RWLOCK_H
#define LOCKS_RWLOCK_H

#include "locks/aqs.h"
#include "locks/slot.h"

#define RWLOCK_WRITER UINT64_C(1)
#define RWLOCK_GATE UINT64_C(2)
#define RWLOCK_OPEN UINT64_C(4)
#define RWLOCK_SLOTTED UINT64_C(8)
#define RWLOCK_WRITERS_ONE (UINT64_C(1) << 4)
#define RWLOCK_WRITERS (RWLOCK_WRITERS_ONE * 0xffff)
#define RWLOCK_READERS_ONE (UINT64_C(1) << 20)
#define RWLOCK_READERS (RWLOCK_READERS_ONE * 0xfffffff)

#define RWLOCK_PATIENCE (4 * MILLISECOND)
/* Once in this many reads in a row, the slow path considers opening the slots. */
#define RWLOCK_STREAK_STEP 256

struct rwlock {
    struct queue queue;
    /*
     * Set at the first opening in each process. Part of the key, so that a slot which an earlier
     * lock at this address left full, or a thread lost in a fork, holds nothing.
     */
    _Atomic uint16_t birth;
    /* Hints, which racing threads may overwrite. */
    _Atomic uint16_t read_streak;
    _Atomic uint32_t opening; /* when it was last opened, and how well that has been paying */
};

struct rwlock_options {
    enum aqs_order order;
    bool strict;
    bool slots;      /* whether it may open */
    bool first_hold; /* the caller knows that it is not reading this lock already */
};

enum rwlock_quick {
    RWLOCK_NOT_TAKEN,
    RWLOCK_TAKEN,
    RWLOCK_TAKEN_IN_SLOT,
};

/* The read locks that this thread holds by the count. Wrong if other threads release for it. */
extern HIDDEN THREAD_LOCAL uint32_t rwlock_counted_reads;

ALWAYS_INLINE uint64_t rwlock_word(struct rwlock *lock)
{
    /* Acquire: a reader that enters by its slot pairs with the last writer's release. */
    return atomic_load_explicit(&lock->queue.word, memory_order_acquire);
}

ALWAYS_INLINE uintptr_t rwlock_key(struct rwlock *lock)
{
    /* An address has 57 bits at most, and the xor keeps distinct births apart. */
    return (uintptr_t)lock ^ (uintptr_t)atomic_load_explicit(&lock->birth, memory_order_relaxed)
                                 << 48;
}

/* Whether a quick path of this thread has lost a CAS since it last stood back. */
extern HIDDEN THREAD_LOCAL bool rwlock_collided;

ALWAYS_INLINE bool rwlock_swap(struct rwlock *lock, uint64_t word, uint64_t next)
{
    if (likely(queue_swap(&lock->queue, &word, next)))
        return true;
    rwlock_collided = true;
    return false;
}

/* The quick functions may fail on a free lock; the try functions then give the true answer. */
ALWAYS_INLINE enum rwlock_quick rwlock_read_quick(struct rwlock *lock, struct thread *self)
{
    uint64_t word = rwlock_word(lock);
    struct slot *slot = slot_for(self, lock);
    uintptr_t key = rwlock_key(lock);
    if ((word & IN_WORD(RWLOCK_OPEN)) && self->id != THREAD_SHARED_ID && slot_fill(slot, key)) {
        if (likely((rwlock_word(lock) & IN_WORD(RWLOCK_OPEN)) && rwlock_key(lock) == key))
            return RWLOCK_TAKEN_IN_SLOT;
        REACHED("slots closed while entering");
        /* If a release has taken this slot meanwhile, the hold that it left is now ours. */
        return slot_take(slot, key) ? RWLOCK_NOT_TAKEN : RWLOCK_TAKEN;
    }
    const uint64_t nearly_full = RWLOCK_READERS & ~(RWLOCK_READERS >> 1);
    uint16_t streak = atomic_load_explicit(&lock->read_streak, memory_order_relaxed) + 1;
    if (unlikely(word & (IN_WORD(RWLOCK_WRITER | RWLOCK_GATE | RWLOCK_WRITERS | nearly_full) |
                         QUEUE_ORDERED)) ||
        unlikely(streak % RWLOCK_STREAK_STEP == 0) ||
        !rwlock_swap(lock, word, word + IN_WORD(RWLOCK_READERS_ONE)))
        return RWLOCK_NOT_TAKEN;
    atomic_store_explicit(&lock->read_streak, streak, memory_order_relaxed);
    rwlock_counted_reads++;
    return RWLOCK_TAKEN;
}

ALWAYS_INLINE bool rwlock_write_quick(struct rwlock *lock)
{
    uint64_t word = rwlock_word(lock);
    if (unlikely(state_of(word) || (word & (QUEUE_RESERVED | QUEUE_ORDERED))) ||
        !rwlock_swap(lock, word, word | IN_WORD(RWLOCK_WRITER)))
        return false;
    atomic_store_explicit(&lock->read_streak, 0, memory_order_relaxed);
    return true;
}

/* These return 0, so that an unlock function can end by jumping to them. */
int rwlock_unlock_slow(struct rwlock *lock);

/* `word` is from rwlock_word. Releases the write hold if there is one, else one read hold. */
ALWAYS_INLINE int rwlock_unlock(struct rwlock *lock, struct thread *self, uint64_t word)
{
    if (word & IN_WORD(RWLOCK_SLOTTED)) {
        struct slot *slot = slot_for(self, lock);
        uintptr_t key = rwlock_key(lock);
        if (slot_take(slot, key))
            return 0;
    }
    bool reading = word & IN_WORD(RWLOCK_READERS);
    uint64_t next = reading ? word - IN_WORD(RWLOCK_READERS_ONE) : word & ~IN_WORD(RWLOCK_WRITER);
    rwlock_counted_reads -= reading && rwlock_counted_reads;
    if (unlikely(next == word) ||
        unlikely(queue_needs_waking(word) && !(next & IN_WORD(RWLOCK_READERS))) ||
        !rwlock_swap(lock, word, next))
        return rwlock_unlock_slow(lock);
    return 0;
}

ALWAYS_INLINE enum lock_waiters rwlock_waiters(uint64_t word)
{
    /* A writer that waits for slots is not on the queue. */
    if (unlikely(word & IN_WORD(RWLOCK_WRITERS)) && (word & IN_WORD(RWLOCK_SLOTTED)))
        return WAITERS_PARKED;
    return aqs_waiters(word);
}

/* AQS_REFUSE means too many readers. With `polite`, it fails rather than pass the gate. */
enum aqs_verdict rwlock_try_read(struct rwlock *lock, struct rwlock_options options, bool polite,
                                 struct lock_events *events);
enum wait_result rwlock_wait_read(struct rwlock *lock, struct rwlock_options options,
                                  struct wait *wait);
bool rwlock_try_write(struct rwlock *lock, struct rwlock_options options,
                      struct lock_events *events);
enum wait_result rwlock_wait_write(struct rwlock *lock, struct rwlock_options options,
                                   struct wait *wait);

/* Turns the write hold into a read hold, with no writer in between. */
void rwlock_downgrade(struct rwlock *lock);
/* The reverse, if the caller is the only reader and the lock has no slots. */
bool rwlock_try_upgrade(struct rwlock *lock);

#endif
