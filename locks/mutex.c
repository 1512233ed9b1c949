#include "locks/mutex.h"

#include "locks/bias.h"
#include "locks/monitor.h"

static enum aqs_verdict lock_rule(uint64_t *state, const struct aqs_request *request,
                                  enum aqs_standing standing)
{
    (void)standing;
    if (*state & MUTEX_BIASED)
        return AQS_REFUSE;
    if (*state & MUTEX_LOCKED)
        return AQS_WAIT;
    *state = state_of(mutex_taken_by(IN_WORD(*state), (uint32_t)request->argument));
    return AQS_TAKE;
}

static bool unlock_change(uint64_t *state, uintptr_t argument)
{
    (void)argument;
    *state &= ~MUTEX_LOCKED;
    return !(*state & MUTEX_BIASED);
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
    }
    return request;
}

bool mutex_try(struct mutex *mutex, enum mutex_policy policy, uintptr_t site,
               struct lock_events *events)
{
    struct thread *self = thread_self();
    enum mutex_quick quick = mutex_lock_quick(mutex, self);
    if (quick != MUTEX_NOT_TAKEN) {
        events->biased = quick == MUTEX_TAKEN_BIASED;
        return true;
    }
    if (!slot_key(slot_for(self, mutex)))
        slot_emptied(slot_for(self, mutex)); /* see mutex_enter_biased */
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

enum wait_result mutex_wait(struct mutex *mutex, enum mutex_policy policy, struct wait *wait)
{
    struct aqs_request request = mutex_request(policy);
    enum wait_result result;
    while ((result = aqs_acquire(&mutex->queue, &request, wait)) == WAIT_REFUSED) {
        result = bias_revoke(mutex, wait->events, wait);
        if (result != WAIT_OK)
            break;
    }
    return result;
}

int mutex_unlock_slow(struct mutex *mutex)
{
    uint64_t word = mutex->queue.word;
    if (!aqs_release(&mutex->queue, unlock_change, 0))
        bias_unlock(mutex);
    /*
     * With more threads than CPUs, a fair lock falls into a convoy: each thread gets it, comes
     * back, and sleeps behind the rest. If they wait for a CPU out here instead, the queue drains.
     */
    if (word & QUEUE_ORDERED)
        spin_yield();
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
        } else if ((state_of(word) & MUTEX_SLEEPERS) == MUTEX_SLEEPERS ||
                   queue_swap(&mutex->queue, &word, word + IN_WORD(MUTEX_SLEEPER_ONE))) {
            return;
        }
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
