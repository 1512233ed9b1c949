#include "sync/lock.h"

static int try_under(struct sync_call *call, enum mutex_policy policy)
{
    struct lock *lock = call->object;
    if (!sync_is_me(&lock->owner))
        return mutex_try(&lock->mutex, policy, call->site, &call->events)
                   ? lock_become_owner(lock, 1)
                   : EBUSY;
    if (lock->holds == LOCKSTAT_HOLDS_MAX)
        return EOVERFLOW;
    lock->holds++;
    return SYNC_REENTERED;
}

static int try_lock(struct sync_call *call)
{
    return try_under(call, lock_policy(call->object));
}

static int try_with_bias(struct sync_call *call)
{
    return try_under(call, MUTEX_POLICY_BIASED);
}

static int await_lock(struct sync_call *call, struct wait *wait)
{
    struct lock *lock = call->object;
    int error = sync_error(mutex_wait(&lock->mutex, lock_policy(lock), wait));
    return error ? error : lock_become_owner(lock, 1);
}

int lock_acquire_general(struct lock *lock, lockstat_wait_t wait, uintptr_t site, bool may_bias)
{
    static const struct sync_steps plain = {PROBE_MUTEX, try_lock, await_lock, NULL};
    static const struct sync_steps biasing = {PROBE_MUTEX, try_with_bias, await_lock, NULL};
    return sync_acquire(may_bias ? &biasing : &plain,
                        SYNC_CALL_AT(site, lock, &lock->note, wait, ));
}

static int unlock(void *mutex)
{
    return mutex_unlock(mutex, thread_current, mutex_word(mutex));
}

int lock_release_counted(struct lock *lock)
{
    return sync_release(unlock, &lock->mutex, lock, &lock->note,
                        mutex_waiters(mutex_word(&lock->mutex)));
}

int lock_destroy(struct lock *lock)
{
    bool awaited = aqs_waiters(queue_load(&lock->mutex.queue, 0)) != WAITERS_NONE;
    return awaited || mutex_in_use(&lock->mutex) ? EBUSY : 0;
}

int lockstat_lock_init(lockstat_lock_t *lock, unsigned order)
{
    if (!sync_order_is_valid(order))
        return EINVAL;
    *lock = (lockstat_lock_t)LOCKSTAT_LOCK_INIT(order);
    sync_initialised(SYNC_SITE, lock, &((struct lock *)lock)->note);
    return 0;
}

int lockstat_lock_destroy(lockstat_lock_t *lock)
{
    return lock_destroy((struct lock *)lock);
}

int lockstat_lock_acquire(lockstat_lock_t *lock, lockstat_wait_t wait)
{
    return lock_acquire((struct lock *)lock, wait, SYNC_SITE, false);
}

int lockstat_lock_release(lockstat_lock_t *lock)
{
    return lock_release((struct lock *)lock);
}

lockstat_thread_t lockstat_lock_owner(const lockstat_lock_t *lock)
{
    return ((const struct lock *)lock)->owner;
}

unsigned lockstat_lock_holds(const lockstat_lock_t *lock)
{
    return lock_holds((const struct lock *)lock);
}

unsigned lockstat_lock_queue_length(lockstat_lock_t *lock)
{
    return sync_queue_length(&((struct lock *)lock)->mutex.queue);
}
