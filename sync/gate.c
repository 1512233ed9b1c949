#include "sync/gate.h"

enum {
    /* As for a condvar, whose barrier benchmark chose it. */
    MOST_YIELDS = 12
};

static int try_gate(struct sync_call *call)
{
    enum aqs_verdict verdict = aqs_try(&((struct gate *)call->object)->queue, call->context);
    return verdict == AQS_TAKE ? 0 : verdict == AQS_WAIT ? EBUSY : EOVERFLOW;
}

static int await_gate(struct sync_call *call, struct wait *wait)
{
    return sync_error(aqs_acquire(&((struct gate *)call->object)->queue, call->context, wait));
}

int gate_acquire(struct gate *gate, enum probe_kind kind, struct aqs_request *request,
                 lockstat_wait_t wait, uintptr_t site)
{
    const struct sync_steps steps = {kind, try_gate, await_gate, NULL};
    return sync_acquire(&steps, SYNC_CALL_AT(site, gate, &gate->note, wait, .context = request,
                                             .guests = &gate->guests));
}

int gate_destroy(struct gate *gate)
{
    return sync_see_guests_out(&gate->guests, &gate->queue);
}

enum aqs_verdict gate_linger(struct aqs_contender *contender)
{
    struct queue *queue = contender->queue;
    enum aqs_verdict verdict = aqs_attempt(contender, queue->word);
    struct spin spin;
    if (verdict == AQS_WAIT && spin_start(&spin, queue_level(queue->word), contender->wait)) {
        while (verdict == AQS_WAIT && spin_again(&spin))
            verdict = aqs_attempt(contender, queue->word);
        contender->wait->events->spin_wins += verdict == AQS_TAKE;
        queue_learn(queue, &spin, verdict == AQS_TAKE);
    }
    /* Once a thread has given up and gone to sleep, this wait is not a short one. */
    for (int yields = 0; verdict == AQS_WAIT && yields < MOST_YIELDS &&
                         !(queue->word & QUEUE_QUEUED) && spin_yield();
         yields++)
        verdict = aqs_attempt(contender, queue->word);
    return verdict;
}
