/*
 * The mutex, and the ladder that it climbs:
 *
 *   biased     BIASED. The thread named in the state holds the lock exactly while the lock's
 *              address is in that thread's slot (slot.h), and writes nothing here. bias.c
 *   thin       LOCKED or not, and no flag of the queue. One CAS to lock. This file.
 *   spinning   HEIR: a contender is watching the word. monitor.c
 *   inflated   QUEUED: threads sleep on the queue. It deflates with its last waiter. aqs.c
 *
 *   thin -> biased     the same thread has taken it many times in a row, and nobody waits
 *   biased -> thin     another thread sets REVOKING, runs the barrier and finds the slot empty;
 *                      or the owner gives the bias up
 *
 * A thin hold that is PLAIN ends with a plain store to one byte, after which the holder looks only
 * at its own slot's `watch`. It could miss a waiter on the queue, so nobody queues behind it: a
 * thread that wants to sleep sets FENCED, so that later holds end with a CAS, and watches the slot.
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
#define MUTEX_REVOKING UINT64_C(4) /* with BIASED */
#define MUTEX_PLAIN UINT64_C(4)    /* with LOCKED */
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
/* Threads have lately slept on it, so no hold is PLAIN. */
#define MUTEX_FENCED (UINT64_C(1) << 35)
/* Threads in a condvar wait with it; sticks at its limit. When biased, the granting site. */
#define MUTEX_SLEEPER_ONE (UINT64_C(1) << 36)
#define MUTEX_SLEEPERS (MUTEX_SLEEPER_ONE * 0xfff)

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

/* MUTEX_PLAIN in its place in the word, while holds may be plain; else 0. */
extern HIDDEN _Atomic uint64_t mutex_plain_bit;
/* Before the first lock. Only where no mutex is fair, because watchers keep no order. */
void mutex_allow_plain_holds(void);

/* NULL if the state came from another process, through a file or a shared page. */
static inline struct thread *mutex_thread(uint64_t state)
{
    return thread_by_id((uint32_t)((state & MUTEX_THREAD) / MUTEX_THREAD_ONE));
}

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

/* The word of a free mutex once this thread has taken it. The streak must not be full. */
ALWAYS_INLINE uint64_t mutex_taken_by(uint64_t word, uint32_t thread_id, uint64_t plain_bit)
{
    uint64_t locked = IN_WORD(MUTEX_LOCKED) + plain_bit;
    return platform_select((uint16_t)(word / IN_WORD(MUTEX_THREAD_ONE)), (uint16_t)thread_id,
                           word + (IN_WORD(MUTEX_STREAK_ONE) + locked),
                           (word & ~IN_WORD(MUTEX_THREAD | MUTEX_STREAK)) +
                               (IN_WORD(thread_id * MUTEX_THREAD_ONE) + locked));
}

ALWAYS_INLINE bool mutex_enter_thin(struct mutex *mutex, struct thread *self, uint64_t word)
{
    const uint64_t step = IN_WORD(MUTEX_STREAK_ONE * (MUTEX_STREAK_STEP - 1));
    const uint64_t shut = IN_WORD(MUTEX_LOCKED | MUTEX_BIASED) | QUEUE_RESERVED | QUEUE_ORDERED;
    const uint64_t not_plain = IN_WORD(MUTEX_FENCED | MUTEX_SLEEPERS) | QUEUE_QUEUED | QUEUE_BUSY;
    uint64_t plain_bit = atomic_load_explicit(&mutex_plain_bit, memory_order_relaxed);
    if (unlikely(word & (shut | not_plain))) {
        if (word & shut)
            return false;
        plain_bit = 0;
    }
    return likely(~word & step) &&
           likely(mutex_swap(mutex, word, mutex_taken_by(word, self->id, plain_bit)));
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

/* Whether this thread holds it PLAIN, and nobody is about to sleep on it. */
ALWAYS_INLINE bool mutex_holds_plain(uint64_t word, struct thread *self)
{
    const uint64_t plain = MUTEX_LOCKED | MUTEX_PLAIN;
    return (word & IN_WORD(plain | MUTEX_FENCED | MUTEX_THREAD)) ==
           IN_WORD(plain | self->id * MUTEX_THREAD_ONE);
}

ALWAYS_INLINE int mutex_exit_plain(struct mutex *mutex, struct thread *self, uint64_t word)
{
    RACE("plain hold about to end");
    /* Only the holder changes this byte. Release: pairs with the next holder's CAS. */
    platform_store_byte(&mutex->queue.word, QUEUE_STATE_SHIFT / 8,
                        (uint8_t)(state_of(word) & ~(MUTEX_LOCKED | MUTEX_PLAIN)));
    return slot_emptied(slot_for(self, mutex));
}

ALWAYS_INLINE int mutex_exit_thin(struct mutex *mutex, struct thread *self, uint64_t word)
{
    if (likely(mutex_holds_plain(word, self)))
        return mutex_exit_plain(mutex, self, word);
    if (likely(!(word & IN_WORD(MUTEX_BIASED | MUTEX_PLAIN)) && !queue_needs_waking(word)) &&
        likely(mutex_swap(mutex, word, word & ~IN_WORD(MUTEX_LOCKED))))
        return 0;
    return mutex_unlock_slow(mutex);
}

/* `word` is from mutex_word. Any thread may unlock, and a free mutex stays as it is. */
ALWAYS_INLINE int mutex_unlock(struct mutex *mutex, struct thread *self, uint64_t word)
{
    return mutex_is_biased_to(word, self) ? mutex_exit_biased(mutex, self)
                                          : mutex_exit_thin(mutex, self, word);
}

ALWAYS_INLINE enum lock_waiters mutex_waiters(uint64_t word)
{
    if (likely(!(word & (QUEUE_QUEUED | QUEUE_HEIR | IN_WORD(MUTEX_BIASED | MUTEX_FENCED)))))
        return WAITERS_NONE;
    /* In either case the bit that they share means that a thread watches the holder's slot. */
    if ((word & IN_WORD(MUTEX_BIASED | MUTEX_FENCED)) && (word & IN_WORD(MUTEX_REVOKING)))
        return WAITERS_PARKED;
    return aqs_waiters(word);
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
