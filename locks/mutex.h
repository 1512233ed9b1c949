/*
 * The mutex, and the ladder that it climbs:
 *
 *   biased     BIASED. The thread named in the state holds the lock exactly while the lock's
 *              address is in that thread's slot (slot.h), and writes nothing here. bias.c
 *   thin       LOCKED or not, and no flag of the queue. One CAS each way. This file.
 *   spinning   HEIR: a contender is watching the word. monitor.c
 *   inflated   QUEUED: threads sleep on the queue. It deflates with its last waiter. aqs.c
 *
 *   thin -> biased     the same thread has taken it many times in a row, and nobody waits
 *   biased -> thin     another thread sets REVOKING, runs the barrier and finds the slot empty;
 *                      or the owner gives the bias up
 *
 * A biased mutex has no waiter on its queue and no sleeper on a condvar. Every policy shares the
 * word and the fast paths, and differs only in what it does when they fail.
 */
#ifndef LOCKS_MUTEX_H
#define LOCKS_MUTEX_H

#include <sys/single_threaded.h>

#include "locks/aqs.h"
#include "locks/slot.h"

/* The state. Its low 32 bits, when biased, are the owner's bias_token. */
#define MUTEX_LOCKED UINT64_C(1)
#define MUTEX_BIASED UINT64_C(2)
#define MUTEX_REVOKING UINT64_C(4)
/* Acquisitions in a row by one thread; wraps. When biased, the owner's epoch. */
#define MUTEX_STREAK_ONE (UINT64_C(1) << 3)
#define MUTEX_STREAK (MUTEX_STREAK_ONE * 0x1fff)
/* Who took it last, or whom it is biased to. */
#define MUTEX_THREAD_ONE (UINT64_C(1) << 16)
#define MUTEX_THREAD (MUTEX_THREAD_ONE * 0xffff)
/* How often it has lost a bias; saturates. */
#define MUTEX_PENALTY_ONE (UINT64_C(1) << 32)
#define MUTEX_PENALTY (MUTEX_PENALTY_ONE * 3)
/* Its owners take it again as soon as they let go. A hint, wrong either way. */
#define MUTEX_HOT (UINT64_C(1) << 34)
/* Threads in a condvar wait with it; sticks at its limit. When biased, the granting site. */
#define MUTEX_SLEEPER_ONE (UINT64_C(1) << 35)
#define MUTEX_SLEEPERS (MUTEX_SLEEPER_ONE * 0x1fff)

_Static_assert(THREAD_FIRST_TOKEN(1) == (MUTEX_THREAD_ONE | MUTEX_BIASED), "a token is a state");

/* Once in this many acquisitions of a streak, the slow path considers a bias. */
#define MUTEX_STREAK_STEP 128

struct mutex {
    struct queue queue;
};

enum mutex_policy {
    MUTEX_POLICY_BIASED,
    MUTEX_POLICY_ADAPTIVE,
    MUTEX_POLICY_AQS,
    MUTEX_POLICY_AQS_FAIR,
};

enum mutex_quick {
    MUTEX_NOT_TAKEN,
    MUTEX_TAKEN,
    MUTEX_TAKEN_BIASED,
};

ALWAYS_INLINE uint64_t mutex_word(struct mutex *mutex)
{
    /* Relaxed: whoever acts on the value does so with a CAS, or through the slot. */
    return atomic_load_explicit(&mutex->queue.word, memory_order_relaxed);
}

ALWAYS_INLINE bool mutex_is_biased_to(uint64_t word, struct thread *thread)
{
    return (uint32_t)state_of(word) ==
           atomic_load_explicit(&thread->bias_token, memory_order_relaxed);
}

/* The same, for the word as it is now. */
ALWAYS_INLINE bool mutex_has_bias(struct mutex *mutex, struct thread *thread)
{
    return platform_equals((char *)&mutex->queue.word + QUEUE_STATE_SHIFT / 8,
                           atomic_load_explicit(&thread->bias_token, memory_order_relaxed));
}

/*
 * For a mutex that was just seen biased to the caller. Every other way in leaves SLOT_MARK, so a
 * caller can tell the holds that it took here without one, at no cost: see mutex_holds_unmarked.
 */
ALWAYS_INLINE bool mutex_enter_biased(struct mutex *mutex, struct thread *self, uintptr_t mark)
{
    struct slot *slot = slot_for(self, mutex);
    if (unlikely(!slot_fill(slot, (uintptr_t)mutex | mark)))
        return false;
    if (likely(mutex_has_bias(mutex, self)))
        return true;
    REACHED("bias lost while entering");
    slot_empty(slot); /* mutex_try, which must follow, wakes whoever saw it full */
    return false;
}

