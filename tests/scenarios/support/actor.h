/* An actor is a thread that makes the calls it is told to, so that a scenario reads in order. */
#ifndef TESTS_SCENARIOS_SUPPORT_ACTOR_H
#define TESTS_SCENARIOS_SUPPORT_ACTOR_H

#include "tests/scenarios/support/scenario.h"

#include <semaphore.h>

typedef int operation(void *object);

enum actor_phase {
    ACTOR_IDLE,
    ACTOR_CALLING,
    ACTOR_FINISHED
};

struct actor {
    pthread_t thread;
    pid_t thread_id;
    sem_t go, done;
    operation *call;
    void *object;
    int result;
    _Atomic enum actor_phase phase;
};

struct actor *new_actor(void);
struct actor *new_actor_with(const pthread_attr_t *attributes);
void retire(struct actor *actor);
/* Joins an actor that has been cancelled inside its call. */
void retire_cancelled(struct actor *actor);

void begin(struct actor *actor, operation *call, void *object);
/* Waits until the call has either returned or gone to sleep; true if it has returned. */
bool settle(struct actor *actor);
/* The same, but gives up soon: a call may spin on a thread that is held up inside the lock. */
void let_run(struct actor *actor);
bool has_finished(const struct actor *actor);
int finish(struct actor *actor);
int finish_and_retire(struct actor *actor);
int perform(struct actor *actor, operation *call, void *object);

/* A new actor that is making the call. */
struct actor *started_in(operation *call, void *object);
/* The same, once it is asleep in it. Fails if the call returns instead. */
struct actor *blocked_in(operation *call, void *object);
/* Makes the call on a thread that then exits. */
int elsewhere(operation *call, void *object);
/* Makes the call on several threads at once, and expects 0 of each. */
void in_parallel(int threads, operation *call, void *object);

#endif
