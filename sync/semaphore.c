/* The state is the number of free permits. */
#include "sync/gate.h"

SYNC_FITS(struct gate, lockstat_semaphore_t);

static enum aqs_verdict take_rule(uint64_t *state, const struct aqs_request *request,
                                  enum aqs_standing standing)
{
    (void)standing;
    if (*state < request->argument)
        return AQS_WAIT;
    *state -= request->argument;
    return AQS_TAKE;
}

static bool give_change(uint64_t *state, uintptr_t permits)
{
    if (permits > LOCKSTAT_STATE_MAX - *state)
        return false;
    *state += permits;
    return true;
}

int lockstat_semaphore_init(lockstat_semaphore_t *semaphore, uint64_t permits, unsigned order)
{
    if (permits > LOCKSTAT_STATE_MAX || !sync_order_is_valid(order))
        return EINVAL;
    *semaphore = (lockstat_semaphore_t)LOCKSTAT_SEMAPHORE_INIT(permits, order);
    sync_initialised(SYNC_SITE, semaphore, &((struct gate *)semaphore)->note);
    return 0;
}

int lockstat_semaphore_destroy(lockstat_semaphore_t *semaphore)
{
    return gate_destroy((struct gate *)semaphore);
}

static NOINLINE int acquire_general(struct gate *gate, uint64_t permits, lockstat_wait_t wait,
                                    uintptr_t site)
{
    if (permits > LOCKSTAT_STATE_MAX)
        return EINVAL;
    struct aqs_request request = {
        .rule = take_rule, .argument = permits, .order = gate_order(gate), .undo = give_change};
    return gate_acquire(gate, PROBE_SEMAPHORE, &request, wait, site);
}

int lockstat_semaphore_acquire(lockstat_semaphore_t *semaphore, uint64_t permits,
                               lockstat_wait_t wait)
{
    struct gate *gate = (struct gate *)semaphore;
    uint64_t word = gate->queue.word;
    if (likely(sync_quick_thread && sync_wait_is_plain(wait) && state_of(word) >= permits &&
               !(word & QUEUE_ORDERED) && queue_swap(&gate->queue, &word, word - IN_WORD(permits))))
        return 0;
    return acquire_general(gate, permits, wait, SYNC_SITE);
}

int lockstat_semaphore_release(lockstat_semaphore_t *semaphore, uint64_t permits)
{
    struct queue *queue = &((struct gate *)semaphore)->queue;
    uint64_t word = queue->word;
    if (likely(!queue_needs_waking(word) && permits <= LOCKSTAT_STATE_MAX - state_of(word) &&
               queue_swap(queue, &word, word + IN_WORD(permits))))
        return 0;
    return aqs_release(queue, give_change, permits) ? 0 : EOVERFLOW;
}

uint64_t lockstat_semaphore_drain(lockstat_semaphore_t *semaphore)
{
    return state_of(
        atomic_fetch_and(&((struct gate *)semaphore)->queue.word, ~IN_WORD(LOCKSTAT_STATE_MAX)));
}

uint64_t lockstat_semaphore_permits(const lockstat_semaphore_t *semaphore)
{
    return gate_state(semaphore);
}

unsigned lockstat_semaphore_queue_length(lockstat_semaphore_t *semaphore)
{
    return sync_queue_length(&((struct gate *)semaphore)->queue);
}
