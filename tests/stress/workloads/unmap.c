/* A reference count under the lock. Its last user unmaps it while others are still in unlock. */
#include "tests/stress/harness.h"

struct shared {
    const struct round *round;
    struct guarded object;
    _Atomic unsigned references;
};

static void prepare(void *context)
{
    struct shared *shared = context;
    guarded_open(&shared->object, shared->round->subject);
    shared->references = shared->round->threads;
}

static void drop_reference(void *context, unsigned worker)
{
    struct shared *shared = context;
    struct guarded *object = &shared->object;
    enum mode mode = random_mode(object->subject);
    if (worker == 0 && one_in(2))
        burst(object, mode);
    dawdle();
    if (!take(object, random_attempt(object->subject, mode)))
        hold(object, mode);
    dawdle();
    bool last = RELAXED_ADD(&shared->references, -1) == 1;
    give(object, mode);
    if (!last)
        return;
    if (mode == SHARED) {
        hold(object, EXCLUSIVE);
        give(object, EXCLUSIVE);
    }
    guarded_close(object);
}

static void finish(void *context)
{
    struct shared *shared = context;
    REQUIRE(!shared->object.lock, "nobody had the last reference");
}

void run_unmap(const struct round *round)
{
    struct shared shared = {.round = round};
    run_heats(round, &(struct heats){prepare, drop_reference, NULL, finish}, &shared);
}
