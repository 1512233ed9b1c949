/* Many threads on one CPU, each locking a little less often than a lone thread would sample. */
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    MOST_THREADS = 32,
    CALLS = 3000,
    PAUSE_US = 1100,
};

static void *takes_own(void *unused)
{
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    for (int i = 0; i < CALLS; i++) {
        pthread_mutex_lock(&own);
        pthread_mutex_unlock(&own);
        usleep(PAUSE_US);
    }
    return unused;
}

int main(int argc, char **argv)
{
    long count = argc > 1 ? strtol(argv[1], NULL, 10) : 0;
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    if (count < 1 || count > MOST_THREADS || sched_setaffinity(0, sizeof one, &one) != 0)
        return 2;
    pthread_t threads[MOST_THREADS];
    for (long i = 0; i < count; i++)
        if (pthread_create(&threads[i], NULL, takes_own, NULL) != 0)
            return 1;
    for (long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
