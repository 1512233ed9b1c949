#include "locks/thread.h"

#include "locks/fault.h"

enum {
    ID_LIMIT = 1 << THREAD_ID_BITS,
    CHUNK_RECORDS = 32,
    /* With n probes for each new thread, about 1 record in n belongs to an ended one. */
    RECYCLE_PROBES = 3,
};

THREAD_LOCAL struct thread *thread_current;
THREAD_LOCAL int thread_kernel_id;
unsigned fork_generation;

static struct thread shared_record = {.bias_token = THREAD_FIRST_TOKEN(THREAD_SHARED_ID),
                                      .settled_token = THREAD_FIRST_TOKEN(THREAD_SHARED_ID)};
static _Atomic(struct thread *) chunks[ID_LIMIT / CHUNK_RECORDS];
static _Atomic uint32_t last_id;
static _Atomic uint32_t next_probe;
static _Atomic int records_process;

uint32_t thread_id_limit(void)
{
    return last_id + 1;
}

struct thread *thread_by_id(uint32_t id)
{
    if (id == THREAD_SHARED_ID)
        return &shared_record;
    struct thread *chunk = chunks[id / CHUNK_RECORDS];
    return chunk ? &chunk[id % CHUNK_RECORDS] : NULL;
}

static struct thread *inherit_record(void)
{
    int process = platform_process_id();
    /* After a fork that we were not told of, the forking thread itself would look ended. */
    if (process != records_process)
        return NULL;

    uint32_t records = last_id;
    for (uint32_t probe = 0; probe < RECYCLE_PROBES && probe < records; probe++) {
        struct thread *record = thread_by_id(1 + next_probe++ % records);
        int previous = record ? record->kernel_id : 0;
        if (previous && platform_thread_gone(process, previous) &&
            atomic_compare_exchange_strong(&record->kernel_id, &previous, thread_kernel_id)) {
            REACHED("thread record inherited");
            record->parked = false;
            record->interrupted = false;
            record->cond = record->cond_lock = NULL;
            return record;
        }
    }
    return NULL;
}

static bool map_chunk(uint32_t id)
{
    const size_t size = CHUNK_RECORDS * sizeof(struct thread);
    _Atomic(struct thread *) *chunk = &chunks[id / CHUNK_RECORDS];
    if (*chunk)
        return true;
    struct thread *mapped = platform_map(size);
    struct thread *none = NULL;
    if (mapped && !atomic_compare_exchange_strong(chunk, &none, mapped))
        platform_unmap(mapped, size);
    return mapped;
}

static struct thread *create_record(void)
{
    uint32_t last = last_id;
    do {
        if (last + 1 == ID_LIMIT || FAILS("thread record") || !map_chunk(last + 1))
            return NULL;
    } while (!atomic_compare_exchange_weak(&last_id, &last, last + 1));
    struct thread *record = thread_by_id(last + 1);
    record->id = last + 1;
    record->settled_token = record->bias_token = THREAD_FIRST_TOKEN(record->id);
    record->kernel_id = thread_kernel_id;
    return record;
}

COLD struct thread *thread_register(void)
{
    thread_kernel_id = platform_thread_id();
    struct thread *self = inherit_record();
    if (!self)
        self = create_record();
    if (!self) {
        REACHED("thread record shared");
        self = &shared_record;
    }
    thread_current = self;
    return self;
}

void thread_setup(void)
{
    records_process = platform_process_id();
}

void thread_forked(void)
{
    fork_generation++;
    thread_setup();
    thread_kernel_id = platform_thread_id();
    if (thread_current)
        thread_current->kernel_id = thread_kernel_id;
    for (uint32_t id = 0; id < thread_id_limit(); id++) {
        struct thread *record = thread_by_id(id);
        /* Each write would copy a page. */
        if (record && record->revokers)
            record->revokers = 0;
        if (record && record->settled_token != record->bias_token)
            record->settled_token = record->bias_token;
    }
}
