/* A synchronizer of one's own: a wait group. Unlike a latch, it can count up, and be used again. */
#include <lockstat/sync.h>
#include <pthread.h>
#include <stdio.h>

static int is_idle(uint64_t *jobs, uint64_t unused)
{
    (void)unused;
    return *jobs == 0 ? 0 : EBUSY;
}

/* One job too few would wrap, which the engine refuses with EOVERFLOW. */
static int add(uint64_t *jobs, uint64_t change)
{
    *jobs += change;
    return 0;
}

static const lockstat_rules_t rules = {.try_acquire_shared = is_idle, .try_release_shared = add};
static lockstat_synchronizer_t group = LOCKSTAT_SYNCHRONIZER_INIT(&rules, 0, LOCKSTAT_BARGING);
static _Atomic int finished;

static void *job(void *unused)
{
    finished++;
    lockstat_synchronizer_release_shared(&group, -1);
    return unused;
}

int main(void)
{
    for (int i = 0; i < 8; i++) {
        pthread_t thread;
        lockstat_synchronizer_release_shared(&group, +1);
        if (pthread_create(&thread, NULL, job, NULL) || pthread_detach(thread))
            return 1;
    }
    int error = lockstat_synchronizer_acquire_shared(&group, 0, LOCKSTAT_FOREVER);
    printf("%d jobs finished\n", (int)finished);
    return error;
}
