#include "tests/stress/leftovers.h"

#include "tests/stress/harness.h"

enum {
    COPIES_OF_THE_LOCKS = 2,
};

static const char *(*record_checks[COPIES_OF_THE_LOCKS])(void);
static size_t record_check_count;

const char *queue_left_over(struct queue *queue)
{
    uint64_t word = queue->word;
    if (word & QUEUE_BUSY)
        return "BUSY";
    if (word & (QUEUE_QUEUED | QUEUE_ORDERED))
        return "a waiter";
    if (word & QUEUE_HEIR)
        return "HEIR";
    return word & QUEUE_RESERVED ? "RESERVED" : NULL;
}

/* REVOKING may stay: a revoker that gives up leaves the rest to the next thread. */
const char *mutex_left_over(struct mutex *mutex)
{
    uint64_t state = state_of(mutex->queue.word);
    if (state & MUTEX_LOCKED)
        return "LOCKED";
    if (!(state & MUTEX_BIASED) && (state & MUTEX_SLEEPERS))
        return "a sleeper";
    return queue_left_over(&mutex->queue);
}

const char *rwlock_left_over(struct rwlock *lock)
{
    uint64_t state = state_of(lock->queue.word);
    if (state & (RWLOCK_WRITER | RWLOCK_READERS))
        return "a holder";
    if (state & RWLOCK_WRITERS)
        return "a waiting writer";
    if (state & RWLOCK_GATE)
        return "GATE";
    if ((state & RWLOCK_OPEN) && !(state & RWLOCK_SLOTTED))
        return "OPEN without SLOTTED";
    return queue_left_over(&lock->queue);
}

void watch_thread_records(const char *(*left_over)(void))
{
    REQUIRE(record_check_count < COPIES_OF_THE_LOCKS, "the library is loaded twice");
    record_checks[record_check_count++] = left_over;
}

void check_thread_records(void)
{
    for (size_t i = 0; i < record_check_count; i++) {
        const char *left = record_checks[i]();
        REQUIRE(!left, "left over in a thread's record: %s", left);
    }
}
