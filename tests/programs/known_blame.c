/*
 * known_blame SCENARIO
 *
 * Times its own waits and holds, and prints as JSON the total wait and, for each holder, how much
 * of the waiting fell within its holds. `arriving` is the part before each waiter was seen to be
 * blocked, during which its call may not have begun.
 */
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "tests/support/scheduling.h"

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define PATIENCE (30 * MILLISECOND)
#define NOINLINE __attribute__((noinline))

enum {
    MOST_THREADS = 48,
    MOST_TURNS = 4096,
};

enum holder {
    SLOW,
    MEDIUM,
    QUICK,
    HOLDER_COUNT
};

static struct turn {
    enum holder holder;
    int64_t asked, got, released;
} turns[MOST_TURNS];
static _Atomic int turn_count;

static enum {
    MUTEX,
    WRAPPED,
    READERS,
    IMPATIENT,
    SPINLOCK
} style;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t spinlock;
static pthread_t threads[MOST_THREADS];
static int thread_count;
static sem_t held;
static _Atomic bool gathered;
static _Atomic pid_t newcomer;
static _Atomic int64_t newcomer_asked;
static int64_t arriving;

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static void rest(int64_t nanoseconds)
{
    if (nanoseconds)
        nanosleep(&(struct timespec){0, nanoseconds}, NULL);
}

static NOINLINE void my_mutex_lock(void)
{
    if (pthread_mutex_lock(&mutex) != 0)
        abort();
}

static NOINLINE void my_mutex_unlock(void)
{
    if (pthread_mutex_unlock(&mutex) != 0)
        abort();
}

static int take_within(int64_t nanoseconds, struct timespec *until)
{
    int64_t deadline = now() + nanoseconds;
    *until = (struct timespec){deadline / SECOND, deadline % SECOND};
    return CLOCK_MONOTONIC;
}

static void introduce(int64_t asked)
{
    newcomer_asked = asked;
    newcomer = gettid();
}

static void hold_for_the_crowd(void)
{
    gathered = false;
    sem_post(&held);
    while (!gathered)
        rest(100 * MICROSECOND);
}

/* A macro, so that each holder has call sites of its own. */
#define DEFINE_HOLDER(name, who)                                                                   \
    static NOINLINE void name(int64_t hold_ns)                                                     \
    {                                                                                              \
        struct turn turn = {who, now(), 0, 0};                                                     \
        struct timespec until;                                                                     \
        if ((who) != SLOW)                                                                         \
            introduce(turn.asked);                                                                 \
        int error = 0;                                                                             \
        if (style == WRAPPED)                                                                      \
            my_mutex_lock();                                                                       \
        else if (style == READERS)                                                                 \
            (who) == QUICK ? pthread_rwlock_wrlock(&rwlock) : pthread_rwlock_rdlock(&rwlock);      \
        else if (style == SPINLOCK)                                                                \
            pthread_spin_lock(&spinlock);                                                          \
        else if (style == IMPATIENT && (who) == QUICK)                                             \
            error = pthread_mutex_clocklock(&mutex, take_within(PATIENCE, &until), &until);        \
        else                                                                                       \
            pthread_mutex_lock(&mutex);                                                            \
        turn.got = now();                                                                          \
        if ((who) == SLOW)                                                                         \
            hold_for_the_crowd();                                                                  \
        rest(hold_ns);                                                                             \
        turn.released = now();                                                                     \
        if (style == WRAPPED)                                                                      \
            my_mutex_unlock();                                                                     \
        else if (style == READERS)                                                                 \
            pthread_rwlock_unlock(&rwlock);                                                        \
        else if (style == SPINLOCK)                                                                \
            pthread_spin_unlock(&spinlock);                                                        \
        else if (!error)                                                                           \
            pthread_mutex_unlock(&mutex);                                                          \
        turns[turn_count++] = turn;                                                                \
    }
DEFINE_HOLDER(slow, SLOW)
DEFINE_HOLDER(medium, MEDIUM)
DEFINE_HOLDER(quick, QUICK)

