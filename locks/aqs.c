/* The acquiring side of the engine. */
#include "locks/aqs.h"

#include "locks/fault.h"

/*
 * A signal handler or a collector can stop an heir for as long as it likes, and on glibc the other
 * waiters would carry on. So a waiter looks up now and then, ever more seldom. No wake-up depends
 * on this while all threads run, and the stress build can turn it off to show that.
 */
#define FIRST_ALARM (32 * MILLISECOND)
#define LONGEST_ALARM SECOND
/* For the same reason a try respects RESERVED only for this long. */
#define TRY_PATIENCE (10 * MILLISECOND)

static uint64_t flags_that_hold_back(const struct aqs_request *request, bool entitled)
{
    if (request->overtakes)
        return 0;
    return entitled ? QUEUE_ORDERED : QUEUE_ORDERED | QUEUE_RESERVED;
}

/* The word that last held back one of this thread's tries, or 0 once it has gone on to wait. */
static THREAD_LOCAL struct {
    const struct queue *queue;
    uint64_t word, since;
} held_back;

static bool try_is_overdue(const struct queue *queue, uint64_t word)
{
    uint64_t now = platform_now();
    if (!held_back.word || (held_back.queue == queue && held_back.word != word)) {
        held_back.queue = queue;
        held_back.word = word;
        held_back.since = now;
    }
    if (now - held_back.since < TRY_PATIENCE)
        return false;
    held_back.word = 0;
    return true;
}

enum aqs_verdict aqs_try(struct queue *queue, const struct aqs_request *request)
{
    uint64_t word = queue_load(queue, 0);
    for (;;) {
        uint64_t state = state_of(word);
        enum aqs_verdict verdict = request->rule(&state, request, AQS_ARRIVING);
        if (verdict != AQS_TAKE)
            return verdict;
        uint64_t obstacles = word & flags_that_hold_back(request, false);
        if (obstacles && (obstacles != QUEUE_RESERVED || !try_is_overdue(queue, word)))
            return AQS_WAIT;
        RACE("try decided");
        uint64_t next = with_state(word, state) & ~obstacles;
        if (next == word || queue_swap(queue, &word, next))
            return AQS_TAKE;
    }
}

/* Asks the rule, and works out the word that follows from its answer. */
static enum aqs_verdict judge(const struct aqs_contender *contender, uint64_t word, uint64_t *next)
{
    const struct aqs_request *request = &contender->request;
    bool entitled = contender->standing != AQS_ARRIVING || (contender->flags & QUEUE_RESERVED);
    uint64_t state = state_of(word);
    enum aqs_verdict verdict = request->rule(&state, request, contender->standing);
    *next = word;
    if (verdict == AQS_TAKE &&
        (word & (flags_that_hold_back(request, entitled) | (entitled ? 0 : contender->yields_to))))
        return AQS_WAIT;
    if (verdict != AQS_REFUSE)
        *next = with_state(word, state);
    if (verdict == AQS_TAKE)
        *next &= ~(contender->flags | (entitled ? QUEUE_RESERVED : 0));
    return verdict;
}

enum aqs_verdict aqs_attempt(struct aqs_contender *contender, uint64_t word)
{
    for (;;) {
        uint64_t next;
        enum aqs_verdict verdict = judge(contender, word, &next);
        RACE("attempt decided");
        if (next == word || queue_swap(contender->queue, &word, next))
            return verdict;
    }
}

static enum aqs_verdict spin_on_word(struct aqs_contender *contender)
{
    struct queue *queue = contender->queue;
    uint64_t word = queue->word;
    enum aqs_verdict verdict = aqs_attempt(contender, word);
    if (verdict != AQS_WAIT)
        return verdict;
    /* Behind a queue, a long spin would make every arrival a spinner. */
    unsigned level = queue_level(word);
    bool brief = (word & QUEUE_QUEUED) && contender->standing == AQS_ARRIVING;
    struct spin spin;
    if (!spin_start(&spin, brief && level < SPIN_BRIEF_LEVEL ? SPIN_BRIEF_LEVEL : level,
                    contender->wait))
        return AQS_WAIT;
    while (verdict == AQS_WAIT && spin_again(&spin))
        verdict = aqs_attempt(contender, queue->word);
    contender->wait->events->spin_wins += verdict == AQS_TAKE;
    queue_learn(queue, &spin, verdict == AQS_TAKE);
    return verdict;
}

bool aqs_is_starving(const struct aqs_contender *contender, uint64_t now)
{
    return contender->request.order == AQS_BOUNDED && now - contender->wait->since >= AQS_STARVING;
}

static bool goes_before(const struct waiter *waiter, const struct waiter *other)
{
    if (waiter->request->urgent != other->request->urgent)
        return waiter->request->urgent;
    return waiter->since < other->since;
}

