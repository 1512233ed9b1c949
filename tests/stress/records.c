/* Linked beside each copy of locks/, whose thread records nothing outside it can see. */
#include "tests/stress/leftovers.h"

static const char *record_left_over(struct thread *thread)
{
    if (thread->revokers)
        return "a revoker";
    if (thread->settled_token != thread->bias_token)
        return "an epoch that never settled";
    if (thread->cond || thread->cond_lock)
        return "a condvar wait";
    for (size_t i = 0; i < sizeof thread->slots / sizeof *thread->slots; i++)
        if (slot_key(&thread->slots[i]))
            return "a full slot";
    return NULL;
}

static const char *records_left_over(void)
{
    const char *left = NULL;
    for (uint32_t id = 0; !left && id < thread_id_limit(); id++)
        if (thread_by_id(id))
            left = record_left_over(thread_by_id(id));
    return left;
}

__attribute__((constructor)) static void offer_records(void)
{
    watch_thread_records(records_left_over);
}
