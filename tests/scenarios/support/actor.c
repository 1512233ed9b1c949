#include "tests/scenarios/support/actor.h"

#include "tests/support/scheduling.h"

enum {
    SPIN_ALLOWANCE = 5000 /* microseconds */
};

static void take(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0)
        EXPECT(errno, EINTR);
}

static void *act(void *argument)
{
    struct actor *actor = argument;
    actor->thread_id = gettid();
    for (take(&actor->go); actor->call; take(&actor->go)) {
        actor->phase = ACTOR_CALLING;
        actor->result = actor->call(actor->object);
        actor->phase = ACTOR_FINISHED;
        OK(sem_post(&actor->done));
    }
    return NULL;
}

struct actor *new_actor_with(const pthread_attr_t *attributes)
{
    struct actor *actor = calloc(1, sizeof *actor);
    CHECK(actor);
    OK(sem_init(&actor->go, 0, 0));
    OK(sem_init(&actor->done, 0, 0));
    OK(pthread_create(&actor->thread, attributes, act, actor));
    return actor;
}

struct actor *new_actor(void)
{
    return new_actor_with(NULL);
}

static void join(struct actor *actor, void *wanted)
{
    void *exit_value;
    OK(pthread_join(actor->thread, &exit_value));
    EXPECT(exit_value, wanted);
    free(actor);
}

void retire(struct actor *actor)
{
    begin(actor, NULL, NULL);
    join(actor, NULL);
}

void retire_cancelled(struct actor *actor)
{
    join(actor, PTHREAD_CANCELED);
}

void begin(struct actor *actor, operation *call, void *object)
{
    EXPECT(actor->phase, ACTOR_IDLE);
    actor->call = call;
    actor->object = object;
    OK(sem_post(&actor->go));
}

bool settle(struct actor *actor)
{
    AWAIT(actor->phase != ACTOR_IDLE);
    AWAIT(has_finished(actor) || is_asleep(actor->thread_id));
    return has_finished(actor);
}

void let_run(struct actor *actor)
{
    AWAIT(actor->phase != ACTOR_IDLE);
    struct timespec deadline = microseconds_from_now(CLOCK_MONOTONIC, SPIN_ALLOWANCE);
    AWAIT(has_finished(actor) || is_asleep(actor->thread_id) ||
          has_passed(CLOCK_MONOTONIC, deadline));
}

bool has_finished(const struct actor *actor)
{
    return actor->phase == ACTOR_FINISHED;
}

int finish(struct actor *actor)
{
    take(&actor->done);
    actor->phase = ACTOR_IDLE;
    return actor->result;
}

int finish_and_retire(struct actor *actor)
{
    int result = finish(actor);
    retire(actor);
    return result;
}

int perform(struct actor *actor, operation *call, void *object)
{
    begin(actor, call, object);
    return finish(actor);
}

struct actor *started_in(operation *call, void *object)
{
    struct actor *actor = new_actor();
    begin(actor, call, object);
    return actor;
}

struct actor *blocked_in(operation *call, void *object)
{
    struct actor *actor = started_in(call, object);
    bool returned_instead_of_blocking = settle(actor);
    CHECK(!returned_instead_of_blocking);
    return actor;
}

int elsewhere(operation *call, void *object)
{
    return finish_and_retire(started_in(call, object));
}

void in_parallel(int threads, operation *call, void *object)
{
    struct actor *actor = started_in(call, object);
    if (threads > 1)
        in_parallel(threads - 1, call, object);
    OK(finish_and_retire(actor));
}
