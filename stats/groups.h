/* Which group a lock belongs to, and whether more than one thread uses it. */
#ifndef STATS_GROUPS_H
#define STATS_GROUPS_H

#include "stats/thread.h"

/* Gives the lock a group if it has none. Returns 0 if there is no room. */
uint32_t group_of(const struct stats_call *call);
/* Only looks, and not at the object. */
uint32_t group_remembered(const void *object);

/* After group_of, for a lock with a note: whether another thread was ever seen to use it. */
bool lock_is_shared(const struct stats_call *call);

/* With LOCKSTAT_ORDER: tells apart the locks that have had one address. 0 with no note. */
uint32_t lock_serial(struct stats_note *note);

#endif
