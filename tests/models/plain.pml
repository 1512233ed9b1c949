/*
 * A thin hold that ends without a locked instruction: locks/plain.h and plain.c. The store buffer
 * holds what the release's addition wrote: `newest` says that it did not carry. FENCED and
 * RESERVED only advise against a plain hold, so they are left out of the choice.
 *
 * Calls:    l  lock and unlock     o  the same, never with a plain hold
 */
#include "harness.pml"

#define PLAIN 4
#define WARY PLAIN
#define LEFT_WARY (SEEDED(release_is_not_wary) -> 0 : 1)
#define HELD_PLAIN (LOCKED | PLAIN)
#define PAIR (STATE(word) & HELD_PLAIN)
#define UNATTENDED ((word & (QUEUED | HEIR)) == QUEUED && (PAIR == 0 || PAIR == HELD_PLAIN))

#define TRANSIENT LOCKED
#define BEFORE_DRAIN(who) addition_lands(who)
#define ATTEND(fault) WHEN(!SEEDED(fault), plain_attend())

#include "store_buffer.pml"
#include "mutex.pml"

inline addition_lands(who)
{
    word = word & ~IN_WORD(slot[who].buffered * HELD_PLAIN) | IN_WORD(slot[who].newest * HELD_PLAIN)
}

/* With end_plain_holds and make_ordinary. */
inline plain_attend()
{
    do
    :: STEP;
       touch_lock();
       if
       :: UNATTENDED && PAIR == HELD_PLAIN ->
          word = word & ~IN_WORD(PLAIN);
          WHEN(!SEEDED(no_barrier_after_clearing), barrier_run())
       :: UNATTENDED && PAIR == 0 ->
          d_step { state = (SEEDED(wakes_without_wariness) -> 0 : WARY); release_to_state() };
          finish_release();
          break
       :: else -> break
       fi
    od
}

inline set_up()
{
    skip
}

/* plain_enter, or else mutex_enter_thin. */
inline enter_quickly()
{
    STEP;
    d_step {
        touch_lock();
        choice = letter == 'l' && (PAIR == 0 || !(word & BUSY) && !NEEDS_WAKING(word) ||
                                   SEEDED(plain_despite_a_queue));
        held = !(PAIR & LOCKED) && (!(word & RESERVED) || PAIR == 0 && choice);
        WHEN(held, word = word & ~IN_WORD(WARY) | IN_WORD(LOCKED | choice * PLAIN));
        choice = false
    }
}

inline unlock()
{
    STEP;
    if
    :: PAIR == HELD_PLAIN -> /* plain_exit */
       STEP;
       held = PAIR != HELD_PLAIN && !SEEDED(release_ignores_the_carry);
       store_key(PAIR != HELD_PLAIN);
       WHEN(!held, let_go(true));
       STEP;
       drain_all(me)
    :: else
    fi;
    WHEN(held, STEP; unlock_thin(true))
}

inline call()
{
    CHECK(letter == 'l' || letter == 'o', bad_scenario);
    waiter[me].request = MUTEX_REQUEST;
    enter_quickly();
    WHEN(!held, aqs_contend(); held = verdict == TAKE; verdict = WAIT);
    if
    :: held -> enter_alone(); unlock()
    :: else -> give_up()
    fi
}

#include "threads.pml"
