/*
 * The queue engine: locks/queue.c, aqs.c, aqs_dispatch.c and park.c. Each inline has the name of
 * the C function that it stands for.
 *
 * A model defines these first:
 *   rule(who, standing)  Sets `ruling` from `state`, and may change `state`.
 *   fence()              What a locked instruction does to the caller's store buffer.
 *   ALARM_IS_NEEDED      When progress may depend on the caller's alarm. At other times an alarm
 *                        may or may not ring, so it cannot hide a lost wake-up.
 *
 * A loop that loads the word, applies a pure function and retries its CAS is one step. An edit of
 * the list, which BUSY guards, is part of the step next to it.
 */
#define BUSY 1
#define QUEUED 2
#define HEIR 4
#define RESERVED 8
#define ORDERED 16
#define FLAGS 31
#define IN_WORD(state) ((state) << 5)
#define STATE(word) ((word) >> 5)
#define WITH_STATE(word, state) ((word) & FLAGS | IN_WORD(state))
#define NEEDS_WAKING(word) (((word) & (QUEUED | BUSY | HEIR)) == QUEUED)

/* A waiter's status. */
#define PARKED 1
#define WOKEN 2
#define GRANTED 4
#define AS_HEIR 8
#define CLAIMED 16
#define LEAVING 32
#define MOVED 64
#define RESOLVED (WOKEN | GRANTED)

/* A request. */
#define FAIR 1
#define BOUNDED 2
#define SOLE 4
#define OVERTAKES 8
#define URGENT 16
#define PATIENT 32 /* has a first_alarm, which the stress build cannot turn off */
#define MONITOR 64 /* spins with monitor_spin */
#define IS(who, kind) ((waiter[who].request & (kind)) != 0)

/* A verdict. GAVE_UP is any wait_result but WAIT_OK and WAIT_REFUSED. */
#define WAIT 0
#define TAKE 1
#define REFUSE 2
#define GAVE_UP 3

/* A standing. */
#define ARRIVING 0
#define WAS_WOKEN 1
#define OVERDUE 2

#define MOST_ALARMS 3

/* A request's `attend`. */
#ifndef ATTEND
#define ATTEND(fault) skip
#endif

typedef Waiter {
    byte next, status, resolution, request, argument;
    bit listed;
    bit in_use;  /* false once its thread may reuse the stack */
    bit unparked /* thread->wakeups has changed since its thread read it */
};

int word;
byte first;
Waiter waiter[IDS];
byte stopped; /* the thread that a signal handler holds for ever */

hidden byte fair, barging, alarm_on;
hidden int state, next;
hidden byte ruling, cursor, entitled;

#define QUEUE_LOCALS                                                                               \
    byte verdict, standing, flags, alarms, other, chosen;                                          \
    bit queued, expired, rang, choice, heirless, yields, cancellable, stoppable;                   \
    int seen, assumed

#define POLICY (fair -> FAIR : (barging -> 0 : BOUNDED))

/* A CAS that succeeds. The code skips one that would change nothing, and with it the fence. */
inline swap(value)
{
    WHEN(word != (value), fence(); word = value)
}

inline list_insert(head, who, successor)
{
    waiter[who].next = successor;
    if
    :: head == successor -> head = who
    :: else ->
       cursor = head;
       do
       :: waiter[cursor].next != successor -> cursor = waiter[cursor].next
       :: else -> break
       od;
       waiter[cursor].next = who
    fi
}

inline list_remove(head, who)
{
    if
    :: head == who -> head = waiter[who].next
    :: else ->
       cursor = head;
       do
       :: waiter[cursor].next != who -> cursor = waiter[cursor].next
       :: else -> break
       od;
       waiter[cursor].next = waiter[who].next
    fi;
    waiter[who].next = NOBODY
}

inline queue_lock()
{
    AWAIT(!(word & BUSY));
    d_step { touch_lock(); fence(); word = word | BUSY }
}

/* Leaves `who` at NOBODY. */
inline waiter_resolve(who, bits)
{
    STEP;
    d_step {
        CHECK(waiter[who].in_use, access_after_release);
        waiter[who].status = waiter[who].status | bits;
        waiter[who].resolution = 0
    };
    WHEN(waiter[who].status & PARKED, STEP; waiter[who].unparked = true);
    who = NOBODY
}

inline waiter_settle(bits)
{
    AWAIT(waiter[me].status & (bits))
}

/* `choice` is make_way, and `heirless` is !wants_heir. Sets the first's resolution, and `next`. */
inline consider()
{
    next = word;
    if
    :: first && !(word & HEIR) ->
       state = (IS(first, FAIR) -> STATE(word) : assumed);
       rule(first, WAS_WOKEN);
       if
       :: ruling == WAIT
       :: ruling == REFUSE -> waiter[first].resolution = WOKEN
       :: ruling == TAKE && IS(first, FAIR) ->
          assumed = state;
          next = WITH_STATE(next, state);
          waiter[first].resolution = GRANTED
       :: else ->
          assumed = state;
          next = next | choice * RESERVED | (IS(first, SOLE) && !heirless) * HEIR;
          waiter[first].resolution = WOKEN | (IS(first, SOLE) && !heirless) * AS_HEIR
       fi
    :: else
    fi
}

