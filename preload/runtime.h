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
    ROUTE_GLIBC, /* must work even if layout_learn failed */
};

#define NO_KIND INT32_MIN

/* Together, so that a quick path finds them all with one address. */
struct runtime_local {
    enum route route;
    int quickest_kind;    /* the kind of mutex that the quickest paths take, or NO_KIND */
    uint32_t plain_limit; /* for plain_may_enter */
    /* On our routes. */
    uint32_t taker;
    struct thread *thread;
};

extern HIDDEN THREAD_LOCAL struct runtime_local runtime_local;

void runtime_start(void);
void runtime_enter_thread(void);

/* Every general path starts here. */
ALWAYS_INLINE void runtime_enter(void)
{
    if (unlikely(runtime_local.route == ROUTE_GENERAL))
        runtime_enter_thread();
}

ALWAYS_INLINE bool runtime_is_ours_counted(void)
{
    return runtime_local.route == ROUTE_OURS_COUNTED;
}

ALWAYS_INLINE bool runtime_is_native(void)
{
    return runtime_options.policy == POLICY_NATIVE;
}

#endif
