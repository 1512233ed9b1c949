/*
 * Inflation and deflation against lock and unlock: the heir, the reservation and the fair grant.
 *
 * Calls:    l  lock and unlock                y  try, and unlock
 *           c  as l, but may be cancelled     s  as l, but may be stopped for ever as the heir
 * Options:  fair, barging (neither: the ladder's monitor), alarm
 */
#include "harness.pml"

#define TRANSIENT LOCKED
#define fence() skip

#include "mutex.pml"

inline set_up()
{
    skip
}

inline call()
{
    CHECK(letter == 'l' || letter == 'y' || letter == 'c' || letter == 's', bad_scenario);
    waiter[me].request = MUTEX_REQUEST;
    cancellable = letter == 'c';
    stoppable = letter == 's';
    aqs_try(); /* mutex_lock_quick, then mutex_try */
    WHEN(verdict == WAIT && letter != 'y', aqs_contend()); /* mutex_wait */
    /* For a cancelled thread, the unlock is the request's `undo`. */
    if
    :: verdict == TAKE && !(cancellable && expired && SEEDED(cancelled_thread_keeps_a_grant)) ->
       enter_alone();
       STEP;
       unlock_thin(true);
       WHEN(SEEDED(unlock_looks_again), STEP; touch_lock())
    :: else -> give_up()
    fi;
    verdict = WAIT
}

#include "threads.pml"