inline choose()
{
    other = first;
    list_remove(first, other);
    waiter[other].listed = false;
    list_insert(chosen, other, NOBODY);
    other = NOBODY
}

#define UNLOCKED                                                                                   \
    (word & ~(BUSY | QUEUED | ORDERED) | (first -> QUEUED | IS(first, FAIR) * ORDERED : 0))

inline tell()
{
    do
    :: chosen ->
       d_step { other = chosen; list_remove(chosen, other) };
       waiter_resolve(other, waiter[other].resolution)
    :: else -> break
    od
}

inline aqs_dispatch()
{
    do
    :: STEP;
       MAYBE(first && IS(first, BOUNDED) && !(word & (HEIR | RESERVED)), choice = true);
       MAYBE(first && IS(first, MONITOR) && !(word & HEIR) && !choice, heirless = true);
       d_step {
           touch_lock();
           /* Its CAS fails if the word has changed, and it thinks again. */
           WHEN(!seen || word != seen && !SEEDED(dispatch_keeps_its_view), assumed = STATE(word));
           consider();
           choice = false;
           heirless = false;
           if
           :: first && waiter[first].resolution && !(chosen && SEEDED(wakes_only_one)) ->
              swap(next);
              choose();
              seen = word
           :: else -> next = UNLOCKED; swap(next); seen = 0; assumed = 0
           fi
       };
       if
       :: seen -> WHEN(SEEDED(tells_before_unlocking), tell())
       :: else -> break
       fi
    od;
    tell()
}

/* In a d_step: the CAS of aqs_release, to `state`. Call finish_release next. */
inline release_to_state()
{
    touch_lock();
    choice = NEEDS_WAKING(word);
    fence();
    word = WITH_STATE(word, state) | choice * BUSY
}

inline finish_release()
{
    WHEN(choice, choice = false; aqs_dispatch())
}

#define HELD_BACK(entitled)                                                                        \
    (!IS(me, OVERTAKES) && word & (ORDERED | ((entitled) -> 0 : RESERVED)))

inline aqs_try()
{
    STEP;
    MAYBE(word & RESERVED, choice = true); /* try_is_overdue */
    d_step {
        touch_lock();
        state = STATE(word);
        rule(me, ARRIVING);
        verdict = (ruling == TAKE && HELD_BACK(choice) -> WAIT : ruling);
        next = WITH_STATE(word, state) & ~(IS(me, OVERTAKES) -> 0 : RESERVED);
        WHEN(verdict == TAKE, swap(next));
        choice = false
    }
}

inline judge()
{
    touch_lock();
    entitled = standing != ARRIVING || (flags & RESERVED) != 0;
    state = STATE(word);
    rule(me, standing);
    verdict = ruling;
    next = word;
    if
    :: ruling == TAKE && (HELD_BACK(entitled) || yields && !entitled) -> verdict = WAIT
    :: ruling == REFUSE
    :: ruling == WAIT -> next = WITH_STATE(word, state)
    :: else -> next = WITH_STATE(word, state) & ~(flags | entitled * RESERVED)
    fi
}

inline aqs_attempt()
{
    STEP;
    d_step { judge(); swap(next) }
}

/* In monitor.c. Its look at the word may be stale, so it rules nothing out here. */
inline claim(flag)
{
    STEP;
    d_step { touch_lock(); flags = flags | flag & ~word; fence(); word = word | flag }
}

inline stop_if_heir()
{
    if
    :: stoppable && flags & HEIR -> stopped = me; goto ended
    :: skip
    fi
}

/*
 * spin_on_word or monitor_spin, whose failed attempts change nothing that the last does not. That
 * one also stands for the tries in enqueue while another thread has BUSY, which fair requests make.
 */
inline spin()
{
    if
    :: IS(me, MONITOR) ->
       MAYBE(standing == ARRIVING, claim(HEIR));
       stop_if_heir();
       MAYBE(true, claim(RESERVED))
    :: else
    fi;
    aqs_attempt()
}

/* The clock is left out, so any place is possible that `urgent` and the order allow. */
inline successor_of()
{
    other = first;
    do
    :: other && (IS(me, FAIR) || IS(me, URGENT) <= IS(other, URGENT)) -> other = waiter[other].next
    :: !other || !IS(me, FAIR) && IS(me, URGENT) >= IS(other, URGENT) -> break
    od
}

