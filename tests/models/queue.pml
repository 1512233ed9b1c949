/*
 * The queue with timeouts, in exclusive and shared mode, under a semaphore of two permits.
 *
 * Calls:    a  take one permit and give it back     x  the same with both, as a `sole` request
 *           k  take one and keep it                 p  add one     q  add two
 * Options:  empty (start with no permit), fair, barging, alarm
 */
#include "harness.pml"

#define PERMITS 2
#define TRANSIENT 0
#define ALARM_IS_NEEDED false
#define fence() skip

#define rule(who, standing)                                                                        \
    ruling = (state >= waiter[who].argument -> TAKE : WAIT);                                       \
    state = state - (ruling == TAKE -> waiter[who].argument : 0)

#include "aqs.pml"

inline set_up()
{
    word = (OPTION(empty) -> 0 : IN_WORD(PERMITS))
}

inline acquire()
{
    waiter[me].request = POLICY | (letter == 'x') * SOLE;
    waiter[me].argument = (letter == 'x' -> PERMITS : 1);
    aqs_contend();
    held = verdict == TAKE
}

inline aqs_release(permits)
{
    STEP;
    d_step { state = STATE(word) + permits; release_to_state() };
    if
    :: held -> let_go(true)
    :: else -> calls_left--
    fi;
    finish_release()
}

inline call()
{
    if
    :: letter == 'a' || letter == 'x' || letter == 'k' -> acquire()
    :: letter == 'p' || letter == 'q' -> waiter[me].argument = (letter == 'p' -> 1 : PERMITS)
    :: else -> CHECK(false, bad_scenario)
    fi;
    if
    :: held && letter == 'x' -> enter_alone()
    :: held && letter == 'a' -> enter_shared()
    :: else
    fi;
    if
    :: held && letter != 'k' || letter == 'p' || letter == 'q' -> aqs_release(waiter[me].argument)
    :: else -> give_up()
    fi
}

#include "threads.pml"
