/* The state is the count. */
#include "sync/gate.h"

SYNC_FITS(struct gate, lockstat_latch_t);

static enum aqs_verdict open_rule(uint64_t *state, const struct aqs_request *request,
                                  enum aqs_standing standing)
{
    (void)request, (void)standing;
    return *state ? AQS_WAIT : AQS_TAKE;
}

static bool count_down_change(uint64_t *state, uintptr_t amount)
{
    bool shut = *state;
    *state -= amount < *state ? amount : *state;
    return shut;
}

int lockstat_latch_init(lockstat_latch_t *latch, uint64_t count)
{
    if (count > LOCKSTAT_STATE_MAX)
        return EINVAL;
    *latch = (lockstat_latch_t)LOCKSTAT_LATCH_INIT(count);
    sync_initialised(SYNC_SITE, latch, &((struct gate *)latch)->note);
    return 0;
}

int lockstat_latch_destroy(lockstat_latch_t *latch)
{
    return gate_destroy((struct gate *)latch);
}

int lockstat_latch_count_down(lockstat_latch_t *latch, uint64_t amount)
{
    struct queue *queue = &((struct gate *)latch)->queue;
    /* Short of zero there is nobody to wake. */
    for (uint64_t word = queue->word; state_of(word) > amount;)
        if (queue_swap(queue, &word, word - IN_WORD(amount)))
            return 0;
    aqs_release(queue, count_down_change, amount);
    return 0;
}

int lockstat_latch_wait(lockstat_latch_t *latch, lockstat_wait_t wait)
{
    if (sync_quick_thread && sync_wait_is_plain(wait) && !gate_state(latch))
        return 0;
    struct aqs_request request = {.rule = open_rule, .spin = gate_linger};
    return gate_acquire((struct gate *)latch, PROBE_LATCH, &request, wait, SYNC_SITE);
}

uint64_t lockstat_latch_count(const lockstat_latch_t *latch)
{
    return gate_state(latch);
}
