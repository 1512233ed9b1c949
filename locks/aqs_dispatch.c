/* The releasing side of the engine. */
#include "locks/aqs.h"
#include "locks/fault.h"

/*
 * A lock that is reserved for a sleeping thread stands idle while that wakes up. In a long queue
 * every waiter is starving, and without this spacing the lock would do little else.
 */
#define RESERVE_SPACING (60 * MICROSECOND)
#define RESERVE_BURST (64 * RESERVE_SPACING)
/* Where every release wakes a waiter, its wait is mostly one for a CPU, and reserving won't help.
 */
#define DRAINED_STARVING (4 * AQS_STARVING)

/* Waiters that are off the list and have yet to be told. */
struct chosen {
    struct waiter *first, **end;
    struct thread *backup; /* the waiter behind an heir, if it has no alarm of its own */
};

/*
 * The kernel may put a woken thread behind its waker, on one CPU, until the next tick. Reserving
 * the lock for one that is starving makes the waker sleep.
 */
static uint64_t make_way(struct waiter *waiter, uint64_t starving_after)
{
    if (waiter->request->order != AQS_BOUNDED)
        return 0;
    uint64_t now = platform_now();
    if (now - waiter->since < starving_after || now + RESERVE_BURST < waiter->reserve_after)
        return 0;
    REACHED("reserved at wake-up");
    waiter->reserve_after =
        (now > waiter->reserve_after ? now : waiter->reserve_after) + RESERVE_SPACING;
    return QUEUE_RESERVED;
}

/* While holds are short and the lock often free, a stalled heir would keep all the rest idle. */
static bool wants_heir(const struct aqs_request *request, uint64_t word)
{
    return request->sole && (!request->heir_when || (state_of(word) & request->heir_when) ||
                             queue_level(word) > SPIN_BRIEF_LEVEL);
}

static void choose(struct queue *queue, struct chosen *chosen, uint32_t resolution)
{
    struct waiter *waiter = queue->first;
    queue_remove(queue, waiter);
    waiter->resolution = resolution;
    *chosen->end = waiter;
    chosen->end = &waiter->next;
    struct waiter *behind = queue->first;
    if (behind)
        behind->reserve_after = waiter->reserve_after;
    bool needs_backup = behind && waiter->request->sole && (resolution & WAITER_WOKEN) &&
                        !(behind->status & WAITER_ALARMED);
    chosen->backup = needs_backup ? behind->thread : NULL;
}

/*
 * What to tell the first waiter, or 0 to leave it. `assumed` is the state as it will be when those
 * already woken have acquired; `next` is the word to install.
 */
static uint32_t consider(struct waiter *first, uint64_t *assumed, uint64_t *next)
{
    if (!first || (*next & QUEUE_HEIR))
        return 0;
    const struct aqs_request *request = first->request;
    uint64_t state = request->order == AQS_FAIR ? state_of(*next) : *assumed;
    enum aqs_verdict verdict = request->rule(&state, request, AQS_WOKEN);
    if (verdict != AQS_TAKE)
        return verdict == AQS_REFUSE ? WAITER_WOKEN : 0;
    *assumed = state;
    if (request->order == AQS_FAIR) {
        *next = with_state(*next, state);
        return WAITER_GRANTED;
    }
    bool heir = wants_heir(request, *next);
    uint64_t reserved = make_way(first, request->sole && !heir ? DRAINED_STARVING : AQS_STARVING);
    *next |= reserved;
    /* Without an heir, the next thread to queue would be woken and use the reservation. */
    if (!heir && !(reserved && request->sole))
        return WAITER_WOKEN;
    *next |= QUEUE_HEIR;
    return WAITER_WOKEN | WAITER_HEIR;
}

static uint64_t unlocked(const struct queue *queue, uint64_t word)
{
    word &= ~(uint64_t)(QUEUE_BUSY | QUEUE_QUEUED | QUEUE_ORDERED);
    if (queue->first)
        word |= QUEUE_QUEUED | (queue->first->request->order == AQS_FAIR ? QUEUE_ORDERED : 0);
    return word;
}

/* `lock` is only a name by now. */
static void tell(const struct chosen *chosen, const void *lock)
{
    bool delivered = true;
    for (struct waiter *waiter = chosen->first, *next; waiter; waiter = next) {
        next = waiter->next;
        delivered = waiter_resolve(waiter, waiter->resolution);
    }
    /* The heir may be stopped, so see to it that somebody behind it sets an alarm. */
    if (!delivered && chosen->backup) {
        REACHED("backup unparked");
        if (!unpark(chosen->backup))
            unpark_all(lock);
    }
}

void aqs_dispatch(struct queue *queue)
{
    struct chosen chosen = {.end = &chosen.first};
    uint64_t word = queue->word;
    uint64_t assumed = state_of(word);
    for (;;) {
        uint64_t next = word;
        uint32_t resolution = consider(queue->first, &assumed, &next);
        if (!resolution)
            next = unlocked(queue, word);
        RACE("dispatch decided");
        if (next != word && !queue_swap(queue, &word, next)) {
            REACHED("state changed under dispatch");
            assumed = state_of(word);
            continue;
        }
        if (!resolution)
            break;
        choose(queue, &chosen, resolution);
        word = next;
    }
    tell(&chosen, queue);
}

bool aqs_release(struct queue *queue, aqs_change *change, uintptr_t argument)
{
    uint64_t word = queue_load(queue, 0);
    uint64_t next;
    do {
        uint64_t state = state_of(word);
        if (!change(&state, argument))
            return false;
        next = with_state(word, state) | (queue_needs_waking(word) ? QUEUE_BUSY : 0);
        RACE("release decided");
    } while (!queue_swap(queue, &word, next));
    if (queue_needs_waking(word)) {
        RACE("released, not yet dispatched");
        aqs_dispatch(queue);
    }
    return true;
}
