/* Start-up, which the first call brings about if it comes before the constructor, and threads. */
#ifndef SYNC_THREAD_H
#define SYNC_THREAD_H

#include "locks/thread.h"
#include "lockstat/sync.h"
#include "sync/probe.h"

/* This thread's handle; 0 until it has been through sync_self. */
extern HIDDEN THREAD_LOCAL lockstat_thread_t sync_handle;
/* Its record if it has been, and nothing is being counted: all that a quick path has to test. */
extern HIDDEN THREAD_LOCAL struct thread *sync_quick_thread;
/* NULL unless the program runs under lockstat. Valid after sync_self. */
extern HIDDEN THREAD_LOCAL const struct probe *sync_probe;

void sync_enter_thread(void);

ALWAYS_INLINE struct thread *sync_self(void)
{
    if (unlikely(!sync_handle))
        sync_enter_thread();
    return thread_current;
}

/* Relaxed: only this thread ever stores its own handle as an owner. */
ALWAYS_INLINE bool sync_is_me(const _Atomic lockstat_thread_t *owner)
{
    return atomic_load_explicit(owner, memory_order_relaxed) == sync_handle && sync_handle;
}

ALWAYS_INLINE void sync_set_owner(_Atomic lockstat_thread_t *owner, lockstat_thread_t thread)
{
    atomic_store_explicit(owner, thread, memory_order_relaxed);
}

#endif
