/* POSIX's rules for a mutex, ours or glibc's: the general paths. */
#ifndef PRELOAD_MUTEX_H
#define PRELOAD_MUTEX_H

#include "preload/acquire.h"
#include "preload/layout.h"

ALWAYS_INLINE bool posix_mutex_is_ours(union posix_mutex *mutex)
{
    return !runtime_is_native() && kind_is_plain(mutex_kind(mutex));
}

ALWAYS_INLINE enum mutex_policy posix_mutex_policy(void)
{
    return (enum mutex_policy)runtime_options.policy;
}

/* For the kinds that track their owner. Relaxed: only this thread ever stores its own id. */
ALWAYS_INLINE bool posix_mutex_is_mine(union posix_mutex *mutex)
{
    return atomic_load_explicit(&mutex->owner, memory_order_relaxed) == thread_kernel_id;
}

ALWAYS_INLINE void posix_mutex_set_owner(union posix_mutex *mutex, int kernel_id)
{
    atomic_store_explicit(&mutex->owner, kernel_id, memory_order_relaxed);
    mutex->depth = kernel_id != 0;
}

int posix_mutex_init(union posix_mutex *mutex, const pthread_mutexattr_t *attributes,
                     uintptr_t site);
int posix_mutex_destroy(union posix_mutex *mutex);
int posix_mutex_lock(union posix_mutex *mutex, const struct call *call);
int posix_mutex_unlock(union posix_mutex *mutex);
/* The end of an unlock of one of ours, once the rules of its kind have been seen to. */
int posix_mutex_release(union posix_mutex *mutex);

/* For a condvar wait. The error that an unlock would give, or 0. */
int posix_mutex_check_holder(union posix_mutex *mutex);
/* Whether one unlock would leave it held. */
bool posix_mutex_is_nested(union posix_mutex *mutex);
int posix_mutex_lock_uncounted(union posix_mutex *mutex);

#endif