ALWAYS_INLINE bool mutex_swap(struct mutex *mutex, uint64_t word, uint64_t next)
{
    RACE("thin word loaded");
    if (unlikely(__libc_single_threaded))
        return platform_local_swap(&mutex->queue.word, word, next);
    return queue_swap(&mutex->queue, &word, next);
}

/* The word of a free mutex once this thread has taken it. */
ALWAYS_INLINE uint64_t mutex_taken_by(uint64_t word, uint32_t thread_id)
{
    uint64_t thread = IN_WORD(thread_id * MUTEX_THREAD_ONE);
    /* A mask, because a branch would often be mispredicted. */
    uint64_t again =
        -(uint64_t)((uint16_t)(word / IN_WORD(MUTEX_THREAD_ONE)) == (uint16_t)thread_id);
    return (word & ~IN_WORD(MUTEX_THREAD | MUTEX_STREAK)) | thread | IN_WORD(MUTEX_LOCKED) |
           ((word + IN_WORD(MUTEX_STREAK_ONE)) & IN_WORD(MUTEX_STREAK) & again);
}

ALWAYS_INLINE bool mutex_enter_thin(struct mutex *mutex, struct thread *self, uint64_t word)
{
    const uint64_t step = IN_WORD(MUTEX_STREAK_ONE * (MUTEX_STREAK_STEP - 1));
    return likely(
               !(word & (IN_WORD(MUTEX_LOCKED | MUTEX_BIASED) | QUEUE_RESERVED | QUEUE_ORDERED))) &&
           likely(~word & step) && likely(mutex_swap(mutex, word, mutex_taken_by(word, self->id)));
}

/* This and the two mutex_enter functions may fail on a free mutex. The caller must then go on to
 * mutex_try. */
ALWAYS_INLINE enum mutex_quick mutex_lock_quick(struct mutex *mutex, struct thread *self)
{
    uint64_t word = mutex_word(mutex);
    if (mutex_is_biased_to(word, self))
        return mutex_enter_biased(mutex, self, SLOT_MARK) ? MUTEX_TAKEN_BIASED : MUTEX_NOT_TAKEN;
    return mutex_enter_thin(mutex, self, word) ? MUTEX_TAKEN : MUTEX_NOT_TAKEN;
}

/* For a mutex that is biased to the caller. If so, slot_clear unlocks it. */
ALWAYS_INLINE bool mutex_holds_unmarked(struct mutex *mutex, struct slot *slot)
{
    return slot_contents(slot) == (uintptr_t)mutex;
}

/* Each returns 0, so that an unlock function can end by jumping to it. */
int mutex_unlock_slow(struct mutex *mutex);

ALWAYS_INLINE int mutex_exit_biased(struct mutex *mutex, struct thread *self)
{
    struct slot *slot = slot_for(self, mutex);
    return likely(slot_key(slot) == (uintptr_t)mutex) ? slot_clear(slot) : mutex_unlock_slow(mutex);
}

ALWAYS_INLINE int mutex_exit_thin(struct mutex *mutex, uint64_t word)
{
    if (likely(!(word & IN_WORD(MUTEX_BIASED)) && !queue_needs_waking(word)) &&
        likely(mutex_swap(mutex, word, word & ~IN_WORD(MUTEX_LOCKED))))
        return 0;
    return mutex_unlock_slow(mutex);
}

/* `word` is from mutex_word. Any thread may unlock, and a free mutex stays as it is. */
ALWAYS_INLINE int mutex_unlock(struct mutex *mutex, struct thread *self, uint64_t word)
{
    return mutex_is_biased_to(word, self) ? mutex_exit_biased(mutex, self)
                                          : mutex_exit_thin(mutex, word);
}

ALWAYS_INLINE enum lock_waiters mutex_waiters(uint64_t word)
{
    if (likely(!(word & (QUEUE_QUEUED | QUEUE_HEIR | IN_WORD(MUTEX_REVOKING)))))
        return WAITERS_NONE;
    return word & IN_WORD(MUTEX_REVOKING) ? WAITERS_PARKED : aqs_waiters(word);
}

/* Takes a bias away if need be, but waits for no holder. `site` is the caller's address. */
bool mutex_try(struct mutex *mutex, enum mutex_policy policy, uintptr_t site,
               struct lock_events *events);
enum wait_result mutex_wait(struct mutex *mutex, enum mutex_policy policy, struct wait *wait);

/* Whether it is held, or a condvar wait is going to take it again. */
bool mutex_in_use(struct mutex *mutex);

/* For a condvar wait: the first before the release, the second once it is held again. */
void mutex_add_sleeper(struct mutex *mutex);
void mutex_remove_sleeper(struct mutex *mutex);
struct aqs_request mutex_request(enum mutex_policy policy);

#endif
