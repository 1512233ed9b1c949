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
 * A thin hold may be PLAIN, and then ends with no locked instruction: plain.h.
 *
 * A biased mutex has no waiter on its queue and no sleeper on a condvar. Every policy shares the
 * word and the fast paths, and differs only in what it does when they fail.
 */
#ifndef LOCKS_MUTEX_H
#define LOCKS_MUTEX_H

#include <sys/single_threaded.h>

#include "locks/aqs.h"
#include "locks/slot.h"
#include "locks/tempo.h"

/* The state. Its low 32 bits, when biased, are the owner's bias_token. */
/* Acquisitions in a row by one thread; wraps. When biased, the owner's epoch. */
#define MUTEX_STREAK_ONE UINT64_C(1)
#define MUTEX_STREAK (MUTEX_STREAK_ONE * 0x1fff)
/* Who took it last, or whom it is biased to. */
#define MUTEX_THREAD_ONE (UINT64_C(1) << 13)
#define MUTEX_THREAD (MUTEX_THREAD_ONE * 0xffff)
#define MUTEX_BIASED (UINT64_C(1) << 29)
#define MUTEX_REVOKING (UINT64_C(1) << 30) /* with BIASED */
#define MUTEX_PLAIN MUTEX_REVOKING         /* with LOCKED */
#define MUTEX_WARY MUTEX_REVOKING          /* with neither: the last hold was not PLAIN */
#define MUTEX_LOCKED (UINT64_C(1) << 31)
/* How often it has lost a bias; saturates. */
#define MUTEX_PENALTY_ONE (UINT64_C(1) << 32)
#define MUTEX_PENALTY (MUTEX_PENALTY_ONE * 3)
/* Its owners take it again as soon as they let go. A hint, wrong either way. */
#define MUTEX_HOT (UINT64_C(1) << 34)
/* A PLAIN hold has lately cost a barrier, so new ones are ordinary. */
#define MUTEX_FENCED (UINT64_C(1) << 35)
/* Threads in a condvar wait with it; sticks at its limit. When biased, the granting site. */
#define MUTEX_SLEEPER_ONE (UINT64_C(1) << 36)
#define MUTEX_SLEEPERS (MUTEX_SLEEPER_ONE * 0xfff)

_Static_assert(THREAD_FIRST_TOKEN(1) == (MUTEX_THREAD_ONE | MUTEX_BIASED), "a token is a state");

/* Once in this many acquisitions of a streak, the slow path considers a bias. */
#define MUTEX_STREAK_STEP 128
#define MUTEX_STEP_MASK ((uint32_t)MUTEX_STREAK_ONE * (MUTEX_STREAK_STEP - 1))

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

/* The state's low 32 bits: all that the bare paths change. */
ALWAYS_INLINE uint32_t mutex_core(struct mutex *mutex)
{
    return platform_load_middle(&mutex->queue.word);
}

ALWAYS_INLINE uint32_t mutex_token(struct thread *thread)
{
    return atomic_load_explicit(&thread->bias_token, memory_order_relaxed);
}

ALWAYS_INLINE bool mutex_is_token(struct thread *thread, uint32_t core)
{
    return platform_equals(&thread->bias_token, core);
}

ALWAYS_INLINE bool mutex_swap(struct mutex *mutex, uint64_t word, uint64_t next)
{
    RACE("thin word loaded");
    if (unlikely(__libc_single_threaded))
        return platform_local_swap(&mutex->queue.word, word, next);
    return queue_swap(&mutex->queue, &word, next);
}

/* The core of a free mutex once the thread in `token` has it. The streak must not be full. */
ALWAYS_INLINE uint32_t mutex_taken_by(uint32_t core, uint32_t token)
{
    return MUTEX_LOCKED | platform_select_below((core ^ token) & MUTEX_THREAD, MUTEX_THREAD_ONE,
                                                (core & ~MUTEX_WARY) + MUTEX_STREAK_ONE,
                                                token & MUTEX_THREAD);
}

ALWAYS_INLINE uint64_t mutex_released(uint64_t state)
{
    return (state & ~MUTEX_LOCKED) | MUTEX_WARY;
}

/* Whether the next acquisition must leave the quick paths, to be considered for a bias. */
ALWAYS_INLINE bool mutex_ends_step(uint32_t core)
{
    return !(~core & MUTEX_STEP_MASK);
}

/* A thread that has just been refused a bias does not ask again at once. */
ALWAYS_INLINE bool mutex_skips_step(struct thread *self, uint32_t core)
{
    uint32_t left = atomic_load_explicit(&self->steps_to_skip, memory_order_relaxed);
    if (!left || (core & MUTEX_STREAK) == MUTEX_STREAK)
        return false;
    atomic_store_explicit(&self->steps_to_skip, left - 1, memory_order_relaxed);
    return true;
}