/* A thread that was woken in vain gets its place back. */
static struct waiter *successor_of(const struct queue *queue, const struct waiter *waiter)
{
    if (!queue->first || waiter->request->order == AQS_FAIR)
        return NULL;
    if (goes_before(waiter, queue->first))
        return queue->first;
    struct waiter *successor = NULL;
    for (struct waiter *last = queue->first->previous; goes_before(waiter, last);
         last = last->previous)
        successor = last;
    return successor;
}

static void attend(const struct aqs_contender *contender)
{
    if (contender->request.attend)
        contender->request.attend(contender->queue);
}

/* Returns AQS_WAIT once queued, or out of time. The CAS that takes BUSY is also the last try. */
static enum aqs_verdict enqueue(struct aqs_contender *contender, bool *is_first)
{
    struct queue *queue = contender->queue;
    uint64_t raise = contender->request.order == AQS_FAIR ? QUEUE_ORDERED : 0;
    if (contender->standing == AQS_WOKEN && aqs_is_starving(contender, platform_now())) {
        REACHED("reserved by a starving waiter");
        raise = QUEUE_RESERVED;
    }
    unsigned steps = 0;
    for (uint64_t word = queue->word, next;;) {
        enum aqs_verdict verdict = judge(contender, word, &next);
        RACE("about to queue");
        if (verdict != AQS_WAIT) {
            if (next == word || queue_swap(queue, &word, next))
                return verdict;
        } else if (queue_try_lock(queue, &word,
                                  (next & ~(contender->flags & QUEUE_HEIR)) | raise)) {
            break;
        } else if (word & QUEUE_BUSY) {
            /* Whoever has BUSY may have been stopped, and the lock must stay usable. */
            if (back_off(&steps))
                contender->standing = AQS_OVERDUE;
            if (wait_check(contender->wait) != WAIT_OK)
                return AQS_WAIT;
            word = queue->word;
        }
    }
    struct waiter *waiter = &contender->waiter;
    *waiter = (struct waiter){.status = WAITER_ALARMED,
                              .thread = thread_self(),
                              .request = &contender->request,
                              .since = contender->wait->since};
    *is_first = !queue->first;
    contender->wait->events->inflations += *is_first && !contender->parked_before;
    contender->parked_before = true;
    contender->flags = 0;
    queue_insert(queue, waiter, successor_of(queue, waiter));
    contender->queued = true;
    aqs_dispatch(queue);
    attend(contender);
    return AQS_WAIT;
}

/* Takes in what a waker said. Returns whether the lock was granted. */
static bool accept(struct aqs_contender *contender, uint32_t status)
{
    contender->queued = false;
    contender->standing = AQS_WOKEN;
    contender->wakeups++;
    if (status & WAITER_HEIR)
        contender->flags |= QUEUE_HEIR;
    return status & WAITER_GRANTED;
}

/* Gets off the list, or finds that a waker was quicker. Returns whether the lock was granted. */
static bool leave(struct aqs_contender *contender)
{
    struct waiter *waiter = &contender->waiter;
    RACE("about to leave the queue");
    queue_lock(contender->queue);
    bool listed = waiter->previous;
    if (listed)
        queue_remove(contender->queue, waiter);
    aqs_dispatch(contender->queue);
    if (listed) {
        REACHED("left the queue");
        contender->queued = false;
        return false;
    }
    REACHED("woken while leaving the queue");
    return accept(contender, waiter_settle(waiter, WAITER_RESOLVED));
}

/* A thread that gives up must not take with it a wake-up that another could use. */
static void withdraw(struct aqs_contender *contender)
{
    struct queue *queue = contender->queue;
    uint64_t word = queue->word;
    uint64_t next;
    bool wake;
    do {
        next = word & ~(contender->flags | QUEUE_RESERVED);
        wake = queue_needs_waking(next);
    } while (!queue_swap(queue, &word, wake ? next | QUEUE_BUSY : next));
    contender->flags = 0;
    if (wake) {
        REACHED("wake-up passed on");
        aqs_dispatch(queue);
    }
    attend(contender);
}

/* Whether a waiter whose alarm has rung could do anything by leaving the queue. */
static bool is_worth_a_look(const struct aqs_contender *contender)
{
    uint64_t word = contender->queue->word;
    uint64_t state = state_of(word);
    return contender->request.rule(&state, &contender->request, AQS_OVERDUE) != AQS_WAIT ||
           state != state_of(word) || (word & QUEUE_HEIR);
}

static uint64_t next_alarm(struct aqs_contender *contender)
{
    if (contender->request.order == AQS_FAIR || (!contender->request.first_alarm && FAILS("alarm")))
        return PLATFORM_FOREVER;
    return platform_now() + contender->alarm_interval;
}

