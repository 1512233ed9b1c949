#include "locks/queue.h"

#include "locks/fault.h"

#define GENERATION_MASK (IN_WORD(1) - (1 << QUEUE_GENERATION_SHIFT))

uint64_t queue_load(struct queue *queue, uint64_t waiters_state)
{
    uint64_t generation = (uint64_t)fork_generation << QUEUE_GENERATION_SHIFT & GENERATION_MASK;
    uint64_t word = queue->word;
    while (unlikely((word & GENERATION_MASK) != generation)) {
        uint64_t next =
            (word & ~(QUEUE_FLAGS | GENERATION_MASK | IN_WORD(waiters_state))) | generation;
        if (word & QUEUE_QUEUED)
            REACHED("waiters dropped after fork");
        if (queue_swap(queue, &word, next))
            return next;
    }
    return word;
}

bool queue_try_lock(struct queue *queue, uint64_t *word, uint64_t next)
{
    if (*word & QUEUE_BUSY) {
        *word = queue->word;
        return false;
    }
    if (!queue_swap(queue, word, next | QUEUE_BUSY))
        return false;
    if (!(next & QUEUE_QUEUED))
        queue->first = NULL; /* it may be left from before a fork */
    RACE("queue locked");
    return true;
}

void queue_lock(struct queue *queue)
{
    unsigned steps = 0;
    uint64_t word = queue_load(queue, 0);
    while (!queue_try_lock(queue, &word, word))
        if (word & QUEUE_BUSY)
            back_off(&steps);
}

void queue_unlock(struct queue *queue)
{
    uint64_t queued = queue->first ? QUEUE_QUEUED : 0;
    uint64_t word = queue->word;
    while (!queue_swap(queue, &word, (word & ~(uint64_t)(QUEUE_BUSY | QUEUE_QUEUED)) | queued))
        ;
    RACE("queue unlocked");
}

void queue_insert(struct queue *queue, struct waiter *waiter, struct waiter *successor)
{
    if (!queue->first) {
        queue->first = waiter->next = waiter->previous = waiter;
        return;
    }
    waiter->next = successor ? successor : queue->first;
    waiter->previous = waiter->next->previous;
    waiter->previous->next = waiter->next->previous = waiter;
    if (successor == queue->first)
        queue->first = waiter;
}

void queue_remove(struct queue *queue, struct waiter *waiter)
{
    waiter->previous->next = waiter->next;
    waiter->next->previous = waiter->previous;
    if (queue->first == waiter)
        queue->first = waiter->next == waiter ? NULL : waiter->next;
    waiter->next = waiter->previous = NULL;
}

void queue_learn(struct queue *queue, const struct spin *spin, bool won)
{
    uint64_t word = queue->word;
    unsigned level = queue_level(word);
    unsigned change = level ^ spin_next_level(spin, level, won);
    /* One try: the lesson is not worth a fight over the line. */
    if (change)
        queue_swap(queue, &word, word ^ (uint64_t)change << QUEUE_LEVEL_SHIFT);
}

bool waiter_resolve(struct waiter *waiter, uint32_t resolution)
{
    struct thread *thread = waiter->thread;
    RACE("before resolving a waiter");
    uint32_t status = atomic_fetch_or(&waiter->status, resolution);
    RACE("waiter resolved");
    return !(status & WAITER_PARKED) || unpark(thread);
}

enum wait_result waiter_park(struct waiter *waiter, uint32_t wakeups, const struct wait *wait,
                             uint64_t alarm)
{
    uint32_t status = atomic_fetch_or(&waiter->status, WAITER_PARKED);
    if (status & WAITER_RESOLVED)
        return WAIT_OK;
    wait->events->parks += !(status & WAITER_PARKED);
    return park(&waiter->thread->wakeups, wakeups, wait, alarm);
}

uint32_t waiter_settle(struct waiter *waiter, uint32_t bits)
{
    unsigned steps = 0;
    while (!(waiter->status & bits))
        back_off(&steps);
    return waiter->status;
}
