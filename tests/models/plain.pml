/*
 * A thin hold that ends with a plain store: MUTEX_PLAIN in locks/mutex.h and mutex.c. A slot's
 * `key` here says that the word, in memory, shows a plain hold by the slot's thread.
 *
 * Calls:    l  lock and unlock     f  the same, never with a plain hold
 *           p  as l, clearing FENCED while inside, as reconsider_fence does
 */
#include "harness.pml"

#define PLAIN 4
#define FENCED 8
#define HOLDER(who) ((who) << 4)
#define HOLD (LOCKED | PLAIN | HOLDER(7))
#define HAS(bits) (STATE(word) & (bits))

#define TRANSIENT HOLD
#define MODEL_LOCALS SLOT_LOCALS
#define BEFORE_DRAIN(who) release_lands(who)
#define QUEUE_IS_CLOSED (HAS(PLAIN) && !SEEDED(queues_behind_a_plain_hold))

#include "store_buffer.pml"
#include "mutex.pml"
#include "slot.pml"

inline set_up()
{
    skip
}

inline release_lands(who)
{
    word = word & ~(slot[who].buffered -> IN_WORD(HOLD) : 0)
}

inline mutex_enter_plain()
{
    STEP;
    touch_lock();
    if
    :: !HAS(LOCKED) && !(word & RESERVED) ->
       held = true;
       slot[me].key = letter != 'f' && !HAS(FENCED) &&
                      (!(word & (QUEUED | BUSY)) || SEEDED(plain_despite_a_queue));
       word = word | IN_WORD(LOCKED | slot[me].key * (PLAIN | HOLDER(me)))
    :: else
    fi
}

/* Leaves GAVE_UP in `verdict` if the deadline passed. */
inline outwait_plain_hold()
{
    STEP;
    word = word | IN_WORD(FENCED);
    owner = HAS(HOLDER(7)) >> 4;
    filled = HAS(PLAIN) != 0;
    slot_wait(owner); /* slot_watch */
    verdict = (filled -> GAVE_UP : verdict);
    filled = false;
    owner = NOBODY
}

inline mutex_wait()
{
    do
    :: aqs_contend();
       WHEN(verdict == REFUSE, outwait_plain_hold());
       if
       :: verdict != REFUSE -> break
       :: else
       fi
    od;
    held = verdict == TAKE;
    verdict = WAIT
}

inline mutex_exit_plain()
{
    STEP;
    if
    :: HAS(PLAIN) && !HAS(FENCED) -> /* mutex_exit_plain */
       STEP;
       store_key(false);
       let_go(true);
       slot_emptied(me);
       STEP;
       drain_all(me)
    :: else -> /* mutex_unlock_slow, or the fast CAS */
       filled = HAS(PLAIN) != 0;
       slot[me].key = false;
       word = word & ~IN_WORD(HOLD & ~LOCKED);
       unlock_thin(true);
       WHEN(filled && !SEEDED(slow_unlock_forgets_watchers), slot_emptied(me)); /* wake_watchers */
       filled = false
    fi
}

inline call()
{
    CHECK(letter == 'l' || letter == 'f' || letter == 'p', bad_scenario);
    waiter[me].request = MUTEX_REQUEST;
    mutex_enter_plain();
    WHEN(!held, mutex_wait());
    if
    :: held ->
       enter_alone();
       WHEN(letter == 'p', STEP; WHEN(!HAS(PLAIN), word = word & ~IN_WORD(FENCED)));
       mutex_exit_plain()
    :: else -> give_up()
    fi
}

#include "threads.pml"
