/*
 * Interrupts a call at a chosen instruction, by single-stepping it. A scenario that tries every
 * instruction in turn meets each window that a preemption or a signal could, every time.
 */
#ifndef TESTS_SCENARIOS_SUPPORT_STEPPER_H
#define TESTS_SCENARIOS_SUPPORT_STEPPER_H

#include "tests/scenarios/support/actor.h"

struct interruption {
    int step;          /* how many instructions run first */
    bool repeats;      /* and again after each later one */
    operation *action; /* runs in a signal handler, and must return 0 */
    void *object;
    bool happened; /* false if the call ended first */
};

/* Returns the call's result. One thread at a time. */
int call_interrupted(operation *call, void *object, struct interruption *interruption);

/* Calls `attempt` with one step after another, until it says that no interruption happened. */
void for_each_step(bool (*attempt)(int step, const void *context), const void *context);

#endif
