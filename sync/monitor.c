#include "sync/lock.h"

struct monitor {
    struct lock lock;
    struct condition condition;
};
SYNC_FITS(struct monitor, lockstat_monitor_t);

int lockstat_monitor_init(lockstat_monitor_t *monitor)
{
    struct monitor *own = (struct monitor *)monitor;
    *monitor = (lockstat_monitor_t)LOCKSTAT_MONITOR_INIT;
    sync_initialised(SYNC_SITE, own, &own->lock.note);
    sync_initialised(SYNC_SITE, own, &own->condition.note);
    return 0;
}

int lockstat_monitor_destroy(lockstat_monitor_t *monitor)
{
    /* The lock knows of every thread that waits on the condition. */
    return lock_destroy(&((struct monitor *)monitor)->lock);
}

int lockstat_monitor_enter(lockstat_monitor_t *monitor, lockstat_wait_t wait)
{
    return lock_acquire(&((struct monitor *)monitor)->lock, wait, SYNC_SITE, true);
}

int lockstat_monitor_exit(lockstat_monitor_t *monitor)
{
    return lock_release(&((struct monitor *)monitor)->lock);
}

int lockstat_monitor_wait(lockstat_monitor_t *monitor, lockstat_wait_t wait)
{
    struct monitor *own = (struct monitor *)monitor;
    return condition_wait(&own->condition, &own->lock, own, wait, SYNC_SITE);
}

int lockstat_monitor_notify(lockstat_monitor_t *monitor)
{
    struct monitor *own = (struct monitor *)monitor;
    return condition_signal(&own->condition, &own->lock, own, false, SYNC_SITE);
}

int lockstat_monitor_notify_all(lockstat_monitor_t *monitor)
{
    struct monitor *own = (struct monitor *)monitor;
    return condition_signal(&own->condition, &own->lock, own, true, SYNC_SITE);
}

unsigned lockstat_monitor_holds(const lockstat_monitor_t *monitor)
{
    return lock_holds(&((const struct monitor *)monitor)->lock);
}

lockstat_rung_t lockstat_monitor_rung(const lockstat_monitor_t *monitor)
{
    uint64_t word = ((const struct monitor *)monitor)->lock.mutex.queue.word;
    if (word & IN_WORD(MUTEX_BIASED))
        return LOCKSTAT_RUNG_BIASED;
    if (word & QUEUE_QUEUED)
        return LOCKSTAT_RUNG_INFLATED;
    return word & QUEUE_HEIR ? LOCKSTAT_RUNG_SPINNING : LOCKSTAT_RUNG_THIN;
}
