#include "locks/spin.h"

#include "locks/cpus.h"

/* About what it costs to park and be woken: 11 to 20 µs on the project's machine. */
#define LONGEST_BUDGET (16 * MICROSECOND)
/* A look takes the cache line from the owner, and a line takes 50 to 250 ns to move. */
#define FIRST_GAP 50
#define LONGEST_GAP 400
#define AT_ONCE MICROSECOND
#define LONGEST_STAND_BACK (25 * MICROSECOND)
#define RECOVERY_PERIOD 64
/* Under a CPU quota, time spent spinning is taken from the program. */
#define QUOTA_LEVELS 2
#define RECHECK_CPUS (200 * MILLISECOND)

/* Among threads that wait for each other a yield takes microseconds; a time slice is longer. */
#define SLOW_YIELD (700 * MICROSECOND)
/* What a quick yield saves: a futex wait and its wake. */
#define YIELD_GAIN (3 * (int64_t)MICROSECOND)
#define YIELD_SAVINGS_CAP (10 * (int64_t)MILLISECOND)
#define YIELD_BAN_FACTOR 128
#define LONGEST_YIELD_BAN (2 * SECOND)

long spin_tries = SPIN_ADAPTIVE;

static _Atomic uint64_t yield_banned_until;
static _Atomic double quota;

static THREAD_LOCAL struct {
    uint64_t recheck_at;
    int64_t yield_savings;
    uint64_t stood_back_until, stand_back;
    uint32_t random;
    bool one_cpu, rationed;
} local;

void spin_read_quota(void)
{
    static _Atomic bool done;
    if (!done && !atomic_exchange(&done, true))
        quota = cpus_quota();
}

unsigned spin_cpus_allowed(void)
{
    spin_read_quota();
    unsigned usable = cpus_usable();
    if (quota <= 0 || quota >= usable)
        return usable ? usable : 1;
    /* Counted up, because a conversion would set the host's floating-point flags. */
    unsigned whole = 1;
    while (whole < quota)
        whole++;
    return whole;
}

static COLD void check_cpus(uint64_t now)
{
    spin_read_quota();
    unsigned usable = cpus_usable();
    local.one_cpu = usable == 1;
    local.rationed = quota > 0 && quota < usable;
    local.recheck_at = now + RECHECK_CPUS;
}

bool spin_is_free(void)
{
    return !local.one_cpu && !local.rationed;
}

bool spin_one_in(uint32_t period)
{
    local.random = local.random * 1664525 + 1013904223 + 2 * (uint32_t)thread_kernel_id;
    return (local.random >> 16 & (period - 1)) == 0;
}

bool spin_start(struct spin *spin, unsigned level, struct wait *wait)
{
    if (spin_tries == 0)
        return false;
    uint64_t now = platform_now();
    if (now >= local.recheck_at)
        check_cpus(now);
    if (local.one_cpu && spin_tries == SPIN_ADAPTIVE)
        return false;
    if (level == SPIN_LAST_LEVEL && spin_one_in(RECOVERY_PERIOD))
        level = 0;
    if (local.rationed && level < QUOTA_LEVELS)
        level = QUOTA_LEVELS;
    *spin = (struct spin){.start = now,
                          .now = now,
                          .budget = LONGEST_BUDGET >> level,
                          .gap = FIRST_GAP,
                          .tries_left = spin_tries};
    wait->events->spin_attempts++;
    return true;
}

void spin_for(struct spin *spin, uint64_t nanoseconds)
{
    uint64_t until = spin->now + nanoseconds;
    do {
        platform_pause();
        spin->now = platform_now();
    } while (spin->now < until);
}

bool spin_again(struct spin *spin)
{
    if (spin_tries != SPIN_ADAPTIVE) {
        platform_pause();
        return spin->tries_left-- > 0;
    }
    if (spin->now - spin->start >= spin->budget)
        return false;
    spin_for(spin, spin->gap);
    if (spin->gap < LONGEST_GAP)
        spin->gap *= 2;
    return true;
}

void spin_stand_back(void)
{
    struct spin spin = {.now = platform_now()};
    if (spin_tries != SPIN_ADAPTIVE || local.one_cpu)
        return;
    if (spin.now - local.stood_back_until > AT_ONCE + local.stand_back / 4)
        local.stand_back /= 4;
    else
        local.stand_back = 2 * local.stand_back + FIRST_GAP;
    if (local.stand_back > LONGEST_STAND_BACK)
        local.stand_back = LONGEST_STAND_BACK;
    if (local.stand_back > FIRST_GAP)
        spin_for(&spin, local.stand_back);
    local.stood_back_until = spin.now;
}

unsigned spin_next_level(const struct spin *spin, unsigned level, bool won)
{
    if (!won)
        return level < SPIN_LAST_LEVEL ? level + 1 : level;
    /* Leave room for a wait twice as long as this one. */
    level -= level > 0;
    while (level > 0 && LONGEST_BUDGET >> level < 2 * (spin->now - spin->start))
        level--;
    return level;
}

bool spin_yield(void)
{
    uint64_t start = platform_now();
    if (spin_tries != SPIN_ADAPTIVE ||
        start < atomic_load_explicit(&yield_banned_until, memory_order_relaxed))
        return false;
    platform_yield();
    uint64_t end = platform_now();
    if (end - start < SLOW_YIELD) {
        if (local.yield_savings < YIELD_SAVINGS_CAP)
            local.yield_savings += YIELD_GAIN;
        return true;
    }
    local.yield_savings -= (int64_t)(end - start);
    if (local.yield_savings < 0) {
        uint64_t ban = (uint64_t)-local.yield_savings * YIELD_BAN_FACTOR;
        yield_banned_until = end + (ban < LONGEST_YIELD_BAN ? ban : LONGEST_YIELD_BAN);
        local.yield_savings = 0;
    }
    return false;
}
