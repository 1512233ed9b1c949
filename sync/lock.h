/* The reentrant lock and its conditions, of which monitors, stripes and queues are made too. */
#ifndef SYNC_LOCK_H
#define SYNC_LOCK_H

#include "locks/cond.h"
#include "locks/mutex.h"
#include "sync/call.h"

struct lock {
    uint64_t order;
    struct mutex mutex;
    _Atomic lockstat_thread_t owner;
    uint64_t note;
    uint32_t holds; /* the owner's to read and write */
};
SYNC_FITS(struct lock, lockstat_lock_t);

struct condition {
    struct cond cond;
    uint64_t note;
};

int lock_acquire_general(struct lock *lock, lockstat_wait_t wait, uintptr_t site, bool may_bias);
int lock_release_counted(struct lock *lock);

ALWAYS_INLINE int lock_become_owner(struct lock *lock, uint32_t holds)
{
    sync_set_owner(&lock->owner, sync_handle);
    lock->holds = holds;
    return 0;
}

ALWAYS_INLINE int lock_acquire(struct lock *lock, lockstat_wait_t wait, uintptr_t site,
                               bool may_bias)
{
    struct thread *self = sync_quick_thread;
    if (likely(self && sync_wait_is_plain(wait) && mutex_lock_quick(&lock->mutex, self)))
        return lock_become_owner(lock, 1);
    return lock_acquire_general(lock, wait, site, may_bias);
}

ALWAYS_INLINE int lock_release(struct lock *lock)
{
    if (unlikely(!sync_is_me(&lock->owner)))
        return EPERM;
    if (unlikely(--lock->holds))
        return 0;
    sync_set_owner(&lock->owner, LOCKSTAT_NO_THREAD);
    struct thread *self = sync_quick_thread;
    if (unlikely(!self))
        return lock_release_counted(lock);
    return mutex_unlock(&lock->mutex, self, mutex_word(&lock->mutex));
}

ALWAYS_INLINE unsigned lock_holds(const struct lock *lock)
{
    return sync_is_me(&lock->owner) ? lock->holds : 0;
}

/* Only tries may grant a bias, so this serves every wait. */
ALWAYS_INLINE enum mutex_policy lock_policy(const struct lock *lock)
{
    return lock->order == LOCKSTAT_FAIR ? MUTEX_POLICY_AQS_FAIR : MUTEX_POLICY_ADAPTIVE;
}

int lock_destroy(struct lock *lock);

/* `name` is the public object that the thread is seen to wait for. */
int condition_wait(struct condition *condition, struct lock *lock, void *name, lockstat_wait_t wait,
                   uintptr_t site);
int condition_signal(struct condition *condition, struct lock *lock, const void *name, bool all,
                     uintptr_t site);
int condition_destroy(struct condition *condition);

#endif