/* Returns WAIT_OK once the waiter is resolved, or else why it should leave. */
static enum wait_result sleep_in_queue(struct aqs_contender *contender)
{
    struct waiter *waiter = &contender->waiter;
    for (uint64_t alarm = next_alarm(contender);;) {
        struct lock_events *events = contender->wait->events;
        if (events->before_sleep)
            events->before_sleep(events, !(contender->queue->word & QUEUE_HEIR));
        uint32_t wakeups = waiter->thread->wakeups;
        enum wait_result result = waiter_park(waiter, wakeups, contender->wait, alarm);
        if (waiter->status & WAITER_RESOLVED)
            return WAIT_OK;
        if (result == WAIT_ALARM) {
            if (contender->alarm_interval < LONGEST_ALARM)
                contender->alarm_interval *= 2;
            if (is_worth_a_look(contender))
                return result;
            attend(contender); /* whoever should have may be stopped */
            alarm = next_alarm(contender);
        } else if (result != WAIT_OK) {
            return result;
        }
    }
}

/* The first of a fair queue has nothing to try, but may be spared the sleep. */
static void spin_on_waiter(struct aqs_contender *contender)
{
    struct spin spin;
    if (!spin_start(&spin, queue_level(contender->queue->word), contender->wait))
        return;
    while (!(contender->waiter.status & WAITER_RESOLVED) && spin_again(&spin))
        ;
    bool won = contender->waiter.status & WAITER_RESOLVED;
    contender->wait->events->spin_wins += won;
    queue_learn(contender->queue, &spin, won);
}

/* Returns whether the lock was granted. Either way the waiter is then off the list. */
static bool await(struct aqs_contender *contender)
{
    enum wait_result result = WAIT_OK;
    if (!(contender->waiter.status & WAITER_RESOLVED))
        result = sleep_in_queue(contender);
    if (result == WAIT_OK)
        return accept(contender, contender->waiter.status);
    bool granted = leave(contender);
    if (result == WAIT_ALARM) {
        REACHED("alarm");
        contender->standing = AQS_OVERDUE;
        if (contender->request.sole)
            contender->flags |= QUEUE_HEIR;
        else
            atomic_fetch_and(&contender->queue->word, ~(uint64_t)QUEUE_HEIR);
    }
    return granted;
}

/* A deadline must not be missed out of courtesy to other waiters. */
static bool last_try(struct aqs_contender *contender)
{
    contender->standing = AQS_OVERDUE;
    return aqs_attempt(contender, contender->queue->word) == AQS_TAKE;
}

static enum wait_result contend(struct aqs_contender *contender)
{
    const struct aqs_request *request = &contender->request;
    for (;;) {
        if (contender->queued && await(contender))
            return WAIT_OK;
        enum wait_result reason = wait_check(contender->wait);
        if (reason != WAIT_OK)
            return reason == WAIT_TIMED_OUT && last_try(contender) ? WAIT_OK : reason;
        enum aqs_verdict verdict = AQS_WAIT;
        if (request->order != AQS_FAIR)
            verdict = request->spin ? request->spin(contender) : spin_on_word(contender);
        bool is_first = false;
        if (verdict == AQS_WAIT)
            verdict = enqueue(contender, &is_first);
        if (verdict != AQS_WAIT)
            return verdict == AQS_TAKE ? WAIT_OK : WAIT_REFUSED;
        if (is_first && request->order == AQS_FAIR)
            spin_on_waiter(contender);
    }
}

/* An asynchronous cancellation or a longjmp is taking the waiter's stack away. */
static void abandon(void *argument)
{
    struct aqs_contender *contender = argument;
    REACHED("wait abandoned");
    bool granted = contender->queued && leave(contender);
    withdraw(contender);
    if (granted && contender->request.undo)
        aqs_release(contender->queue, contender->request.undo, contender->request.argument);
}

void aqs_contender_init(struct aqs_contender *contender, struct queue *queue,
                        const struct aqs_request *request, struct wait *wait)
{
    *contender = (struct aqs_contender){
        .queue = queue,
        .request = *request,
        .wait = wait,
        .alarm_interval = request->first_alarm ? request->first_alarm : FIRST_ALARM,
    };
}

enum wait_result aqs_contend(struct aqs_contender *contender)
{
    struct _pthread_cleanup_buffer cleanup;
    if (held_back.queue == contender->queue)
        held_back.word = 0;
    _pthread_cleanup_push(&cleanup, abandon, contender);
    enum wait_result result = contend(contender);
    _pthread_cleanup_pop(&cleanup, false);
    /* A waiter that takes less than was set aside for it leaves room for others. */
    if (result != WAIT_OK || (contender->standing == AQS_OVERDUE && !contender->request.sole))
        withdraw(contender);
    if (contender->parked_before && !(contender->queue->word & QUEUE_QUEUED))
        contender->wait->events->deflations++;
    return result;
}

enum wait_result aqs_acquire(struct queue *queue, const struct aqs_request *request,
                             struct wait *wait)
{
    struct aqs_contender contender;
    aqs_contender_init(&contender, queue, request, wait);
    queue_load(queue, 0);
    if (!wait->since)
        wait->since = platform_now();
    return aqs_contend(&contender);
}
