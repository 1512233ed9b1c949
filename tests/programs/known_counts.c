/*
 * known_counts exit|pause|fork|clone|deadlock|once
 *
 * Makes a known number of calls from each function, and prints `function line` for each.
 */
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/programs/known_counts.h"

#define SITE __attribute__((noinline)) static void
/* The call, with the line that the report must give for it. */
#define AT(call)                                                                                   \
    do {                                                                                           \
        static _Atomic int printed;                                                                \
        (void)(call);                                                                              \
        if (!printed && !printed++)                                                                \
            dprintf(STDOUT_FILENO, "%s %d\n", __func__, __LINE__);                                 \
    } while (0)

static pthread_mutex_t shared = PTHREAD_MUTEX_INITIALIZER, second = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static pthread_spinlock_t spinlock;
static sem_t semaphore;
static const struct timespec long_ago = {1, 0};

SITE takes_shared(void)
{
    AT(pthread_mutex_lock(&shared));
    pthread_mutex_unlock(&shared);
}

SITE reads(void)
{
    AT(pthread_rwlock_rdlock(&table));
    pthread_rwlock_unlock(&table);
}

SITE writes(void)
{
    AT(pthread_rwlock_wrlock(&table));
    pthread_rwlock_unlock(&table);
}

SITE spins(void)
{
    AT(pthread_spin_lock(&spinlock));
    pthread_spin_unlock(&spinlock);
}

SITE passes(void)
{
    sem_post(&semaphore);
    AT(sem_wait(&semaphore));
}

SITE meets(void)
{
    AT(pthread_barrier_wait(&barrier));
}

/* More at once than a thread's table of holds has room for. */
SITE takes_many(void)
{
    pthread_rwlock_t locks[MANY_LOCKS];
    for (int i = 0; i < MANY_LOCKS; i++) {
        pthread_rwlock_init(&locks[i], NULL);
        AT(pthread_rwlock_wrlock(&locks[i]));
    }
    for (int i = 0; i < MANY_LOCKS; i++)
        pthread_rwlock_unlock(&locks[i]);
}

SITE reenters(void)
{
    AT(pthread_mutex_lock(&recursive));
}

SITE tries(void)
{
    AT(pthread_mutex_trylock(&shared));
}

SITE gives_up(void)
{
    AT(pthread_mutex_timedlock(&shared, &long_ago));
}

SITE idles(void)
{
    AT(pthread_cond_timedwait(&never, &shared, &long_ago));
}

SITE signals(void)
{
    AT(pthread_cond_signal(&never));
}

SITE holds_for_others(void)
{
    AT(pthread_mutex_lock(&shared));
}

static void repeat(int times, void (*site)(void))
{
    for (int i = 0; i < times; i++)
        site();
}

static void *work(void *unused)
{
    prctl(PR_SET_NAME, "worker");
    meets();
    for (int i = 0; i < ROUNDS; i++) {
        takes_shared();
        reads();
        if (i % WRITE_EVERY == 0)
            writes();
    }
    repeat(FEW, spins);
    repeat(FEW, passes);
    takes_many();
    return unused;
}

static void *fail(void *unused)
{
    repeat(FAILED_TRIES, tries);
    repeat(FEW, gives_up);
    return unused;
}

static void run_threads(int count, void *(*function)(void *))
{
    pthread_t threads[THREADS];
    for (int i = 0; i < count; i++)
        if (pthread_create(&threads[i], NULL, function, NULL) != 0)
            exit(1);
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

static void make_known_calls(void)
{
    pthread_barrier_init(&barrier, NULL, THREADS);
    pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
    sem_init(&semaphore, 0, 0);
    for (int i = 0; i < GENERATIONS; i++)
        run_threads(THREADS, work);
    repeat(FEW, reenters);
    for (int i = 0; i < FEW; i++)
        pthread_mutex_unlock(&recursive);
    holds_for_others();
    run_threads(1, fail);
    repeat(FEW, idles);
    pthread_mutex_unlock(&shared);
    repeat(FEW, signals);
}

/* _Fork runs no handlers, so the library has to notice by itself. */
static void count_in_both(pid_t (*make_child)(void))
{
    repeat(ROUNDS, takes_shared);
    pid_t child = make_child();
    repeat(child == 0 ? FEW : ROUNDS, takes_shared);
    if (child == 0)
        _exit(0);
    waitpid(child, NULL, 0);
    dprintf(STDOUT_FILENO, "parent %d\nchild %d\n", getpid(), child);
}

static void *blocks(void *unused)
{
    pthread_mutex_lock(&second);
    sem_post(&semaphore);
    AT(pthread_mutex_lock(&shared));
    return unused;
}

static void deadlock(void)
{
    pthread_t thread;
    sem_init(&semaphore, 0, 0);
    /* So often that the last hold is biased, where the policy allows, and hardly ever a sample. */
    for (int i = 0; i < WARM_UP; i++) {
        holds_for_others();
        pthread_mutex_unlock(&shared);
    }
    holds_for_others();
    pthread_create(&thread, NULL, blocks, NULL);
    sem_wait(&semaphore);
    dprintf(STDOUT_FILENO, "ready 0\n");
    pthread_mutex_lock(&second);
}

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "exit";
    alarm(60);
    if (strcmp(mode, "fork") == 0 || strcmp(mode, "clone") == 0)
        count_in_both(strcmp(mode, "fork") == 0 ? fork : _Fork);
    else if (strcmp(mode, "deadlock") == 0)
        deadlock();
    else if (strcmp(mode, "once") == 0)
        takes_shared();
    else
        make_known_calls();
    if (strcmp(mode, "pause") == 0) {
        dprintf(STDOUT_FILENO, "ready 0\n");
        pause();
    }
    return 0;
}
