/*
 * Each thread's slot under x86-TSO. Filling and clearing a slot are the protocols' only stores
 * without a fence, so a store buffer is a run of them, and they alternate.
 *
 * A buffer drains when its thread runs a locked instruction, in a barrier, and by any amount just
 * before another thread reads the slot, which is the only time that it could be noticed.
 */
typedef Slot {
    bit key;       /* in memory: whether it holds the lock */
    byte buffered; /* stores that memory has yet to see */
    bit newest;    /* the last of them */
    byte watch;
    byte sleepers /* on the futex of `watch`, a bit for each thread */
};

Slot slot[IDS];

#define OWN_KEY (slot[me].buffered -> slot[me].newest : slot[me].key)

inline store_key(value)
{
    slot[me].newest = value;
    slot[me].buffered++
}

/* For a model whose buffered store is to another place, which `key` then mirrors. */
#ifndef BEFORE_DRAIN
#define BEFORE_DRAIN(who) skip
#endif

inline drain_all(who)
{
    BEFORE_DRAIN(who);
    slot[who].key = (slot[who].buffered -> slot[who].newest : slot[who].key);
    slot[who].buffered = 0;
    slot[who].newest = 0
}

inline drain_some(who)
{
    do
    :: slot[who].buffered > 1 ->
       slot[who].buffered--;
       slot[who].key = slot[who].newest ^ slot[who].buffered & 1
    :: slot[who].buffered == 1 -> drain_all(who)
    :: break
    od
}

inline fence()
{
    drain_all(me)
}

/* barrier.c. The kernel interrupts one CPU after another, and each runs on at once. */
inline barrier_run()
{
    fence();
    for (other : 1 .. threads) {
        WHEN(other != me, STEP; drain_all(other))
    }
    other = NOBODY
}
