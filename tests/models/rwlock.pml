/*
 * The rwlock, with its slot path and its gate: locks/rwlock.h, rwlock.c and rwlock_slots.c.
 *
 * Calls:    r  read, and unlock       o  the same, opening the slots     n  read twice, nested
 *           c  as r, with another lock in the slot
 *           j  as r, but stay inside until another read has been granted
 *           h  read, and hand over    u  unlock what was handed over
 *           w  write, and unlock      y  try to write, and unlock
 * Options:  open (from the start), strict, fair, alarm (for writers; readers always have one)
 */
#include "harness.pml"
#include "store_buffer.pml"

#define WRITER 1
#define GATE 2
#define OPEN 4
#define SLOTTED 8
#define WRITERS_ONE 16
#define WRITERS (WRITERS_ONE * 7)
#define READERS_ONE 128
#define READERS (READERS_ONE * 15)
#define HAS(bits) (STATE(word) & (bits))

/* A request's argument. */
#define WRITES 1
#define HEEDS_GATE 2
#define STRICT 4
#define COUNTED_WRITER 8
#define ASKS(who, bit) (waiter[who].argument & (bit))

#define TRANSIENT (WRITER | GATE | WRITERS | READERS)
#define ALARM_IS_NEEDED (reader_waits_inside && !ASKS(me, WRITES) && !SEEDED(no_patience))
#define MODEL_LOCALS                                                                               \
    SLOT_LOCALS;                                                                                   \
    byte counted_reads, holds

bit reader_waits_inside, handed_over;
byte reads_granted;
hidden byte is_strict;

#include "aqs.pml"
#include "slot.pml"

inline read_rule(who, standing)
{
    if
    :: state & WRITER || ASKS(who, STRICT) && state & WRITERS -> ruling = WAIT
    :: state & GATE && ASKS(who, HEEDS_GATE) && standing == ARRIVING -> ruling = WAIT
    :: else -> ruling = TAKE; state = (state & ~(standing == OVERDUE -> GATE : 0)) + READERS_ONE
    fi
}

inline write_rule(who)
{
    if
    :: state & (WRITER | READERS | SLOTTED) ->
       ruling = WAIT;
       state = state | (state & READERS -> GATE : 0)
    :: else ->
       ruling = TAKE;
       state = state - (ASKS(who, COUNTED_WRITER) && state & WRITERS -> WRITERS_ONE : 0);
       state = state & ~GATE | WRITER | (state & WRITERS -> GATE : 0)
    fi
}

inline rule(who, standing)
{
    if
    :: ASKS(who, WRITES) -> write_rule(who)
    :: else -> read_rule(who, standing)
    fi
}

inline set_up()
{
    word = (OPTION(open) -> IN_WORD(OPEN | SLOTTED) : 0);
    is_strict = OPTION(strict)
}

inline clear_bits(bits)
{
    STEP;
    d_step { touch_lock(); fence(); word = word & ~IN_WORD(bits) }
}

inline writer_arrives()
{
    STEP;
    d_step { touch_lock(); fence(); word = word + IN_WORD(WRITERS_ONE) }
}

inline writer_leaves()
{
    STEP;
    d_step {
        state = STATE(word) - WRITERS_ONE;
        state = state & ~(state & WRITERS -> 0 : GATE);
        release_to_state();
        WHEN(choice && SEEDED(leaving_writer_wakes_nobody), choice = false; word = word & ~BUSY)
    };
    finish_release()
}

/* Looks from the thread after `owner` on, and leaves the reader there if `filled`. */
inline next_reader()
{
    filled = false;
    do
    :: !filled && owner < threads -> owner++; slot_key(owner)
    :: else -> break
    od
}

/* Ends with `filled` set if a reader is still inside. */
inline rwlock_slots_drain()
{
    STEP;
    if
    :: HAS(SLOTTED) ->
       STEP; /* close_slots */
       d_step { choice = HAS(OPEN) != 0; fence(); word = word & ~IN_WORD(OPEN) };
       WHEN(!waits && !choice, next_reader());
       choice = false;
       owner = NOBODY;
       WHEN(!filled && !SEEDED(no_barrier_after_closing), barrier_run());
       do
       :: !filled && owner < threads -> next_reader(); WHEN(waits, slot_wait(owner))
       :: else -> break
       od;
       owner = NOBODY;
       WHEN(!filled, clear_bits(SLOTTED))
    :: else
    fi
}

inline rwlock_slots_consider()
{
    STEP;
    WHEN(!HAS(OPEN) && (!HAS(WRITERS) || SEEDED(opens_past_a_writer)),
         fence(); word = word | IN_WORD(OPEN | SLOTTED))
}

/* The slot half. The counted half is an aqs_try. */
inline rwlock_read_quick()
{
    STEP;
    touch_lock();
    if
    :: HAS(OPEN) && !OWN_KEY && letter != 'c' ->
       slot_fill();
       STEP;
       held = HAS(OPEN) || SEEDED(reader_does_not_look_again);
       WHEN(!held, slot_take(me, skip); held = !filled && !SEEDED(taken_slot_is_ignored));
       filled = false
    :: else
    fi
}