inline enqueue()
{
    AWAIT(!(word & BUSY));
    MAYBE(standing == WAS_WOKEN && IS(me, BOUNDED), choice = true); /* aqs_is_starving */
    MAYBE(standing == ARRIVING && IS(me, MONITOR) && !flags, yields = true); /* yields_to */
    d_step {
        yields = yields && (word & (QUEUED | HEIR));
        judge();
        yields = false;
        if
        :: verdict == WAIT ->
           next = next & ~(SEEDED(heir_queues_with_its_flag) -> 0 : flags & HEIR);
           next = next | BUSY | IS(me, FAIR) * ORDERED | choice * RESERVED;
           flags = 0;
           queued = true
        :: else
        fi;
        swap(next);
        choice = false
    };
    if
    :: queued ->
       successor_of();
       waiter[me].in_use = true;
       d_step {
           waiter[me].listed = true;
           list_insert(first, me, other);
           other = NOBODY
       };
       if
       :: SEEDED(queues_without_dispatch) -> STEP; word = UNLOCKED
       :: else -> aqs_dispatch()
       fi;
       ATTEND(queues_without_attending)
    :: else
    fi
}

inline retire_waiter()
{
    queued = false;
    waiter[me].status = 0;
    waiter[me].in_use = false;
    waiter[me].unparked = false
}

inline accept()
{
    d_step {
        standing = WAS_WOKEN;
        flags = flags | (waiter[me].status & AS_HEIR -> HEIR : 0);
        verdict = (waiter[me].status & GRANTED -> TAKE : WAIT);
        retire_waiter()
    }
}

inline leave()
{
    queue_lock();
    d_step {
        WHEN(waiter[me].listed, list_remove(first, me); waiter[me].listed = false; retire_waiter())
    };
    aqs_dispatch();
    WHEN(queued, WHEN(!SEEDED(leaves_without_settling), waiter_settle(RESOLVED)); accept())
}

inline withdraw()
{
    STEP;
    d_step {
        touch_lock();
        fence();
        word = word & ~(flags | (SEEDED(withdraw_keeps_reserved) -> 0 : RESERVED));
        choice = NEEDS_WAKING(word) && !SEEDED(withdraw_wakes_nobody);
        word = word | choice * BUSY;
        flags = 0
    };
    finish_release();
    ATTEND(withdraws_without_attending)
}

#define HAS_ALARM (!IS(me, FAIR) && (alarm_on || IS(me, PATIENT)))

/* Ends with the waiter resolved, `expired` or `rang`. A spurious wake-up would only go round. */
inline sleep_in_queue()
{
    do
    :: STEP; /* waiter_park */
       waiter[me].unparked = false;
       waiter[me].status = waiter[me].status | PARKED;
       if
       :: waiter[me].status & RESOLVED -> break
       :: else
       fi;
       if /* park */
       :: timed || cancellable -> expired = true; break
       :: HAS_ALARM && alarms == 0 -> STEP; rang = true
       :: skip ->
          AWAIT(waiter[me].unparked || HAS_ALARM && alarms < MOST_ALARMS && ALARM_IS_NEEDED);
          rang = !waiter[me].unparked
       fi;
       d_step { /* is_worth_a_look */
           alarms = alarms + rang;
           state = STATE(word);
           rule(me, OVERDUE);
           rang = rang && !(waiter[me].status & RESOLVED) &&
                  (ruling != WAIT || state != STATE(word) || word & HEIR)
       };
       if
       :: rang || waiter[me].status & RESOLVED -> break
       :: else
       fi
    od
}

inline await()
{
    verdict = WAIT;
    sleep_in_queue();
    if
    :: rang || expired -> leave()
    :: else -> accept()
    fi;
    if
    :: rang ->
       rang = false;
       standing = OVERDUE;
       if
       :: IS(me, SOLE) -> flags = flags | HEIR
       :: else -> STEP; d_step { touch_lock(); fence(); word = word & ~HEIR }
       fi
    :: else
    fi
}

inline contend()
{
    verdict = WAIT;
    do
    :: WHEN(queued, await());
       MAYBE(timed && verdict == WAIT, expired = true); /* wait_check */
       if
       :: verdict == WAIT && expired ->
          /* last_try, which an interrupted or cancelled thread does not make */
          MAYBE(timed, standing = OVERDUE; aqs_attempt());
          verdict = (verdict == TAKE -> TAKE : GAVE_UP)
       :: verdict == WAIT && !expired ->
          spin();
          if
          :: verdict == WAIT -> enqueue()
          /* The two ends of enqueue's wait for BUSY that need a clock. */
          :: verdict == WAIT && word & BUSY && timed -> expired = true
          :: verdict == WAIT && word & BUSY && alarm_on && standing != OVERDUE -> standing = OVERDUE
          :: else
          fi
       :: else
       fi;
       if
       :: verdict != WAIT -> break
       :: else
       fi
    od
}

/* Leaves TAKE, REFUSE or GAVE_UP in `verdict`. With `cancellable`, it covers abandon too. */
inline aqs_contend()
{
    contend();
    WHEN(verdict != TAKE || standing == OVERDUE && !IS(me, SOLE) || cancellable && expired,
         withdraw());
    standing = ARRIVING;
    flags = 0
}
