#include "locks/barrier.h"

#include "locks/fault.h"

/* Barriers may take one part in this many of the time, after a first burst. */
#define TIME_SHARE 40
#define BURST (2 * MILLISECOND)
/* A barrier that took longer than this was preempted, which says nothing of its cost. */
#define LONGEST_COST (200 * MICROSECOND)
/*
 * Stands in for a barrier that the kernel has begun to refuse. A store leaves its buffer within
 * microseconds, and at the latest with the next timer tick or context switch.
 */
#define STORE_DRAIN_TIME (20 * MILLISECOND)

static _Atomic bool works;
static void (*warn_refused)(const char *message);
/* When the barriers so far will have been paid for. Racing updates lose a little of the debt. */
static _Atomic uint64_t paid_at;

bool barrier_enable(void (*warn)(const char *message))
{
    warn_refused = warn;
    works = platform_barrier_register();
    return works;
}

bool barrier_works(void)
{
    return atomic_load_explicit(&works, memory_order_relaxed);
}

void barrier_run(void)
{
    uint64_t start = platform_now();
    if (!barrier_works() || !platform_barrier()) {
        REACHED("barrier refused");
        if (atomic_exchange(&works, false) && warn_refused)
            warn_refused("membarrier is no longer allowed; locks will not be biased from now on");
        platform_sleep(STORE_DRAIN_TIME);
        return;
    }
    uint64_t cost = platform_now() - start;
    uint64_t debt_from = paid_at > start ? paid_at : start;
    paid_at = debt_from + TIME_SHARE * (cost < LONGEST_COST ? cost : LONGEST_COST);
}

bool barrier_affordable(uint64_t now)
{
    return barrier_works() && (paid_at <= now + TIME_SHARE * BURST || FAILS("barrier budget"));
}
