/*
 * jemalloc runs in an annex, where it sees a process with a single thread. It has no thread-local
 * storage, which would come out of every thread's stack: scripts/unthread.c has made its one such
 * variable an ordinary one.
 */
#include "stats/heap.h"

#include "locks/platform.h"
#include "stats/annex.h"

HIDDEN void *jemalloc_calloc(size_t count, size_t size);
HIDDEN void jemalloc_free(void *memory);
extern HIDDEN char jemalloc_je_tsd_tls[];
HIDDEN uintptr_t jemalloc_state_distance; /* from the thread pointer to jemalloc_je_tsd_tls */

HIDDEN const char *jemalloc_malloc_conf =
    "narenas:1,tcache:false,dirty_decay_ms:1000,muzzy_decay_ms:0,dss:disabled,abort:false";

struct block {
    size_t mapped; /* the size if the block is a mapping of its own, or 0 if it is jemalloc's */
    _Alignas(max_align_t) char memory[];
};

struct request {
    size_t size;
    struct block *block;
};

/* Once it is torn, jemalloc is never entered again, and the process gets by on whole pages. */
static struct annex annex;

static void adopt_thread(void)
{
    jemalloc_state_distance =
        (uintptr_t)jemalloc_je_tsd_tls - (uintptr_t)__builtin_thread_pointer();
}

static void allocate(void *argument)
{
    struct request *request = argument;
    if (annex.torn) {
        request->block = platform_map(request->size);
        if (request->block)
            request->block->mapped = request->size;
        return;
    }
    adopt_thread();
    request->block = jemalloc_calloc(1, request->size);
}

static void release(void *block)
{
    if (annex.torn)
        return;
    adopt_thread();
    jemalloc_free(block);
}

void *heap_alloc(size_t size)
{
    if (size > PTRDIFF_MAX)
        return NULL;
    struct request request = {.size = sizeof(struct block) + size};
    annex_run(&annex, allocate, &request);
    return request.block ? request.block->memory : NULL;
}

void heap_free(void *memory)
{
    if (!memory)
        return;
    struct block *block = (struct block *)((char *)memory - offsetof(struct block, memory));
    if (block->mapped)
        platform_unmap(block, block->mapped);
    else
        annex_run(&annex, release, block);
}
