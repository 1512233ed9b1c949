#include "sync/rw.h"

static struct rwlock *lock_of(const struct sync_call *call)
{
    return &((struct rw *)call->object)->lock;
}

static struct rwlock_options options_of(const struct sync_call *call)
{
    return *(const struct rwlock_options *)call->context;
}

int rw_try_read(struct sync_call *call)
{
    bool polite = !sync_only_tries(call->wait);
    enum aqs_verdict verdict =
        rwlock_try_read(lock_of(call), options_of(call), polite, &call->events);
    return verdict == AQS_TAKE ? 0 : verdict == AQS_WAIT ? EBUSY : EOVERFLOW;
}

int rw_await_read(struct sync_call *call, struct wait *wait)
{
    return sync_error(rwlock_wait_read(lock_of(call), options_of(call), wait));
}

int rw_try_write(struct sync_call *call)
{
    return rwlock_try_write(lock_of(call), options_of(call), &call->events) ? 0 : EBUSY;
}

int rw_await_write(struct sync_call *call, struct wait *wait)
{
    return sync_error(rwlock_wait_write(lock_of(call), options_of(call), wait));
}

static int unlock(void *lock)
{
    rwlock_unlock(lock, thread_current, rwlock_word(lock));
    return 0;
}

int rw_release_counted(struct rw *rw)
{
    return sync_release(unlock, &rw->lock, rw, &rw->note, rwlock_waiters(rwlock_word(&rw->lock)));
}

int rw_destroy(struct rw *rw)
{
    /* Only a writer can tell whether there are readers in their slots. */
    struct lock_events ignored = {0};
    sync_self();
    if (aqs_waiters(queue_load(&rw->lock.queue, RWLOCK_WRITERS | RWLOCK_GATE)) != WAITERS_NONE ||
        !rwlock_try_write(&rw->lock, (struct rwlock_options){.order = AQS_BOUNDED}, &ignored))
        return EBUSY;
    return unlock(&rw->lock);
}
