#include "locks/mutex.h"

#include "locks/barrier.h"
#include "locks/bias.h"
#include "locks/convoy.h"
#include "locks/monitor.h"

/* The general path sees a few acquisitions in a thousand, and one in this many of those tries. */
#define UNFENCE_PERIOD 16

_Atomic bool mutex_plain_holds;
static bool plain_holds_allowed;

static void set_plain_holds(bool on)
{
    /* Every thread reads it all the time. */
    if (mutex_plain_holds != on)
        mutex_plain_holds = on;
}

void mutex_allow_plain_holds(void)
{
    plain_holds_allowed = true;
    set_plain_holds(barrier_works());
}

static bool is_plain(uint64_t state)
{
    return (state & (MUTEX_LOCKED | MUTEX_PLAIN)) == (MUTEX_LOCKED | MUTEX_PLAIN);
}

/* After a plain hold has ended, or stopped being plain, in some other way than by its store. */
static void wake_watchers(struct mutex *mutex, uint64_t state)
{
    struct thread *holder = is_plain(state) ? mutex_thread(state) : NULL;
    if (holder)
        slot_emptied(slot_for(holder, mutex));
}

/* For a thread that is about to pay a barrier for a plain hold. Returns the state as it was. */
static uint64_t fence(struct mutex *mutex)
{
    if (!barrier_affordable(platform_now()))
        set_plain_holds(false);
    return state_of(atomic_fetch_or(&mutex->queue.word, IN_WORD(MUTEX_FENCED)));
}

static enum wait_result outwait_plain_hold(struct mutex *mutex, struct wait *wait)
{
    uint64_t state = fence(mutex);
    struct thread *holder = mutex_thread(state);
    if (!is_plain(state))
        return WAIT_OK;
    REACHED("waited out a plain hold");
    wait->events->inflations += !(state & MUTEX_FENCED);
    const uint64_t hold = MUTEX_LOCKED | MUTEX_PLAIN | MUTEX_THREAD;
    enum wait_result result =
        slot_watch(slot_for(holder ? holder : thread_self(), mutex), &mutex->queue.word,
                   IN_WORD(hold), IN_WORD(state & hold), false, wait);
    wait->events->deflations += !(state & MUTEX_FENCED);
    return result;
}

/* With the mutex held. Now and then gives plain holds another chance. */
static void reconsider_fence(struct mutex *mutex)
{
    uint64_t word = mutex->queue.word;
    bool fenced = (word & IN_WORD(MUTEX_FENCED)) && !(word & IN_WORD(MUTEX_PLAIN));
    if (!plain_holds_allowed || (word & QUEUE_FLAGS) || (!fenced && mutex_plain_holds) ||
        !(spin_one_in(UNFENCE_PERIOD) || FAILS("fence")) || !barrier_affordable(platform_now()))
        return;
    set_plain_holds(true);
    if (fenced)
        queue_swap(&mutex->queue, &word, word & ~IN_WORD(MUTEX_FENCED));
}

static enum aqs_verdict lock_rule(uint64_t *state, const struct aqs_request *request,
                                  enum aqs_standing standing)
{
    (void)standing;
    if (*state & MUTEX_BIASED)
        return AQS_REFUSE;
    if (*state & MUTEX_LOCKED)
        return AQS_WAIT;
    if ((*state & MUTEX_STREAK) == MUTEX_STREAK)
        *state &= ~MUTEX_STREAK;
    uint32_t core = (uint32_t)*state;
    *state ^= core ^ mutex_taken_by(core, THREAD_FIRST_TOKEN(request->argument), MUTEX_LOCKED);
    return AQS_TAKE;
}

static bool unlock_change(uint64_t *state, uintptr_t argument)
{
    (void)argument;
    if (*state & MUTEX_BIASED)
        return false;
    *state &= ~(MUTEX_LOCKED | MUTEX_PLAIN);
    return true;
}

struct aqs_request mutex_request(enum mutex_policy policy)
{
    struct aqs_request request = {
        .rule = lock_rule, .argument = thread_self()->id, .sole = true, .closed_by = MUTEX_PLAIN};
    if (policy == MUTEX_POLICY_AQS_FAIR) {
        request.order = AQS_FAIR;
        request.undo = unlock_change;
    } else if (policy != MUTEX_POLICY_AQS) {
        request.order = AQS_BOUNDED;
        request.spin = monitor_spin;
        request.heir_when = MUTEX_HOT;
    }
    return request;
}

