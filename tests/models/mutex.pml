/* The thin and inflated mutex of locks/mutex.c, for the models that have one. */
#define LOCKED 1
#define BIASED 2

/* Only a model with plain holds has this bit. */
#ifndef WARY
#define WARY 0
#define LEFT_WARY 0
#endif

/* lock_rule */
#define rule(who, standing)                                                                        \
    ruling = (state & BIASED -> REFUSE : (state & LOCKED -> WAIT : TAKE));                         \
    state = (ruling == TAKE -> state & ~WARY | LOCKED : state)

#define ALARM_IS_NEEDED (stopped && !(STATE(word) & LOCKED) && !SEEDED(no_alarm))

#include "aqs.pml"

#define MUTEX_REQUEST (SOLE | POLICY | (POLICY == BOUNDED) * MONITOR)

/* The fast CAS of mutex_unlock is what aqs_release does when there is nobody to wake. */
inline unlock_thin(last)
{
    d_step { state = STATE(word) & ~(LOCKED | WARY) | LEFT_WARY * WARY; release_to_state() };
    let_go(last);
    finish_release()
}
