/* locks/slot.h and slot.c. Reads and swaps leave what they found in `filled`. */
#define SLOT_LOCALS                                                                                \
    bit filled, waits;                                                                             \
    byte owner, mark

inline slot_key(who)
{
    STEP;
    if
    :: who == me -> filled = OWN_KEY
    :: else -> drain_some(who); filled = slot[who].key
    fi
}

/* For a slot that its thread has seen empty, which no other thread fills. */
inline slot_fill()
{
    STEP;
    store_key(true)
}

inline slot_wake_watchers(who)
{
    STEP;
    if
    :: slot[who].watch & 1 ->
       fence();
       slot[who].watch = slot[who].watch + (SEEDED(watch_is_a_flag) -> -1 : 1);
       STEP;
       slot[who].sleepers = 0
    :: else
    fi
}

inline slot_emptied(who)
{
    STEP;
    WHEN(slot[who].watch & 1, slot_wake_watchers(who))
}

inline slot_clear()
{
    STEP;
    store_key(false);
    slot_emptied(me)
}

/* `on_success` is the caller's bookkeeping, which belongs in the step of the CAS. */
#define slot_take(who, on_success)                                                                 \
    slot_key(who);                                                                                 \
    fence();                                                                                       \
    WHEN(filled, slot[who].key = false; on_success; slot_emptied(who))

/* Ends with `filled` set if the deadline passed. */
inline slot_wait(who)
{
    do
    :: filled && timed -> break
    :: filled ->
       STEP;
       fence();
       slot[who].watch = slot[who].watch | 1;
       mark = slot[who].watch;
       WHEN(!SEEDED(no_barrier_after_watch), barrier_run());
       slot_key(who);
       if
       :: filled ->
          STEP; /* park */
          WHEN(slot[who].watch == mark, slot[who].sleepers = slot[who].sleepers | 1 << me);
          mark = 0;
          if
          :: timed -> STEP; slot[who].sleepers = slot[who].sleepers & ~(1 << me); break
          :: skip -> AWAIT(!(slot[who].sleepers & 1 << me))
          fi;
          slot_key(who)
       :: else -> mark = 0
       fi
    :: !filled -> break
    od
}
