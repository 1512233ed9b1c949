/* ladder SCENARIO: plain pthread programs that each bring a lock to one rung. */
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/programs/ladder.h"
#include "tests/support/scheduling.h"

#define SITE __attribute__((noinline)) static void

enum {
    HOLD_US = 100000,
    POLL_US = 100,
    BRIEF_HOLD_NS = 1000,
    SPIN_ROUNDS = 2000,
    GREEDY_HOLD_NS = 200000,
    GREEDY_LIMIT = 20000,
};

static pthread_mutex_t locks[MANY_OWNERS + 1];
static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;
static sem_t ready, done;
static atomic_int visits;
static pid_t latest_visitor;
static volatile long work;

SITE owner_locks(pthread_mutex_t *mutex)
{
    for (int i = 0; i < STREAK; i++) {
        pthread_mutex_lock(mutex);
        work++;
        pthread_mutex_unlock(mutex);
    }
}

SITE visitor_locks(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex);
    visits++;
    pthread_mutex_unlock(mutex);
}

static void stay_busy(long nanoseconds)
{
    struct timespec start, now;
    clock_gettime(CLOCK_MONOTONIC, &start);
    do
        clock_gettime(CLOCK_MONOTONIC, &now);
    while ((now.tv_sec - start.tv_sec) * 1000000000 + now.tv_nsec - start.tv_nsec < nanoseconds);
}

static pthread_t start(void *(*function)(void *), void *argument)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, function, argument) != 0)
        _exit(1);
    return thread;
}

static void *own_and_end(void *mutex)
{
    owner_locks(mutex);
    return NULL;
}

static void *own_and_stay(void *mutex)
{
    owner_locks(mutex);
    sem_post(&ready);
    sem_wait(&done);
    return NULL;
}

static void *visit(void *mutex)
{
    latest_visitor = gettid();
    sem_post(&ready);
    visitor_locks(mutex);
    return NULL;
}

static pthread_t start_blocked_visitor(void)
{
    pthread_t thread = start(visit, locks);
    sem_wait(&ready);
    while (!is_asleep_or_gone(latest_visitor))
        usleep(POLL_US);
    return thread;
}

static void *visit_many(void *unused)
{
    for (int i = 0; i < MANY_OWNERS; i++)
        visitor_locks(&locks[i]);
    return unused;
}

static int alone(void)
{
    owner_locks(locks);
    return 0;
}

static int owner_dead(void)
{
    /* This thread locks first, or it could inherit the dead one's record and its bias. */
    visitor_locks(locks);
    pthread_join(start(own_and_end, locks), NULL);
    visitor_locks(locks);
    return 0;
}

static int owner_outside(void)
{
    owner_locks(locks);
    return pthread_join(start(visit, locks), NULL);
}

SITE holder_locks(void)
{
    pthread_mutex_lock(locks);
    work++;
}

/* Fails if a visitor gets in. */
static int hold_against(int visitors)
{
    pthread_t threads[CROWD];
    holder_locks();
    for (int i = 0; i < visitors; i++)
        threads[i] = start_blocked_visitor();
    usleep(HOLD_US);
    int intruders = visits;
    pthread_mutex_unlock(locks);
    for (int i = 0; i < visitors; i++)
        pthread_join(threads[i], NULL);
    return intruders;
}

static int owner_inside(void)
{
    owner_locks(locks);
    return hold_against(1);
}

static int inflate_then_bias(void)
{
    int intruders = hold_against(CROWD);
    owner_locks(locks);
    return intruders;
}

static int one_owner_loses_many(void)
{
    for (int i = 0; i < MANY_OWNERS; i++)
        owner_locks(&locks[i]);
    return pthread_join(start(visit_many, NULL), NULL);
}

static int many_owners_lose_one(void)
{
    for (int i = 0; i < MANY_OWNERS; i++) {
        start(own_and_stay, &locks[i]);
        sem_wait(&ready);
    }
    visit_many(NULL);
    owner_locks(&locks[MANY_OWNERS]);
    return 0;
}

/* Goes on until the two threads have really met, however busy the machine is. */
static void *hold_briefly(void *on_first_cpu)
{
    static atomic_int inside, meetings;
    keep_to_one_cpu(on_first_cpu);
    while (meetings < SPIN_ROUNDS) {
        meetings += inside;
        pthread_mutex_lock(locks);
        inside = 1;
        stay_busy(BRIEF_HOLD_NS);
        inside = 0;
        pthread_mutex_unlock(locks);
        stay_busy(BRIEF_HOLD_NS / 2);
    }
    return NULL;
}

/* The main thread stays free, or the library would take the process to have one CPU. */
static int brief_holds(void)
{
    pthread_t one = start(hold_briefly, locks), other = start(hold_briefly, NULL);
    return pthread_join(one, NULL) || pthread_join(other, NULL);
}

/*
 * Prints how often it took the lock again while a visitor was asleep on it. They share a CPU, since
 * a visitor whose own CPU is slow to run it is rightly passed.
 */
static void *be_greedy(void *unused)
{
    keep_to_one_cpu(true);
    pthread_mutex_lock(locks);
    pthread_t visitor = start_blocked_visitor();
    usleep(HOLD_US);
    int passes = 0;
    for (; !visits && passes < GREEDY_LIMIT; passes++) {
        pthread_mutex_unlock(locks);
        pthread_mutex_lock(locks);
        stay_busy(GREEDY_HOLD_NS);
    }
    pthread_mutex_unlock(locks);
    printf("%d\n", passes);
    pthread_join(visitor, NULL);
    return unused;
}

static int greedy(void)
{
    return pthread_join(start(be_greedy, NULL), NULL);
}

SITE reader_locks(void)
{
    for (int i = 0; i < STREAK; i++) {
        pthread_rwlock_rdlock(&table);
        pthread_rwlock_unlock(&table);
    }
}

static void *writer_locks(void *unused)
{
    pthread_rwlock_wrlock(&table);
    pthread_rwlock_unlock(&table);
    return unused;
}

static int readers(void)
{
    reader_locks();
    return pthread_join(start(writer_locks, NULL), NULL);
}

int main(int argc, char **argv)
{
#define SCENARIO(name)                                                                             \
    if (argc == 2 && strcmp(argv[1], #name) == 0)                                                  \
    return name()
    sem_init(&ready, 0, 0);
    sem_init(&done, 0, 0);
    SCENARIO(alone);
    SCENARIO(owner_dead);
    SCENARIO(owner_outside);
    SCENARIO(owner_inside);
    SCENARIO(inflate_then_bias);
    SCENARIO(one_owner_loses_many);
    SCENARIO(many_owners_lose_one);
    SCENARIO(brief_holds);
    SCENARIO(greedy);
    SCENARIO(readers);
    return 2;
}
