/*
 * A thin hold that ends without a locked instruction. Two bits of the core say what is going on:
 *
 *   LOCKED PLAIN
 *     0      0     free, and the next hold may be plain without a look at the queue
 *     0      1     free, and WARY: every ordinary release leaves this
 *     1      1     a plain hold
 *     1      0     an ordinary hold
 *
 * A plain release adds one to the pair, with no lock prefix and no look at the queue. So a plain
 * hold only follows a WARY state if nobody needs waking, and whoever later leaves waiters with no
 * heir attends to it: clears PLAIN, and runs the barrier. An interrupt never splits an instruction,
 * so by then the addition has either landed, and this thread wakes the queue, or has yet to run.
 * Then it will leave the mutex LOCKED and not carry, and the holder goes on to an ordinary release.
 *
 * A barrier costs what thousands of plain releases save, so FENCED then keeps a plain hold from
 * following a WARY state.
 */
#ifndef LOCKS_PLAIN_H
#define LOCKS_PLAIN_H

#include "locks/mutex.h"

#define PLAIN_HELD ((uint32_t)(MUTEX_LOCKED | MUTEX_PLAIN))
/* A core below this is neither LOCKED, WARY nor BIASED. */
#define PLAIN_LIMIT ((uint32_t)MUTEX_BIASED)
/* What a thread's hold makes of the core when another had the mutex last. */
#define PLAIN_TAKER(id) ((uint32_t)(id) * (uint32_t)MUTEX_THREAD_ONE | PLAIN_HELD)

/* Whether plain holds are worth having just now. Advice: a stale answer only costs time. */
extern HIDDEN _Atomic bool plain_holds_pay;
/* Before the first lock. Not where a mutex is fair, since a fair waiter is never an heir. */
void plain_allow(void);

/*
 * The quickest way in, for a process with several threads: first this, then plain_enter. `limit` is
 * PLAIN_LIMIT, or 0 to shut this way without a test of its own.
 */
ALWAYS_INLINE bool plain_may_enter(struct mutex *mutex, uint32_t core, uint32_t limit)
{
    return likely(core < limit) &&
           likely((core + (uint32_t)MUTEX_STREAK_ONE + PLAIN_HELD) & MUTEX_STEP_MASK) &&
           likely(platform_low_byte_lacks(&mutex->queue.word, QUEUE_RESERVED));
}

ALWAYS_INLINE bool plain_enter(struct mutex *mutex, uint32_t core, uint32_t taker)
{
    RACE("plain hold about to begin");
    uint32_t again = core + (uint32_t)MUTEX_STREAK_ONE + PLAIN_HELD;
    return platform_swap_middle(
        &mutex->queue.word, core,
        platform_select_below(again ^ taker, MUTEX_THREAD_ONE, again, taker));
}

/* Whether mutex_enter_thin may make a plain hold of this word. */
ALWAYS_INLINE bool plain_suits(uint64_t word)
{
    /* A signal moves sleepers to the queue, and attends to nothing. */
    return !(word & (QUEUE_BUSY | IN_WORD(MUTEX_FENCED | MUTEX_SLEEPERS))) &&
           !queue_needs_waking(word) &&
           atomic_load_explicit(&plain_holds_pay, memory_order_relaxed);
}

ALWAYS_INLINE bool plain_is_held(uint32_t core)
{
    return core >= PLAIN_HELD;
}

/* For any thread. If it fails the hold still looks plain, but only mutex_unlock may end it. */
ALWAYS_INLINE bool plain_exit(struct mutex *mutex)
{
    RACE("plain hold about to end");
    /* Release: pairs with the next holder's CAS. */
    return platform_local_add_middle(&mutex->queue.word, MUTEX_PLAIN);
}

/* For a thread that may just have left the queue's waiters with no heir. */
void plain_attend(struct queue *queue);
/* Afterwards the word shows every plain release that came before the call. */
void plain_flush(struct mutex *mutex);
/* With the mutex held. Now and then gives plain holds another chance. */
void plain_reconsider(struct mutex *mutex);

#endif
