#include "locks/convoy.h"

#include "locks/spin.h"

/* A thread that is back this soon has nothing else to do: less than a wake-up takes. */
#define AT_ONCE (10 * MICROSECOND)
#define SHORTEST_REST (50 * MICROSECOND)
#define FIRST_SLEEP (4 * SHORTEST_REST) /* until then a yield may be enough */
#define LONGEST_REST (4 * MILLISECOND)

static THREAD_LOCAL struct {
    uint64_t left_at;
    uint64_t rest;
    bool in_convoy;
} local;

void convoy_waited(const struct wait *wait)
{
    bool at_once = wait->since - local.left_at < AT_ONCE;
    local.in_convoy = at_once && wait->events->parks;
    if (!at_once)
        local.rest /= 2;
    else if (local.in_convoy && local.rest < LONGEST_REST)
        local.rest = 2 * local.rest + SHORTEST_REST;
}

void convoy_handed_over(bool others_depend)
{
    if (others_depend)
        local.rest = 0;
    if (local.in_convoy && local.rest > FIRST_SLEEP)
        platform_sleep(local.rest < LONGEST_REST ? local.rest : LONGEST_REST);
    else if (local.in_convoy)
        spin_yield();
    local.in_convoy = false;
    local.left_at = platform_now();
}
