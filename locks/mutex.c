#include "locks/mutex.h"

#include "locks/barrier.h"
#include "locks/bias.h"
#include "locks/convoy.h"
#include "locks/monitor.h"
#include "locks/plain.h"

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
    *state ^= core ^ mutex_taken_by(core, THREAD_FIRST_TOKEN(request->argument));
    return AQS_TAKE;
}

static bool unlock_change(uint64_t *state, uintptr_t argument)
{
    (void)argument;
    if (*state & MUTEX_BIASED)
        return false;
    *state = mutex_released(*state);
    return true;
}

struct aqs_request mutex_request(enum mutex_policy policy)
{
    struct aqs_request request = {.rule = lock_rule, .argument = thread_self()->id, .sole = true};
    if (policy == MUTEX_POLICY_AQS_FAIR) {
        request.order = AQS_FAIR;
        request.undo = unlock_change;
    } else if (policy != MUTEX_POLICY_AQS) {
        request.order = AQS_BOUNDED;
        request.spin = monitor_spin;
        request.attend = plain_attend;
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
        slot_emptied(slot_for(self, mutex)); /* see mutex_enter_slot */
    if (quick != MUTEX_NOT_TAKEN) {
        events->biased = quick == MUTEX_TAKEN_BIASED;
        if (!events->biased)
            plain_reconsider(mutex);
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
    if (verdict != AQS_TAKE)
        return false;
    plain_reconsider(mutex);
    if (policy == MUTEX_POLICY_BIASED)
        bias_consider(mutex, self, site, events);
    return true;
}

static void flush_slot(struct slot *slot)
{
    static THREAD_LOCAL struct {
        const struct slot *slot;
        uint32_t watch;
    } flushed;
    /* While it is watched, the slot's next release runs a CAS, so one barrier serves many tries. */
    uint32_t watch = atomic_fetch_or(&slot->watch, 1) | 1;
    if (flushed.slot != slot || flushed.watch != watch) {
        REACHED("release flushed for a try");
        barrier_run();
        flushed.slot = slot;
        flushed.watch = watch;
    }
}

bool mutex_flush_release(struct mutex *mutex)
{
    atomic_thread_fence(memory_order_seq_cst);
    uint64_t state = state_of(mutex->queue.word);
    struct thread *holder = state & MUTEX_BIASED ? mutex_thread(state) : NULL;
    if (holder && holder != thread_self())
        flush_slot(slot_for(holder, mutex));
    else if (state & MUTEX_LOCKED)
        plain_flush(mutex);
    return !(mutex->queue.word & IN_WORD(MUTEX_LOCKED));
}

enum wait_result mutex_wait(struct mutex *mutex, enum mutex_policy policy, struct wait *wait)
{
    struct aqs_request request = mutex_request(policy);
    enum wait_result result;
    while ((result = aqs_acquire(&mutex->queue, &request, wait)) == WAIT_REFUSED) {
        result = bias_revoke(mutex, wait->events, wait);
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
        if ((state_of(word) & MUTEX_SLEEPERS) == MUTEX_SLEEPERS ||
            queue_swap(&mutex->queue, &word, word + IN_WORD(MUTEX_SLEEPER_ONE)))
            return;
    }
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
