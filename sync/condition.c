#include "sync/lock.h"

struct bound_condition {
    struct lock *lock;
    struct condition condition;
};
SYNC_FITS(struct bound_condition, lockstat_condition_t);

/* One wait in progress. */
struct sleeper {
    struct cond *cond;
    struct lock *lock;
    uint32_t holds; /* 0 until they are released */
    struct cond_waiter waiter;
};

static int never_at_once(struct sync_call *call)
{
    (void)call;
    return EBUSY;
}

static void release_every_hold(struct sync_call *call, struct wait *wait)
{
    struct sleeper *sleeper = call->context;
    struct lock *lock = sleeper->lock;
    struct aqs_request request = mutex_request(lock_policy(lock));
    mutex_add_sleeper(&lock->mutex);
    cond_enqueue(sleeper->cond, &sleeper->waiter, &lock->mutex.queue, &request, wait);
    sleeper->holds = lock->holds;
    lock->holds = 1;
    lock_release(lock);
}

static int await_signal(struct sync_call *call, struct wait *wait)
{
    (void)wait;
    struct sleeper *sleeper = call->context;
    enum wait_result result = cond_await(&sleeper->waiter);
    /* Only a bias refuses, and a mutex that has a sleeper gets none. */
    cond_retake(&sleeper->waiter);
    mutex_remove_sleeper(&sleeper->lock->mutex);
    lock_become_owner(sleeper->lock, sleeper->holds);
    return sync_error(result);
}

int condition_wait(struct condition *condition, struct lock *lock, void *name, lockstat_wait_t wait,
                   uintptr_t site)
{
    static const struct sync_steps steps = {PROBE_COND, never_at_once, await_signal,
                                            release_every_hold};
    if (!sync_is_me(&lock->owner))
        return EPERM;
    struct sleeper sleeper;
    sleeper.cond = &condition->cond;
    sleeper.lock = lock;
    sleeper.holds = 0;
    int result =
        sync_acquire(&steps, SYNC_CALL_AT(site, name, &condition->note, wait, .context = &sleeper));
    if (sync_probe && sleeper.holds)
        sync_probe->resumed(site, lock, &lock->note);
    return result;
}

int condition_signal(struct condition *condition, struct lock *lock, const void *name, bool all,
                     uintptr_t site)
{
    if (!sync_is_me(&lock->owner))
        return EPERM;
    uint32_t woken = cond_signal(&condition->cond, all);
    if (sync_probe)
        sync_probe->signalled(site, name, &condition->note, all, woken);
    return 0;
}

/* Leaves out those that have given up and are about to take themselves off the list. */
static unsigned count_sleepers(struct condition *condition)
{
    struct queue *queue = &condition->cond.queue;
    unsigned count = 0;
    queue_lock(queue);
    for (struct waiter *waiter = queue->first; waiter;
         waiter = waiter->next == queue->first ? NULL : waiter->next)
        count += !(waiter->status & WAITER_LEAVING);
    queue_unlock(queue);
    return count;
}

int condition_destroy(struct condition *condition)
{
    if (count_sleepers(condition))
        return EBUSY;
    cond_destroy(&condition->cond);
    return 0;
}

int lockstat_condition_init(lockstat_condition_t *condition, lockstat_lock_t *lock)
{
    if (!lock)
        return EINVAL;
    *condition = (lockstat_condition_t)LOCKSTAT_CONDITION_INIT(lock);
    sync_initialised(SYNC_SITE, condition, &((struct bound_condition *)condition)->condition.note);
    return 0;
}

int lockstat_condition_destroy(lockstat_condition_t *condition)
{
    return condition_destroy(&((struct bound_condition *)condition)->condition);
}

int lockstat_condition_wait(lockstat_condition_t *condition, lockstat_wait_t wait)
{
    struct bound_condition *bound = (struct bound_condition *)condition;
    if (!bound->lock)
        return EINVAL;
    return condition_wait(&bound->condition, bound->lock, bound, wait, SYNC_SITE);
}

static int signal_bound(struct bound_condition *bound, bool all, uintptr_t site)
{
    return bound->lock ? condition_signal(&bound->condition, bound->lock, bound, all, site)
                       : EINVAL;
}

int lockstat_condition_signal(lockstat_condition_t *condition)
{
    return signal_bound((struct bound_condition *)condition, false, SYNC_SITE);
}

int lockstat_condition_signal_all(lockstat_condition_t *condition)
{
    return signal_bound((struct bound_condition *)condition, true, SYNC_SITE);
}

unsigned lockstat_condition_queue_length(lockstat_condition_t *condition)
{
    return count_sleepers(&((struct bound_condition *)condition)->condition);
}
