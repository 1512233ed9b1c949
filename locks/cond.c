#include "locks/cond.h"

#include "locks/fault.h"
#include "locks/tempo.h"

/*
 * Before it parks, a waiter may spin, which pays when its signaller is running, and then yield,
 * which pays when its signaller needs this CPU. Each has a score of recent failures. The waiter
 * cannot keep it, since the condvar may be gone when it knows; the signaller does.
 */
enum {
    SCORE_GIVE_UP = 8,
    SCORE_WORST = 12,
    SCORE_WIN = 2,
    RETRY_PERIOD = 64,
    SPIN_LEVEL = 3,
    MOST_YIELDS = 12,
};

enum phase {
    PHASE_SPINNING,
    PHASE_YIELDING,
    PHASE_PARKING,
};

static struct cond_waiter *containing(struct waiter *node)
{
    return (struct cond_waiter *)((char *)node - offsetof(struct cond_waiter, contender.waiter));
}

static void score(uint8_t *failures, bool won)
{
    if (won)
        *failures = *failures > SCORE_WIN ? *failures - SCORE_WIN : 0;
    else
        *failures += *failures < SCORE_WORST;
    if (won && *failures >= SCORE_GIVE_UP)
        *failures = SCORE_GIVE_UP - 1;
}

/* With BUSY held, as a waiter comes off the list. */
static void learn(struct cond *cond, const struct cond_waiter *waiter)
{
    enum phase phase = atomic_load_explicit(&waiter->phase, memory_order_relaxed);
    if (waiter->will_spin)
        score(&cond->spin_score, phase == PHASE_SPINNING);
    if (waiter->will_yield && phase != PHASE_SPINNING)
        score(&cond->yield_score, phase == PHASE_YIELDING);
}

void cond_enqueue(struct cond *cond, struct cond_waiter *waiter, struct queue *lock,
                  const struct aqs_request *request, struct wait *wait)
{
    static const struct aqs_request no_request;
    struct thread *self = thread_self();
    waiter->cond = cond;
    waiter->wait = wait;
    waiter->lock_wait = (struct wait){.deadline = NO_DEADLINE, .events = wait->events};
    aqs_contender_init(&waiter->contender, lock, request ? request : &no_request,
                       &waiter->lock_wait);
    waiter->contender.waiter.thread = self;
    waiter->contender.waiter.request = &waiter->contender.request;
    /* Relaxed: taking BUSY publishes them to any signaller, and so to any that nudges after it. */
    atomic_store_explicit(&self->cond, cond, memory_order_relaxed);
    atomic_store_explicit(&self->cond_lock, lock, memory_order_relaxed);
    waiter->nudges = self->nudges;

    queue_lock(&cond->queue);
    bool retry = spin_one_in(RETRY_PERIOD);
    /* Only the first waiter is next to be signalled. */
    waiter->will_spin = !cond->queue.first && (retry || cond->spin_score < SCORE_GIVE_UP);
    waiter->will_yield = retry || cond->yield_score < SCORE_GIVE_UP;
    atomic_init(&waiter->phase, waiter->will_spin ? PHASE_SPINNING : PHASE_YIELDING);
    queue_insert(&cond->queue, &waiter->contender.waiter, NULL);
    queue_unlock(&cond->queue);
}

static bool is_claimed(const struct cond_waiter *waiter)
{
    return waiter->contender.waiter.status & WAITER_CLAIMED;
}

static void linger(struct cond_waiter *waiter)
{
    struct spin spin;
    if (waiter->will_spin && spin_start(&spin, SPIN_LEVEL, waiter->wait)) {
        while (!is_claimed(waiter) && spin_again(&spin))
            ;
        if (is_claimed(waiter)) {
            waiter->wait->events->spin_wins++;
            return;
        }
    }
    atomic_store_explicit(&waiter->phase, PHASE_YIELDING, memory_order_relaxed);
    for (int yields = 0; waiter->will_yield && yields < MOST_YIELDS; yields++)
        if (is_claimed(waiter) || !spin_yield())
            break;
}

/* Returns false if a signal was quicker. */
static bool leave(struct cond_waiter *waiter)
{
    struct waiter *node = &waiter->contender.waiter;
    uint32_t status = node->status;
    RACE("about to leave the condvar");
    do {
        if (status & WAITER_CLAIMED) {
            REACHED("signalled while leaving the condvar");
            return false;
        }
    } while (!atomic_compare_exchange_weak(&node->status, &status, status | WAITER_LEAVING));
    RACE("leaving the condvar");
    queue_lock(&waiter->cond->queue);
    learn(waiter->cond, waiter);
    queue_remove(&waiter->cond->queue, node);
    queue_unlock(&waiter->cond->queue);
    return true;
}

