#include "preload/runtime.h"

#include <sys/auxv.h>
#include <unistd.h>

#include "locks/barrier.h"
#include "locks/bias.h"
#include "locks/plain.h"
#include "preload/exports.h"
#include "preload/fork.h"
#include "preload/layout.h"
#include "preload/warn.h"
#include "stats/record.h"

_Static_assert((int)POLICY_BIASED == MUTEX_POLICY_BIASED &&
                   (int)POLICY_ADAPTIVE == MUTEX_POLICY_ADAPTIVE &&
                   (int)POLICY_AQS == MUTEX_POLICY_AQS &&
                   (int)POLICY_AQS_FAIR == MUTEX_POLICY_AQS_FAIR &&
                   (int)OPTION_SPIN_ADAPTIVE == SPIN_ADAPTIVE,
               "options are passed to the locks as they are");

struct options runtime_options;
THREAD_LOCAL struct runtime_local runtime_local = {.quickest_kind = NO_KIND};

extern void *__libc_stack_end;

static char *const *find_environment(void)
{
    /* Whoever starts a setuid program must not choose where it writes. */
    if (getauxval(AT_SECURE))
        return NULL;
    if (environ)
        return environ;
    /* Before libc's own start-up, the kernel's argc, argv and envp are still on the stack. */
    const long *argc = __libc_stack_end;
    return (char *const *)(argc + 1) + *argc + 1;
}

static void start(void)
{
    struct options options;
    options_parse(&options, find_environment(), warn_each_time);
    if (!layout_learn()) {
        warn("this glibc lays out its locks in an unknown way; leaving them to it, uncounted");
        options.policy = POLICY_NATIVE;
        options.stats = false;
    }
    runtime_options = options;
    platform_clock = GLIBC(clock_gettime);
    thread_setup();
    spin_tries = options.spin;
    if (options.bias_delay_ms)
        bias_not_before = platform_now() + (uint64_t)options.bias_delay_ms * MILLISECOND;
    /* Now, because it takes milliseconds once there are threads. */
    if (!runtime_is_native() && !barrier_enable(warn))
        warn("membarrier is not allowed here; locks will not be biased");
    if (options.policy == POLICY_BIASED || options.policy == POLICY_ADAPTIVE)
        plain_allow();
    if (options.stats)
        stats_configure(&(struct stats_config){.folder = runtime_options.folder,
                                               .run = runtime_options.run,
                                               .policy = policy_names[options.policy],
                                               .record_order = options.order,
                                               .warn = warn});
    fork_watch();
}

__attribute__((constructor)) void runtime_start(void)
{
    static _Atomic enum {
        NOT_STARTED,
        STARTING,
        STARTED
    } state;
    if (likely(state == STARTED))
        return;
    uint64_t mask = platform_block_signals();
    __typeof__(state + 0) expected = NOT_STARTED;
    if (atomic_compare_exchange_strong(&state, &expected, STARTING)) {
        start();
        state = STARTED;
    }
    platform_restore_signals(mask);
    for (unsigned steps = 0; state != STARTED;)
        back_off(&steps);
}

COLD void runtime_enter_thread(void)
{
    runtime_start();
    bool counted = runtime_options.stats;
    if (runtime_is_native()) {
        thread_kernel_id = platform_thread_id();
        runtime_local.route = counted ? ROUTE_GLIBC_COUNTED : ROUTE_GLIBC;
        return;
    }
    spin_read_quota();
    runtime_local.thread = thread_self();
    runtime_local.taker = PLAIN_TAKER(runtime_local.thread->id);
    compiler_barrier(); /* a signal handler that sees the route must see the record */
    runtime_local.route = counted ? ROUTE_OURS_COUNTED : ROUTE_OURS;
    if (counted)
        runtime_local.quickest_kind = PTHREAD_MUTEX_NORMAL;
}
