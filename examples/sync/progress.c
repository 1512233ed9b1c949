/* A synchronizer of one's own: wait until a counter, such as a log's flushed offset, reaches N. */
#include <lockstat/sync.h>
#include <pthread.h>
#include <stdio.h>

static int has_reached(uint64_t *offset, uint64_t wanted)
{
    return *offset >= wanted ? 0 : EBUSY;
}

static int advance(uint64_t *offset, uint64_t reached)
{
    if (reached < *offset)
        return EINVAL;
    *offset = reached;
    return 0;
}

static const lockstat_rules_t rules = {.try_acquire_shared = has_reached,
                                       .try_release_shared = advance};
static lockstat_synchronizer_t flushed = LOCKSTAT_SYNCHRONIZER_INIT(&rules, 0, LOCKSTAT_BARGING);

static void *flush(void *unused)
{
    for (uint64_t offset = 512; offset <= 4096; offset += 512)
        lockstat_synchronizer_release_shared(&flushed, offset);
    return unused;
}

int main(void)
{
    pthread_t flusher;
    pthread_create(&flusher, NULL, flush, NULL);
    int error = lockstat_synchronizer_acquire_shared(&flushed, 4000, LOCKSTAT_FOREVER);
    printf("flushed to %d\n", (int)lockstat_synchronizer_state(&flushed));
    return pthread_join(flusher, NULL) || error;
}
