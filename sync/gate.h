/* An object that is just a state on the engine: a semaphore, latch, barrier or synchronizer. */
#ifndef SYNC_GATE_H
#define SYNC_GATE_H

#include "sync/call.h"

struct gate {
    uint64_t setting;
    struct queue queue;
    uint64_t note;
    sync_guests guests;
};

_Static_assert(offsetof(struct gate, queue.word) == offsetof(lockstat_latch_t, word_) &&
                   LOCKSTAT_WORD_(1) == IN_WORD(1) &&
                   LOCKSTAT_STATE_MAX == UINT64_MAX >> QUEUE_STATE_SHIFT,
               "static initialisers in programs already built put the state here");

ALWAYS_INLINE uint64_t gate_state(const void *gate)
{
    return state_of(((const struct gate *)gate)->queue.word);
}

/* For a gate whose setting is an order. */
ALWAYS_INLINE enum aqs_order gate_order(const struct gate *gate)
{
    return gate->setting == LOCKSTAT_FAIR ? AQS_FAIR : AQS_BARGING;
}

/* A refusal is EOVERFLOW. */
int gate_acquire(struct gate *gate, enum probe_kind kind, struct aqs_request *request,
                 lockstat_wait_t wait, uintptr_t site);
int gate_destroy(struct gate *gate);

/* A request's spin, for waits that end when other threads have had a CPU: spins, then yields. */
enum aqs_verdict gate_linger(struct aqs_contender *contender);

#endif
