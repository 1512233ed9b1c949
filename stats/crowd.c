#include "stats/crowd.h"

#include "locks/spin.h"
#include "stats/system.h"

enum {
    /* A member writes the shared word once in a round, which lasts about a quarter of a second. */
    ROUND_BITS = 28,
};

union census {
    struct {
        uint32_t round;
        uint16_t so_far, in_round_before;
    };
    uint64_t word;
};

static _Atomic uint64_t census;
static WRITTEN_EARLY unsigned cpus;

void crowd_count_cpus(void)
{
    cpus = spin_cpus_allowed();
}

static union census with_one_more(union census old, uint32_t round)
{
    /* A thread that was preempted may come with a round that is over. */
    if (round <= old.round) {
        old.so_far += old.so_far < UINT16_MAX;
        return old;
    }
    return (union census){
        .round = round, .so_far = 1, .in_round_before = round == old.round + 1 ? old.so_far : 0};
}

uint32_t crowd_per_cpu(struct crowd_member *member, uint64_t now)
{
    uint32_t round = (uint32_t)(now >> ROUND_BITS) + 1;
    if (member->round == round)
        return member->per_cpu;
    union census old = {.word = atomic_load(&census)}, next;
    do
        next = with_one_more(old, round);
    while (!atomic_compare_exchange_weak(&census, &old.word, next.word));
    member->round = round;
    member->per_cpu = (uint32_t)larger(larger(next.so_far, next.in_round_before) / cpus, 1);
    return member->per_cpu;
}