bool mutex_try(struct mutex *mutex, enum mutex_policy policy, uintptr_t site,
               struct lock_events *events)
{
    struct thread *self = thread_self();
    enum mutex_quick quick = mutex_lock_quick(mutex, self);
    if (!slot_key(slot_for(self, mutex)))
        slot_emptied(slot_for(self, mutex)); /* see mutex_enter_biased */
    if (quick != MUTEX_NOT_TAKEN) {
        events->biased = quick == MUTEX_TAKEN_BIASED;
        if (!events->biased)
            reconsider_fence(mutex);
        return true;
    }
    if (mutex_word(mutex) & IN_WORD(MUTEX_LOCKED))
        return false;

    struct aqs_request request = mutex_request(policy);
    enum aqs_verdict verdict;
    while ((verdict = aqs_try(&mutex->queue, &request)) == AQS_REFUSE) {
        if (bias_renew(mutex, self)) {
            events->biased = true;
            return true;
        }
        if (bias_revoke(mutex, events, NULL) != WAIT_OK)
            return false;
    }
    if (verdict == AQS_TAKE && policy == MUTEX_POLICY_BIASED)
        bias_consider(mutex, self, site, events);
    return verdict == AQS_TAKE;
}

bool mutex_flush_release(struct mutex *mutex)
{
    static THREAD_LOCAL struct {
        const struct slot *slot;
        uint32_t watch;
    } flushed;
    uint64_t state = state_of(mutex->queue.word);
    struct thread *holder = is_plain(state) || (state & MUTEX_BIASED) ? mutex_thread(state) : NULL;
    if (!holder || holder == thread_self())
        return !(state & MUTEX_LOCKED);
    if (!(state & MUTEX_FENCED) && is_plain(state))
        fence(mutex);
    /* While it is watched, the slot's next release runs a CAS, so one barrier serves many tries. */
    struct slot *slot = slot_for(holder, mutex);
    uint32_t watch = atomic_fetch_or(&slot->watch, 1) | 1;
    if (flushed.slot != slot || flushed.watch != watch) {
        REACHED("release flushed for a try");
        barrier_run();
        flushed.slot = slot;
        flushed.watch = watch;
    }
    return true;
}

enum wait_result mutex_wait(struct mutex *mutex, enum mutex_policy policy, struct wait *wait)
{
    struct aqs_request request = mutex_request(policy);
    enum wait_result result;
    while ((result = aqs_acquire(&mutex->queue, &request, wait)) == WAIT_REFUSED) {
        result = mutex->queue.word & IN_WORD(MUTEX_BIASED) ? bias_revoke(mutex, wait->events, wait)
                                                           : outwait_plain_hold(mutex, wait);
        if (result != WAIT_OK)
            break;
    }
    if (policy == MUTEX_POLICY_AQS_FAIR)
        convoy_waited(wait);
    return result;
}

int mutex_unlock_slow(struct mutex *mutex)
{
    uint64_t word = mutex->queue.word;
    if (!aqs_release(&mutex->queue, unlock_change, 0))
        bias_unlock(mutex);
    wake_watchers(mutex, state_of(word));
    if (word & QUEUE_ORDERED)
        convoy_handed_over(state_of(word) & MUTEX_SLEEPERS);
    return 0;
}

bool mutex_in_use(struct mutex *mutex)
{
    uint64_t state = state_of(mutex->queue.word);
    return state & MUTEX_BIASED ? bias_is_held(mutex, state)
                                : state & (MUTEX_LOCKED | MUTEX_SLEEPERS);
}

void mutex_add_sleeper(struct mutex *mutex)
{
    uint64_t word = mutex->queue.word;
    for (;;) {
        if (word & IN_WORD(MUTEX_BIASED)) {
            bias_give_up(mutex);
            word = mutex->queue.word;
            continue;
        }
        /* A signal may move the sleeper to the queue before this hold ends. */
        uint64_t next = word & ~IN_WORD(MUTEX_PLAIN);
        if ((state_of(word) & MUTEX_SLEEPERS) != MUTEX_SLEEPERS)
            next += IN_WORD(MUTEX_SLEEPER_ONE);
        if (queue_swap(&mutex->queue, &word, next))
            break;
    }
    wake_watchers(mutex, state_of(word));
}

void mutex_remove_sleeper(struct mutex *mutex)
{
    uint64_t word = mutex->queue.word;
    for (;;) {
        uint64_t sleepers = state_of(word) & MUTEX_SLEEPERS;
        if (!sleepers || sleepers == MUTEX_SLEEPERS || (word & IN_WORD(MUTEX_BIASED)) ||
            queue_swap(&mutex->queue, &word, word - IN_WORD(MUTEX_SLEEPER_ONE)))
            return;
    }
}
