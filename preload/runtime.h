/* Start-up, which the first call brings about if it comes before the constructor. */
#ifndef PRELOAD_RUNTIME_H
#define PRELOAD_RUNTIME_H

#include "locks/thread.h"
#include "preload/options.h"

/* Constant once runtime_start has returned. Until then `stats` is false. */
extern HIDDEN struct options runtime_options;

/* How far this thread's calls can go without the general path. */
enum route {
    ROUTE_GENERAL, /* it has not been through runtime_enter yet */
    ROUTE_OURS_COUNTED,
    ROUTE_OURS,
    ROUTE_GLIBC_COUNTED,
    ROUTE_GLIBC,
};

extern HIDDEN THREAD_LOCAL enum route runtime_route;
/* The thread's record on ROUTE_OURS_COUNTED, else NULL: the commonest case costs one load. */
extern HIDDEN THREAD_LOCAL struct thread *runtime_quick_thread;
/* The same, but a record that no mutex is biased to in place of NULL, which saves the test. */
extern HIDDEN THREAD_LOCAL struct thread *runtime_bias_thread;

void runtime_start(void);
void runtime_enter_thread(void);

/* Every general path starts here. */
ALWAYS_INLINE void runtime_enter(void)
{
    if (unlikely(runtime_route == ROUTE_GENERAL))
        runtime_enter_thread();
}

ALWAYS_INLINE bool runtime_is_native(void)
{
    return runtime_options.policy == POLICY_NATIVE;
}

#endif
