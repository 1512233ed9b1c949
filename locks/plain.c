#include "locks/plain.h"

#include "locks/barrier.h"

/* The general path sees a few acquisitions in a thousand, and one in this many of those tries. */
#define UNFENCE_PERIOD 16
/* A hold that ends this soon is cheaper to watch than to flush. */
#define BRIEF_HOLD 600
#define LOOK_GAP 100

enum {
    FLUSH_BITS = 4,
};

_Atomic bool plain_holds_pay;
static bool allowed;

/*
 * By a mutex's hash, the threads that have cleared PLAIN and not yet run the barrier. Meanwhile a
 * hold that looks ordinary may have ended. The fork generation is in the upper half.
 */
static _Atomic uint64_t flushes[1 << FLUSH_BITS];

static void set_pays(bool pays)
{
    /* Every thread reads it all the time. */
    if (plain_holds_pay != pays)
        plain_holds_pay = pays;
}

void plain_allow(void)
{
    allowed = true;
    set_pays(barrier_works());
}

static bool is_plain(uint64_t word)
{
    return plain_is_held((uint32_t)state_of(word));
}

static _Atomic uint64_t *flushes_of(const struct queue *queue)
{
    _Atomic uint64_t *count = &flushes[address_hash(queue, FLUSH_BITS)];
    uint64_t seen = *count;
    if (seen >> 32 != fork_generation)
        atomic_compare_exchange_strong(count, &seen, (uint64_t)fork_generation << 32);
    return count;
}

static void make_ordinary(struct queue *queue)
{
    _Atomic uint64_t *count = flushes_of(queue);
    ++*count;
    uint64_t word = queue->word;
    while (is_plain(word) &&
           !queue_swap(queue, &word, (word & ~IN_WORD(MUTEX_PLAIN)) | IN_WORD(MUTEX_FENCED)))
        ;
    if (is_plain(word)) {
        REACHED("plain hold made ordinary");
        barrier_run();
    }
    --*count;
    if (!barrier_affordable(platform_now()))
        set_pays(false);
}

static bool make_wary(uint64_t *state, uintptr_t argument)
{
    (void)argument;
    if (*state & (MUTEX_LOCKED | MUTEX_BIASED))
        return false;
    *state |= MUTEX_WARY;
    return true;
}

/* Whether there are waiters whom no release is bound to wake. */
static bool is_unattended(uint64_t word)
{
    return (word & (QUEUE_QUEUED | QUEUE_HEIR | IN_WORD(MUTEX_BIASED))) == QUEUE_QUEUED &&
           (is_plain(word) || !(state_of(word) & PLAIN_HELD));
}

/* Signals are blocked because other waiters depend on this from its first step to its last. */
static void end_plain_holds(struct queue *queue)
{
    uint64_t signals = platform_block_signals();
    do {
        make_ordinary(queue);
        RACE("plain release flushed");
    } while (is_unattended(queue_load(queue, 0)) && !aqs_release(queue, make_wary, 0));
    platform_restore_signals(signals);
}

void plain_attend(struct queue *queue)
{
    if (is_unattended(queue->word) && !aqs_release(queue, make_wary, 0) &&
        is_unattended(queue->word))
        end_plain_holds(queue);
}

static bool hold_ends_soon(struct mutex *mutex, uint32_t core)
{
    struct spin spin = {.now = platform_now()};
    for (uint64_t until = spin.now + BRIEF_HOLD; spin.now < until && !FAILS("brief hold");) {
        spin_for(&spin, LOOK_GAP);
        if (mutex_core(mutex) != core)
            return true;
    }
    return false;
}

void plain_flush(struct mutex *mutex)
{
    uint64_t word = mutex->queue.word;
    if (is_plain(word) && !hold_ends_soon(mutex, (uint32_t)state_of(word)))
        end_plain_holds(&mutex->queue);
    if ((uint32_t)*flushes_of(&mutex->queue)) {
        REACHED("flush overtaken");
        barrier_run();
    }
}

void plain_reconsider(struct mutex *mutex)
{
    uint64_t word = mutex->queue.word;
    bool fenced = word & IN_WORD(MUTEX_FENCED);
    /* While threads take turns there is always an heir, and the rest can sleep behind it. */
    bool calm = !(word & QUEUE_FLAGS) || ((word & IN_WORD(MUTEX_HOT)) && (word & QUEUE_HEIR));
    if (!allowed || !calm || (!fenced && plain_holds_pay) ||
        !(spin_one_in(UNFENCE_PERIOD) || FAILS("fence")) || !barrier_affordable(platform_now()))
        return;
    set_pays(true);
    if (fenced)
        queue_swap(&mutex->queue, &word, word & ~IN_WORD(MUTEX_FENCED));
}