/* `polite` is false in the first try of a call that has a deadline. */
#define READING (counted_reads || OWN_KEY)
inline read_request(polite)
{
    waiter[me].request = POLICY | PATIENT | (!fair || READING) * OVERTAKES;
    waiter[me].argument = (polite && !READING) * HEEDS_GATE |
                          (is_strict && (!fair || SEEDED(strict_although_fair))) * STRICT
}

inline write_request(counted)
{
    waiter[me].request = POLICY | SOLE |
                         (is_strict && !SEEDED(strict_writer_is_not_urgent)) * URGENT;
    waiter[me].argument = WRITES | counted * COUNTED_WRITER
}

/* rwlock_try_read. Unless `held`, rwlock_wait_read follows. */
inline try_read()
{
    rwlock_read_quick();
    if
    :: !held ->
       read_request(!timed);
       aqs_try();
       held = verdict == TAKE;
       counted_reads = counted_reads + held;
       WHEN(held && letter == 'o', rwlock_slots_consider())
    :: else
    fi
}

/* rwlock_try_write. Unless `held`, rwlock_wait_write follows. */
inline try_write()
{
    write_request(false);
    aqs_try();
    held = verdict == TAKE
}

#define WRITING (letter == 'w' || letter == 'y')

/* write_as_counted and rwlock_wait_read, in one to keep the verifier small. */
inline acquire()
{
    if
    :: WRITING -> write_request(true); writer_arrives(); rwlock_slots_drain()
    :: else -> read_request(true)
    fi;
    if
    :: filled -> verdict = GAVE_UP; filled = false
    :: !filled && waits -> aqs_contend()
    :: else -> aqs_try()
    fi;
    held = verdict == TAKE;
    counted_reads = counted_reads + (held && !WRITING);
    WHEN(!held && WRITING, writer_leaves())
}

inline lock()
{
    held = false;
    if
    :: WRITING -> try_write(); WHEN(!held, STEP; waits = HAS(SLOTTED | READERS) != SLOTTED)
    :: else -> try_read(); waits = true
    fi;
    do
    :: held || waits && letter == 'y' -> break
    :: else ->
       acquire();
       if
       :: waits -> break
       :: else -> waits = true
       fi
    od;
    waits = false;
    verdict = WAIT
}

inline released()
{
    holds--;
    held = false;
    let_go(holds == 0)
}

inline release_a_slot()
{
    writer_arrives();
    clear_bits(OPEN); /* rwlock_slots_find */
    barrier_run();
    next_reader();
    WHEN(!filled, clear_bits(SLOTTED));
    WHEN(filled && SEEDED(slot_is_taken_before_leaving),
         slot_take(owner, released()); filled = false);
    writer_leaves();
    WHEN(filled, slot_take(owner, released()));
    filled = false;
    owner = NOBODY
}

/* With rwlock_unlock_slow. */
inline rwlock_unlock()
{
    held = true;
    STEP;
    WHEN(HAS(SLOTTED) && OWN_KEY, slot_take(me, released()); filled = false);
    counted_reads = counted_reads - (held && counted_reads);
    do
    :: held ->
       STEP;
       if
       :: HAS(READERS) > READERS_ONE -> /* the fast CAS, which wakes nobody */
          fence();
          word = word - IN_WORD(READERS_ONE);
          released()
       :: HAS(READERS | WRITER) ->
          d_step {
              state = STATE(word) - (HAS(READERS) -> READERS_ONE : WRITER);
              release_to_state()
          };
          released();
          finish_release()
       :: else ->
          STEP;
          CHECK(HAS(SLOTTED | READERS), exclusion_lost);
          WHEN(!HAS(READERS), release_a_slot())
       fi
    :: else -> break
    od
}

inline enter()
{
    holds++;
    if
    :: WRITING -> enter_alone()
    :: else -> enter_shared(); reads_granted = reads_granted + (reads_granted < 2)
    fi
}

inline call()
{
    if
    :: letter == 'u' -> AWAIT(handed_over); handed_over = false; holds = 1
    :: WRITING || letter == 'r' || letter == 'o' || letter == 'n' || letter == 'c' ||
       letter == 'j' || letter == 'h' ->
       do
       :: lock();
          WHEN(held, enter());
          if
          :: held && letter == 'n' && holds == 1
          :: else -> break
          fi
       od
    :: else -> CHECK(false, bad_scenario)
    fi;
    WHEN(holds && letter == 'j',
         reader_waits_inside = true; AWAIT(reads_granted == 2); reader_waits_inside = false);
    /* A thread that sees the hand-over sees every store before it. */
    WHEN(holds && letter == 'h', STEP; fence(); handed_over = true; holds = 0);
    WHEN(!holds, give_up());
    do
    :: holds -> rwlock_unlock()
    :: else -> break
    od
}

#include "threads.pml"
