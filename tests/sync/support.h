/* For the scenarios of liblockstat-sync, which see only its public header. */
#ifndef TESTS_SYNC_SUPPORT_H
#define TESTS_SYNC_SUPPORT_H

#include "lockstat/sync.h"
#include "tests/scenarios/support/scenario.h"

#define SYNC_SCENARIO(name) SCENARIO_WITH(name, COLD_ONLY)
#define FOR_EACH_ORDER(order)                                                                      \
    for (unsigned(order) = LOCKSTAT_BARGING; (order) <= LOCKSTAT_FAIR; (order)++)
#define BRIEFLY lockstat_within(2000000)

/* One call on another thread. */
struct task {
    pthread_t thread;
    int (*call)(lockstat_wait_t wait);
    lockstat_wait_t wait;
    _Atomic lockstat_thread_t handle;
    _Atomic bool done;
    int result;
};

void task_start(struct task *task, int (*call)(lockstat_wait_t wait), lockstat_wait_t wait);
/* Returns once the call is waiting for the object. */
void task_block(struct task *task, int (*call)(lockstat_wait_t wait), lockstat_wait_t wait,
                const void *object);
int task_result(struct task *task);
int elsewhere(int (*call)(lockstat_wait_t wait), lockstat_wait_t wait);

/* For a call that cannot succeed just now: checks every way of giving up. */
void expect_to_give_up(int (*call)(lockstat_wait_t wait), const void *object);

#endif
