/*
 * The condvar with its mutex: locks/cond.c, and wait_ours and cancel_ours of preload/cond.c.
 *
 * Waiters wait for `ready`. One that is woken and finds it set signals the next, unless there has
 * been a broadcast. One that times out or is cancelled just leaves. So a signal that goes to such
 * a waiter, or to none, leaves another asleep for ever.
 *
 * Calls:    w  wait          c  wait, and may be cancelled         l  lock and unlock
 *           s  set `ready`, and signal with the mutex held         o  the same, after the unlock
 *           b  set `ready`, and broadcast after the unlock
 *           d  set `ready`, broadcast, then destroy and free the condvar, with the mutex held
 * Options:  fair, barging, alarm, spurious (a sleep may end for no reason),
 *           foreign (the mutex is glibc's, so no waiter is moved to it)
 */
#include "harness.pml"

#define TRANSIENT LOCKED
#define MODEL_LOCALS                                                                               \
    byte claimed, outcome;                                                                         \
    bit has_deadline, signals, moving
#define fence() skip

#include "mutex.pml"

/* How a wait ended. */
#define SIGNALLED 1
#define TIMED_OUT 2
#define CANCELLED 3

#define BROADCASTS (letter == 'b' || letter == 'd')
#define WAITS (letter == 'w' || letter == 'c')
#define STATUS waiter[me].status

bit ready, broadcast_made;
bit cond_busy, cond_queued, cond_freed;
byte cond_first;
bit in_wait[IDS]; /* thread->cond */
bit nudged[IDS];  /* thread->nudges has changed since cond_enqueue */
hidden byte spurious, foreign;

#define touch_cond() CHECK(!cond_freed, access_after_release)

inline set_up()
{
    spurious = OPTION(spurious);
    foreign = OPTION(foreign)
}

inline cond_queue_lock()
{
    AWAIT(!cond_busy);
    touch_cond();
    cond_busy = true
}

inline cond_queue_unlock()
{
    STEP;
    touch_cond();
    cond_queued = cond_first != NOBODY;
    cond_busy = false
}

inline cond_enqueue()
{
    STEP;
    in_wait[me] = true;
    nudged[me] = false;
    cond_queue_lock();
    d_step { waiter[me].in_use = true; list_insert(cond_first, me, NOBODY) };
    cond_queue_unlock()
}

/* `leave` in cond.c. A signal was quicker if CLAIMED is set afterwards. */
inline cond_leave()
{
    STEP;
    if
    :: !(STATUS & CLAIMED) ->
       STATUS = STATUS | LEAVING;
       cond_queue_lock();
       d_step { list_remove(cond_first, me) };
       cond_queue_unlock()
    :: else -> WHEN(SEEDED(claimed_waiter_looks_back), touch_cond())
    fi
}

/* Up to its call of leave. `linger` only puts off the first step. */
inline cond_await()
{
    do
    :: STEP;
       waiter[me].unparked = false;
       if
       :: STATUS & CLAIMED || nudged[me] -> outcome = SIGNALLED; break
       :: has_deadline -> outcome = TIMED_OUT; break /* wait_check */
       :: !(STATUS & CLAIMED || nudged[me])
       fi;
       STEP; /* waiter_park */
       STATUS = STATUS | PARKED;
       if
       :: STATUS & RESOLVED
       :: !(STATUS & RESOLVED) && has_deadline -> outcome = TIMED_OUT; break
       :: !(STATUS & RESOLVED) && letter == 'c' -> outcome = CANCELLED; break
       :: !(STATUS & RESOLVED) && spurious
       :: !(STATUS & RESOLVED) -> AWAIT(waiter[me].unparked)
       fi
    od
}

inline nudge_all()
{
    for (other : 1 .. threads) {
        STEP;
        WHEN(in_wait[other], STEP; nudged[other] = true; STEP; waiter[other].unparked = true)
    }
    other = NOBODY
}

/* Up to its aqs_try, or its aqs_contend if `queued`. */
inline cond_retake()
{
    WHEN(STATUS & CLAIMED && !SEEDED(retakes_without_settling), waiter_settle(MOVED | RESOLVED));
    if
    :: STATUS & MOVED -> queued = true
    :: else -> retire_waiter()
    fi;
    in_wait[me] = false;
    nudged[me] = false
}