enum wait_result cond_await(struct cond_waiter *waiter)
{
    struct waiter *node = &waiter->contender.waiter;
    tempo_forget();
    enum wait_result result = wait_check(waiter->wait);
    if (result == WAIT_OK)
        linger(waiter);
    atomic_store_explicit(&waiter->phase, PHASE_PARKING, memory_order_relaxed);
    while (result == WAIT_OK) {
        uint32_t wakeups = node->thread->wakeups;
        if (is_claimed(waiter))
            return WAIT_OK;
        if (node->thread->nudges != waiter->nudges)
            break;
        result = waiter_park(node, wakeups, waiter->wait, PLATFORM_FOREVER);
    }
    return leave(waiter) ? result : WAIT_OK;
}

void cond_abandon(struct cond_waiter *waiter)
{
    /* The condvar may be gone, so its other waiters are found through their threads. */
    if (!leave(waiter)) {
        REACHED("signal passed on");
        nudge_all(waiter->cond);
    }
}

bool cond_retake(struct cond_waiter *waiter)
{
    struct aqs_contender *contender = &waiter->contender;
    struct waiter *node = &contender->waiter;
    if (is_claimed(waiter)) {
        uint32_t status = waiter_settle(node, WAITER_MOVED | WAITER_RESOLVED);
        contender->queued = status & WAITER_MOVED;
        waiter->lock_wait.since = waiter->wait->events->signalled_at = node->since;
        if (contender->queued && !(status & WAITER_RESOLVED))
            node->status |= WAITER_ALARMED;
    }
    atomic_store_explicit(&node->thread->cond, NULL, memory_order_relaxed);
    atomic_store_explicit(&node->thread->cond_lock, NULL, memory_order_relaxed);
    if (!contender->queue)
        return false;
    if (!contender->queued && aqs_try(contender->queue, &contender->request) == AQS_TAKE)
        return true;
    if (!waiter->lock_wait.since)
        waiter->lock_wait.since = platform_now();
    return aqs_contend(contender) == WAIT_OK;
}

static bool claim(struct waiter *node)
{
    uint32_t status = node->status;
    do {
        if (status & WAITER_LEAVING)
            return false;
    } while (!atomic_compare_exchange_weak(&node->status, &status, status | WAITER_CLAIMED));
    return true;
}

/* A waiter that is still awake can go for the lock itself, unless that would pass others. */
static bool should_move(const struct cond_waiter *waiter)
{
    const struct aqs_contender *contender = &waiter->contender;
    return contender->queue &&
           ((contender->waiter.status & WAITER_PARKED) || contender->request.order == AQS_FAIR);
}

static void deliver(struct waiter *claimed)
{
    struct queue *lock = NULL;
    uint64_t now = 0;
    for (struct waiter *node = claimed, *next; node; node = next) {
        next = node->next;
        struct cond_waiter *waiter = containing(node);
        if (!should_move(waiter)) {
            waiter_resolve(node, WAITER_WOKEN);
            continue;
        }
        node->since = now = now ? now : platform_now();
        if (lock != waiter->contender.queue) {
            if (lock)
                aqs_dispatch(lock);
            lock = waiter->contender.queue;
            queue_lock(lock);
            /* These waiters have no alarm, so they must not depend on an heir that may stop. */
            if (lock->word & QUEUE_HEIR)
                atomic_fetch_and(&lock->word, ~(uint64_t)QUEUE_HEIR);
        }
        REACHED("waiter moved to the lock");
        queue_insert(lock, node, NULL);
        node->status |= WAITER_MOVED;
    }
    if (lock)
        aqs_dispatch(lock);
}

uint32_t cond_signal_slow(struct cond *cond, bool all)
{
    struct waiter *claimed = NULL;
    struct waiter **end = &claimed;
    uint32_t count = 0;
    queue_lock(&cond->queue);
    struct waiter *node = cond->queue.first;
    struct waiter *last = node ? node->previous : NULL;
    while (node && (all || !count)) {
        struct waiter *next = node == last ? NULL : node->next;
        if (claim(node)) {
            learn(cond, containing(node));
            queue_remove(&cond->queue, node);
            *end = node;
            end = &node->next;
            count++;
        }
        node = next;
    }
    queue_unlock(&cond->queue);
    deliver(claimed);
    return count;
}

void cond_destroy(struct cond *cond)
{
    unsigned steps = 0;
    while (queue_load(&cond->queue, 0) & (QUEUE_QUEUED | QUEUE_BUSY)) {
        REACHED("destroy waited for a waiter");
        back_off(&steps);
    }
}
