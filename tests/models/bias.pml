/*
 * Granting, revoking and renewing a bias, and retiring an epoch: locks/bias.c, with the fast paths
 * of mutex.h and the loops of mutex.c. Waiters of the thin mutex go through the queue.
 *
 * Calls:    l  lock and unlock        b  the same, earning a bias        y  try, and unlock
 *           g  as l, giving the bias up while inside, as a condvar wait does
 *           o  as l, with another lock in the slot
 *           h  lock, and hand over    u  unlock what was handed over
 *           r  retire thread 1's epoch, as a revoker of another mutex does
 * Options:  biased (to thread 1, from the start), bulk (any revoker may retire the epoch), barging
 */
#include "harness.pml"
#include "store_buffer.pml"

#define TRANSIENT LOCKED
#define MODEL_LOCALS                                                                               \
    SLOT_LOCALS;                                                                                   \
    byte epoch;                                                                                    \
    int loaded

#include "mutex.pml"
#include "slot.pml"

#define REVOKING 4
#define TOKEN(who, epoch) (BIASED | (epoch) << 3 | (who) << 8)
#define EPOCH(state) ((state) >> 3 & 31)
#define OWNER(state) ((state) >> 8)
#define IS_BIASED_TO_ME(word) (STATE(word) == TOKEN(me, bias_epoch[me]))
#define SLOT_IS_FREE (!OWN_KEY && letter != 'o')

byte bias_epoch[IDS], settled_epoch[IDS], revokers[IDS];
bit handed_over;
hidden byte bulk;

inline set_up()
{
    word = (OPTION(biased) -> IN_WORD(TOKEN(1, 0)) : 0);
    bulk = OPTION(bulk)
}

/* With mutex_enter_slot, which leaves waking the slot's watchers to mutex_try. */
inline mutex_lock_quick()
{
    STEP;
    touch_lock();
    if
    :: IS_BIASED_TO_ME(word) && SLOT_IS_FREE ->
       slot_fill();
       STEP;
       loaded = word;
       STEP;
       held = IS_BIASED_TO_ME(loaded) || SEEDED(owner_does_not_look_again);
       loaded = 0;
       WHEN(!held, STEP; store_key(false))
    /* mutex_enter_thin, which may fail on a free mutex, and does when a bias is due. */
    :: letter != 'b' && !(word & (IN_WORD(LOCKED | BIASED) | RESERVED)) ->
       MAYBE(true, fence(); word = word | IN_WORD(LOCKED); held = true)
    :: else
    fi
}

/* Expects the word in `loaded`, and sets `held` if it succeeds. */
inline install()
{
    STEP;
    if
    :: SLOT_IS_FREE && (!revokers[me] || SEEDED(grant_ignores_revokers)) ->
       STEP;
       epoch = bias_epoch[me];
       slot_fill();
       STEP;
       fence();
       if
       :: word == loaded -> word = WITH_STATE(word, TOKEN(me, epoch)); held = true
       :: else -> slot_clear()
       fi
    :: else
    fi;
    epoch = 0
}

inline bias_consider()
{
    STEP;
    WHEN(!(word & FLAGS), loaded = word; install(); loaded = 0)
}

inline bias_renew()
{
    STEP;
    WHEN((STATE(word) & (BIASED | REVOKING)) == BIASED && OWNER(STATE(word)) == me,
         loaded = word; install(); loaded = 0)
}

/* Leaves the answer in `choice`. */
inline is_retired()
{
    STEP;
    epoch = bias_epoch[owner];
    if
    :: epoch != EPOCH(loaded) ->
       STEP;
       choice = epoch == settled_epoch[owner] || SEEDED(unsettled_epoch_is_trusted)
    :: else
    fi;
    epoch = 0
}

inline retire_all()
{
    STEP;
    epoch = settled_epoch[owner];
    STEP;
    fence();
    if
    :: bias_epoch[owner] == epoch ->
       bias_epoch[owner]++;
       WHEN(!SEEDED(no_barrier_after_epoch), barrier_run());
       STEP;
       settled_epoch[owner] = epoch + 1
    :: else
    fi;
    epoch = 0
}

/* Expects the biased state in `loaded`. */
inline unbias(locked)
{
    STEP;
    touch_lock();
    WHEN((STATE(word) | REVOKING) == (loaded | REVOKING), fence(); word = WITH_STATE(word, locked))
}

