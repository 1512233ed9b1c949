#include "cli/blocked/blockage.h"

#include "cli/model/document.h"

enum {
    BLOCKED_VERSION = 1
};

static json_t *activity_json(const struct activity *activity)
{
    const struct thread *thread = activity->thread;
    json_t *object = json_pack("{si si ss sb so}", "pid", thread->process->pid, "tid", thread->tid,
                               "thread", thread->name, "exited", thread_has_exited(thread),
                               "age_ns", json_count(activity->age_ns));
    json_object_update_new(object, named_call_json(&activity->call, activity->address));
    return object;
}

static json_t *waiter_json(const struct waiter *waiter)
{
    json_t *object = activity_json(waiter->wait), *holders = json_array();
    for (size_t i = 0; i < waiter->hold_count; i++)
        json_array_append_new(holders, activity_json(waiter->holds[i]));
    json_object_set_new(object, "has_deadline", json_boolean(waiter->wait->has_deadline));
    json_object_set_new(object, "holders", holders);
    json_object_set_new(object, "behind",
                        waiter->behind ? json_integer(waiter->behind->thread->tid) : json_null());
    return object;
}

static json_t *knot_json(const struct knot *knot)
{
    json_t *steps = json_array();
    for (const struct obstacle *step = knot->steps; step < knot->steps + knot->length; step++)
        json_array_append_new(steps, json_pack("{so so}", "waiter", activity_json(step->wait),
                                               step->is_hold ? "holder" : "behind",
                                               activity_json(step->cause)));
    return json_pack("{ss so}", "kind", knot->kind == KNOT_DEAD_HOLDER ? "dead_holder" : "cycle",
                     "steps", steps);
}

json_t *blockage_json(const struct blockage *blockage)
{
    json_t *waits = json_array(), *deadlocks = json_array(), *timed = json_array();
    for (size_t i = 0; i < blockage->waiter_count; i++)
        json_array_append_new(waits, waiter_json(&blockage->waiters[i]));
    for (size_t i = 0; i < blockage->knot_count; i++) {
        const struct knot *knot = &blockage->knots[i];
        json_array_append_new(knot->kind == KNOT_TIMED_CYCLE ? timed : deadlocks, knot_json(knot));
    }
    return json_pack("{si so so so}", "version", BLOCKED_VERSION, "deadlocks", deadlocks,
                     "timed_cycles", timed, "waits", waits);
}