/* wait_ours after its unlock, and cancel_ours. */
inline sleep()
{
    cond_await();
    cond_leave();
    WHEN(STATUS & CLAIMED && outcome == TIMED_OUT && !SEEDED(timeout_swallows_a_signal),
         outcome = SIGNALLED);
    WHEN(STATUS & CLAIMED && outcome == CANCELLED && !SEEDED(cancel_swallows_a_signal),
         nudge_all()); /* cond_abandon */
    cond_retake()
}

#define SHOULD_MOVE(who) (!foreign && (waiter[who].status & PARKED || fair))

inline deliver()
{
    do
    :: claimed ->
       STEP;
       d_step { other = claimed; list_remove(claimed, other) };
       if
       :: SHOULD_MOVE(other) ->
          WHEN(!moving, queue_lock(); moving = true; WHEN(word & HEIR, STEP; word = word & ~HEIR));
          STEP;
          d_step {
              CHECK(waiter[other].in_use, access_after_release);
              list_insert(first, other, NOBODY);
              waiter[other].listed = true;
              waiter[other].status = waiter[other].status | MOVED;
              other = NOBODY
          }
       :: else -> waiter_resolve(other, WOKEN)
       fi
    :: else -> break
    od;
    if
    :: moving && SEEDED(moves_without_dispatch) -> STEP; word = UNLOCKED
    :: moving && !SEEDED(moves_without_dispatch) -> aqs_dispatch()
    :: else
    fi;
    moving = false
}

inline claim_waiters()
{
    other = cond_first;
    do
    :: other && (BROADCASTS || !claimed) ->
       STEP; /* claim */
       d_step {
           next = waiter[other].next;
           if
           :: waiter[other].status & LEAVING ->
              next = (SEEDED(signal_stops_at_a_leaver) -> NOBODY : next)
           :: else ->
              waiter[other].status = waiter[other].status | CLAIMED;
              list_remove(cond_first, other);
              list_insert(claimed, other, NOBODY)
           fi;
           other = next
       }
    :: else -> break
    od;
    other = NOBODY
}

inline cond_signal()
{
    STEP;
    touch_cond();
    WHEN(cond_queued, cond_queue_lock(); claim_waiters(); cond_queue_unlock(); deliver())
}

inline cond_destroy()
{
    AWAIT(!cond_queued && !cond_busy || SEEDED(destroy_does_not_wait));
    cond_freed = true
}

inline lock()
{
    verdict = WAIT;
    WHEN(!queued, aqs_try());
    WHEN(verdict == WAIT, aqs_contend());
    verdict = WAIT;
    enter_alone()
}

/* Sets `held` if the thread is to wait, and `signals` if it is to signal. */
inline decide()
{
    if
    :: WAITS ->
       held = !ready && outcome <= SIGNALLED;
       signals = ready && outcome == SIGNALLED && !broadcast_made
    :: letter == 's' || letter == 'o' || BROADCASTS ->
       ready = true;
       broadcast_made = BROADCASTS;
       signals = true
    :: else -> CHECK(letter == 'l', bad_scenario)
    fi;
    outcome = 0
}

#define SIGNALS_OUTSIDE (letter == 'o' || letter == 'b')

inline call()
{
    waiter[me].request = MUTEX_REQUEST;
    has_deadline = timed; /* taking the mutex has none */
    timed = false;
    do
    :: lock();
       decide();
       WHEN(signals && !SIGNALS_OUTSIDE, cond_signal());
       WHEN(letter == 'd', cond_destroy());
       WHEN(held && !SEEDED(unlocks_before_queueing), cond_enqueue());
       STEP;
       unlock_thin(!held);
       if
       :: held -> WHEN(SEEDED(unlocks_before_queueing), cond_enqueue()); held = false; sleep()
       :: else -> break
       fi
    od;
    WHEN(SIGNALS_OUTSIDE, cond_signal());
    signals = false;
    has_deadline = false
}

#include "threads.pml"