ALWAYS_INLINE bool mutex_enter_slot(struct mutex *mutex, struct thread *self, uintptr_t mark)
{
    struct slot *slot = slot_for(self, mutex);
    if (unlikely(!slot_fill(slot, (uintptr_t)mutex | mark)))
        return false;
    if (likely(mutex_is_token(self, mutex_core(mutex))))
        return true;
    REACHED("bias lost while entering");
    slot_empty(slot); /* mutex_try, which must follow, wakes whoever saw it full */
    return false;
}

/*
 * The bare paths are the two cheapest ways in: this one, and plain_enter. No other makes a hold
 * that mutex_holds_biased or plain_is_held accepts, so a caller may keep fewer books on these.
 *
 * Every quick way in may fail on a free mutex, and the caller must then go on to mutex_try. Every
 * way out returns 0, so that an unlock function can end by jumping to it.
 */

/* For a core that equals the caller's token. */
ALWAYS_INLINE bool mutex_enter_biased(struct mutex *mutex, struct thread *self)
{
    return mutex_enter_slot(mutex, self, 0);
}

/* For a core that equals the caller's token. If so, slot_clear is the way out. */
ALWAYS_INLINE bool mutex_holds_biased(struct mutex *mutex, struct slot *slot)
{
    return slot_contents(slot) == (uintptr_t)mutex;
}

/* The other quick paths. */

/* `plain` is MUTEX_PLAIN or 0. */
ALWAYS_INLINE bool mutex_enter_thin(struct mutex *mutex, struct thread *self, uint64_t word,
                                    uint32_t plain)
{
    uint32_t core = (uint32_t)state_of(word);
    uint32_t taken = mutex_taken_by(core, mutex_token(self)) | plain;
    if (unlikely(word & (IN_WORD(MUTEX_LOCKED | MUTEX_BIASED) | QUEUE_RESERVED | QUEUE_ORDERED)) ||
        (unlikely(mutex_ends_step(core)) && !mutex_skips_step(self, core)) ||
        unlikely(!mutex_swap(mutex, word, word ^ IN_WORD(core ^ taken))))
        return false;
    tempo_count_hold(self);
    return true;
}

ALWAYS_INLINE enum mutex_quick mutex_lock_quick(struct mutex *mutex, struct thread *self)
{
    uint64_t word = mutex_word(mutex);
    if ((uint32_t)state_of(word) == mutex_token(self))
        return mutex_enter_slot(mutex, self, SLOT_MARK) ? MUTEX_TAKEN_BIASED : MUTEX_NOT_TAKEN;
    return mutex_enter_thin(mutex, self, word, 0) ? MUTEX_TAKEN : MUTEX_NOT_TAKEN;
}

int mutex_unlock_slow(struct mutex *mutex);

/* Ends any hold. `word` is from mutex_word. Any thread may unlock; a free mutex stays free. */
ALWAYS_INLINE int mutex_unlock(struct mutex *mutex, struct thread *self, uint64_t word)
{
    if (likely(!(word & IN_WORD(MUTEX_BIASED)))) {
        if (likely(!queue_needs_waking(word) &&
                   mutex_swap(mutex, word, with_state(word, mutex_released(state_of(word))))))
            return 0;
    } else if ((uint32_t)state_of(word) == mutex_token(self) &&
               slot_key(slot_for(self, mutex)) == (uintptr_t)mutex) {
        return slot_clear(slot_for(self, mutex));
    }
    return mutex_unlock_slow(mutex);
}

ALWAYS_INLINE enum lock_waiters mutex_waiters(uint64_t word)
{
    const uint64_t being_revoked = IN_WORD(MUTEX_BIASED | MUTEX_REVOKING);
    if (unlikely((word & being_revoked) == being_revoked))
        return WAITERS_PARKED;
    return aqs_waiters(word);
}

/* Takes a bias away if need be, but waits for no holder. `site` is the caller's address. */
bool mutex_try(struct mutex *mutex, enum mutex_policy policy, uintptr_t site,
               struct lock_events *events);
/*
 * For a try that has failed and will not wait. The hold that it saw may have ended with a store
 * that is still in its buffer, and a holder that then looks for work left by failed tries counts on
 * its unlock being a fence, as glibc's is. Returns whether to try once more.
 */
bool mutex_flush_release(struct mutex *mutex);
enum wait_result mutex_wait(struct mutex *mutex, enum mutex_policy policy, struct wait *wait);

/* Whether it is held, or a condvar wait is going to take it again. */
bool mutex_in_use(struct mutex *mutex);

/* For a condvar wait: the first before the release, the second once it is held again. */
void mutex_add_sleeper(struct mutex *mutex);
void mutex_remove_sleeper(struct mutex *mutex);
struct aqs_request mutex_request(enum mutex_policy policy);

#endif
