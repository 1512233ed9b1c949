/*
 * Runs the scenario. A model includes this last, having defined set_up, call, any MODEL_LOCALS,
 * and TRANSIENT: the bits of the state that must be clear in the end.
 */
#ifndef MODEL_LOCALS
#define MODEL_LOCALS skip
#endif

proctype thread(byte me)
{
    byte calls_made, letter;
    bit timed, held;
    QUEUE_LOCALS;
    MODEL_LOCALS;

    atomic {
        do
        :: letter = c_expr { (letter_of)(Pthread->me, Pthread->calls_made) };
           if
           :: letter == 0 -> break
           :: else
           fi;
           timed = letter < 'a';
           letter = letter | ('a' - 'A');
           calls_made++;
           call();
           held = false;
           expired = false;
           alarms = 0
        od;
    ended:
        timed = false;
        threads_ended++;
        CHECK(threads_ended < threads || stopped || !(word & (FLAGS | IN_WORD(TRANSIENT))),
              state_left_over)
    }
}

init
{
    byte count;

    atomic {
        fair = OPTION(fair);
        barging = OPTION(barging);
        alarm_on = OPTION(alarm);
        set_up();
        do
        :: c_expr { (letter_of)(now.threads + 1, Pinit->count) } -> count++; calls_left++
        :: else ->
           if
           :: count == 0 -> break
           :: else -> threads++; count = 0; run thread(threads)
           fi
        od;
        CHECK(threads > 0 && threads <= MOST_THREADS, bad_scenario)
    }
}
