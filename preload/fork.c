#include "preload/fork.h"

#include <unistd.h>

#include "preload/cond.h"
#include "preload/exports.h"
#include "preload/runtime.h"
#include "stats/record.h"

int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void), void *dso);

static void in_child(void)
{
    thread_forked();
    posix_cond_forked();
    if (runtime_options.stats)
        stats_forked();
}

void fork_watch(void)
{
    GLIBC(__register_atfork)(NULL, NULL, in_child, NULL);
}

/* Child handlers run in the order of their registration, and the host's will unlock things. */
INTERPOSE(int, __register_atfork, void (*prepare)(void), void (*parent)(void), void (*child)(void),
          void *dso)
{
    runtime_start();
    return NEXT(__register_atfork)(prepare, parent, child, dso);
}
SYMBOL_SINCE(__register_atfork, "2.3.2");

/* What programs linked before glibc 2.3.2 call. */
INTERPOSE(int, pthread_atfork, void (*prepare)(void), void (*parent)(void), void (*child)(void))
{
    return ours___register_atfork(prepare, parent, child, NULL);
}
SYMBOL(pthread_atfork, "pthread_atfork@GLIBC_2.2.5");

/* The fork that runs no handlers. */
INTERPOSE(pid_t, _Fork, void)
{
    runtime_start();
    pid_t child = NEXT(_Fork)();
    if (child == 0)
        in_child();
    return child;
}
SYMBOL_SINCE(_Fork, "2.34");