/* The part of revoke_from that follows REVOKING. */
inline wait_for_owner()
{
    WHEN(!waits, slot_key(owner));
    if
    :: !filled ->
       WHEN(owner != me, is_retired());
       WHEN(owner != me && !choice && !SEEDED(no_barrier_after_revoking), barrier_run());
       choice = false;
       slot_key(owner);
       WHEN(waits, slot_wait(owner));
       WHEN(!filled, unbias(0))
    :: else
    fi
}

inline revoke_from()
{
    STEP;
    loaded = word;
    if
    :: STATE(word) & BIASED && OWNER(STATE(word)) == owner ->
       if
       :: !(STATE(word) & REVOKING) ->
          STEP;
          fence();
          if
          :: word == loaded ->
             word = word | IN_WORD(REVOKING);
             MAYBE(bulk && owner != me, retire_all()) /* charge_site */
          :: else -> loaded = 0
          fi
       :: else
       fi;
       loaded = STATE(loaded);
       WHEN(loaded, wait_for_owner())
    :: else
    fi;
    loaded = 0
}

/* Leaves GAVE_UP in `verdict` if the owner is still inside. */
inline bias_revoke()
{
    STEP;
    touch_lock();
    if
    :: STATE(word) & BIASED ->
       owner = OWNER(STATE(word));
       STEP;
       fence();
       revokers[owner]++;
       revoke_from();
       STEP;
       fence();
       revokers[owner]--;
       verdict = (filled -> GAVE_UP : verdict);
       filled = false;
       owner = NOBODY
    :: else
    fi
}

inline bias_give_up()
{
    STEP;
    if
    :: STATE(word) & BIASED ->
       loaded = STATE(word);
       owner = OWNER(loaded);
       WHEN(SEEDED(give_up_empties_the_slot_first), slot_take(owner, skip));
       unbias(LOCKED);
       loaded = 0;
       slot_take(owner, skip);
       filled = false;
       owner = NOBODY
    :: else
    fi
}

/* The exported function's quick path, mutex_try, and with `waits` set, mutex_wait. */
inline lock()
{
    mutex_lock_quick();
    if
    :: !held ->
       mutex_lock_quick();
       WHEN(!OWN_KEY && !(held && SEEDED(thin_entry_forgets_watchers)), slot_emptied(me))
    :: else
    fi;
    do
    :: held -> break
    :: else ->
       if
       :: waits -> aqs_contend()
       :: else -> aqs_try()
       fi;
       held = verdict == TAKE;
       WHEN(held && !waits && letter == 'b', bias_consider());
       WHEN(verdict == REFUSE && !waits, bias_renew());
       WHEN(verdict == REFUSE && !held, bias_revoke());
       if
       :: held || verdict == REFUSE
       :: else ->
          if
          :: waits || letter == 'y' -> break
          :: else -> waits = true
          fi
       fi
    od;
    waits = false;
    verdict = WAIT
}

inline bias_unlock()
{
    STEP;
    owner = OWNER(STATE(word));
    slot_take(owner, let_go(true));
    CHECK(filled, exclusion_lost);
    filled = false;
    owner = NOBODY
}

inline mutex_unlock()
{
    STEP;
    if
    :: IS_BIASED_TO_ME(word) && OWN_KEY ->
       STEP; /* slot_clear */
       store_key(false);
       let_go(true);
       slot_emptied(me);
       WHEN(SEEDED(owner_looks_after_leaving), touch_lock())
    :: !(STATE(word) & BIASED) -> unlock_thin(true)
    :: else -> bias_unlock()
    fi
}

inline call()
{
    waiter[me].request = MUTEX_REQUEST;
    if
    :: letter == 'r' -> owner = 1; retire_all(); owner = NOBODY
    :: letter == 'u' -> AWAIT(handed_over); handed_over = false; held = true
    :: letter == 'l' || letter == 'b' || letter == 'y' || letter == 'g' || letter == 'o' ||
       letter == 'h' ->
       lock();
       WHEN(held, enter_alone())
    :: else -> CHECK(false, bad_scenario)
    fi;
    WHEN(held && letter == 'g', bias_give_up());
    /* A thread that sees the hand-over sees every store before it. */
    WHEN(held && letter == 'h', STEP; fence(); handed_over = true; held = false);
    if
    :: held -> mutex_unlock()
    :: else -> give_up()
    fi
}

#include "threads.pml"
