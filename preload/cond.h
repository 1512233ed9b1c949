/* POSIX's rules for a condvar. It and its mutex may each be ours or glibc's. */
#ifndef PRELOAD_COND_H
#define PRELOAD_COND_H

#include "preload/acquire.h"
#include "preload/layout.h"

int posix_cond_init(union posix_cond *cond, const pthread_condattr_t *attributes, uintptr_t site);
int posix_cond_destroy(union posix_cond *cond);
int posix_cond_wait(union posix_cond *cond, union posix_mutex *mutex, const struct call *call);
/* By the condvar's own clock. */
int posix_cond_timedwait(union posix_cond *cond, union posix_mutex *mutex,
                         const struct timespec *until, uintptr_t site);
int posix_cond_signal_general(union posix_cond *cond, bool all, uintptr_t site);
void posix_cond_forked(void);

ALWAYS_INLINE int posix_cond_signal(union posix_cond *cond, bool all, uintptr_t site)
{
    if (likely(runtime_is_ours_counted() && !cond_is_shared(cond) &&
               !cond_has_waiters(&cond->cond) && stats_quick_unheard(site, all)))
        return 0;
    return posix_cond_signal_general(cond, all, site);
}

#endif
