/*
 * Whose fault a wait was.
 *
 * A short wait is charged to the holder that the lock's note names. For the others there is the
 * hold log: a release that wakes a thread writes there when its hold began and ended, and the
 * waiter shares out its wait in proportion to the holds that overlap it. The time that a woken
 * thread takes to run belongs to no hold, and so is spread over all of them.
 */
#ifndef STATS_BLAME_H
#define STATS_BLAME_H

#include "stats/thread.h"

/* Waits from here up look in the hold log. Waking a thread takes about as long. */
#define LOGGED_WAIT_NS (20 * MICROSECOND)

/* Before the release, so that the waiter finds it. A detailed `held` is in the thread's table. */
void blame_log_hold(struct stats_thread *thread, struct held *held, struct stats_note *note,
                    uint64_t now);

/* Notes a finished wait with a few stores, since the caller probably holds the lock. */
void blame_defer(const struct stats_call *call, uint64_t end_ns, uint32_t holder);
/* For a waiter that gave up, so that no release tells it who has the lock. */
void blame_find_holders(const struct stats_call *call, uint64_t now);
/* Puts the deferred wait, if any, into its histogram and its pairs. */
void blame_settle(struct stats_thread *thread);

#endif