static void *be_medium(void *unused)
{
    medium(15 * MILLISECOND);
    return unused;
}

static void *be_quick(void *unused)
{
    quick(0);
    return unused;
}

static bool is_spinning(pthread_t thread)
{
    clockid_t clock;
    struct timespec used;
    return style == SPINLOCK && pthread_getcpuclockid(thread, &clock) == 0 &&
           clock_gettime(clock, &used) == 0 && (used.tv_sec > 0 || used.tv_nsec > MILLISECOND);
}

static void start_waiter(pthread_t *thread, void *(*role)(void *))
{
    newcomer = 0;
    if (pthread_create(thread, NULL, role, NULL) != 0)
        exit(1);
    while (!newcomer || !(is_asleep_or_gone(newcomer) || is_spinning(*thread)))
        rest(20 * MICROSECOND);
    arriving += now() - newcomer_asked;
}

static void *start_crowd(void *size)
{
    while (sem_trywait(&held) != 0)
        rest(100 * MICROSECOND);
    for (intptr_t i = 0; i < (intptr_t)size; i++) {
        void *(*role)(void *) = i == 0 && (intptr_t)size > 2 ? be_medium : be_quick;
        start_waiter(&threads[thread_count++], role);
    }
    gathered = true;
    while (thread_count > 0)
        pthread_join(threads[--thread_count], NULL);
    return NULL;
}

/* Makes the wrapper's call site so hot that the slow hold is not sampled. */
static NOINLINE void busy(void)
{
    for (int i = 0; i < 200000; i++) {
        my_mutex_lock();
        my_mutex_unlock();
    }
}

/* The slow holder never waits. The crowd comes while it holds the lock, and then takes turns. */
static void play(int rounds, intptr_t crowd)
{
    for (int round = 0; round < rounds; round++) {
        pthread_t starter;
        if (style == WRAPPED)
            busy();
        if (pthread_create(&starter, NULL, start_crowd, (void *)crowd) != 0)
            exit(1);
        slow(40 * MILLISECOND);
        pthread_join(starter, NULL);
    }
}

static int64_t overlap(const struct turn *waiter, const struct turn *holder)
{
    int64_t from = waiter->asked > holder->got ? waiter->asked : holder->got;
    int64_t to = waiter->got < holder->released ? waiter->got : holder->released;
    return to > from ? to - from : 0;
}

static void print_findings(void)
{
    int64_t waited = 0, within[HOLDER_COUNT] = {0}, slow_held = 0;
    for (int i = 0; i < turn_count; i++) {
        waited += turns[i].got - turns[i].asked;
        slow_held += turns[i].holder == SLOW ? turns[i].released - turns[i].got : 0;
        for (int j = 0; j < turn_count; j++)
            within[turns[j].holder] += overlap(&turns[i], &turns[j]);
    }
    printf("{\"waited\": %ld, \"arriving\": %ld, \"slow\": %ld, \"medium\": %ld, \"quick\": %ld, "
           "\"slow_held\": %ld}\n",
           waited, arriving, within[SLOW], within[MEDIUM], within[QUICK], slow_held);
}

static void make_robust(void)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(&mutex, &attributes);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        int style, crowd;
    } scenarios[] = {
        {"turns", MUTEX, 4},     {"queue", MUTEX, 40},        {"wrapped", WRAPPED, 4},
        {"readers", READERS, 2}, {"impatient", IMPATIENT, 2}, {"spinlock", SPINLOCK, 1},
        {"robust", MUTEX, 4},
    };
    sem_init(&held, 0, 0);
    pthread_spin_init(&spinlock, PTHREAD_PROCESS_PRIVATE);
    for (size_t i = 0; argc == 2 && i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) != 0)
            continue;
        if (strcmp(argv[1], "robust") == 0)
            make_robust();
        style = scenarios[i].style;
        play(3, scenarios[i].crowd);
        print_findings();
        return 0;
    }
    return 2;
}
