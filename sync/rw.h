/* What the read-write lock and the stamped lock share: the engine's rwlock, with error numbers. */
#ifndef SYNC_RW_H
#define SYNC_RW_H

#include "locks/rwlock.h"
#include "sync/call.h"

struct rw {
    uint64_t order;
    struct rwlock lock;
    uint64_t note;
};

/* Steps of a call whose object is an rw, and whose context is its rwlock_options. */
int rw_try_read(struct sync_call *call);
int rw_await_read(struct sync_call *call, struct wait *wait);
int rw_try_write(struct sync_call *call);
int rw_await_write(struct sync_call *call, struct wait *wait);

int rw_release_counted(struct rw *rw);

/* The write hold if there is one, else one read hold. */
ALWAYS_INLINE int rw_release(struct rw *rw)
{
    struct thread *self = sync_quick_thread;
    if (unlikely(!self))
        return rw_release_counted(rw);
    rwlock_unlock(&rw->lock, self, rwlock_word(&rw->lock));
    return 0;
}

int rw_destroy(struct rw *rw);

#endif
