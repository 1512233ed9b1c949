/*
 * Prints the results of a random sequence of calls, seeded by $SEED, for comparison with glibc's.
 * Threads take turns, so the sequence is the same on every run. A small model of who holds what
 * keeps out the calls that would hang or whose result is undefined.
 */
#include "tests/scenarios/support/locking.h"

#include <limits.h>
#include <stdio.h>

enum {
    THREADS = 3,
    TURNS = 400,
    LONGEST_TURN = 40,
    OBJECTS = 6,
    NOBODY = -1,
    SHORT_WAIT = 50, /* microseconds */
    RARELY = 24,
    BILLION = 1000000000,
};

static struct model_mutex {
    pthread_mutex_t lock;
    int type, owner, depth;
    struct actor *waiter;
} mutexes[OBJECTS];

static struct model_rwlock {
    pthread_rwlock_t lock;
    int kind, writer, readers, reads[THREADS];
    struct actor *waiter; /* a writer */
} rwlocks[OBJECTS];

static pthread_cond_t cond;
static clockid_t cond_clock;
static unsigned short random_state[3];
static int self;

static int pick(int choices)
{
    return (int)(nrand48(random_state) % choices);
}

static int note(const char *call, int result)
{
    printf("%s = %s\n", call, result ? strerrorname_np(result) : "0");
    return result;
}
#define NOTE(function, ...) note(#function, pthread_##function(__VA_ARGS__))

static clockid_t pick_clock(void)
{
    static const clockid_t clocks[] = {CLOCK_REALTIME,  CLOCK_REALTIME, CLOCK_MONOTONIC,
                                       CLOCK_MONOTONIC, CLOCK_BOOTTIME, CLOCK_THREAD_CPUTIME_ID,
                                       CLOCK_MONOTONIC, INT_MAX};
    clockid_t clock = clocks[pick(COUNT_OF(clocks))];
    printf("clock %d ", clock);
    return clock;
}

static struct timespec pick_deadline(clockid_t clock, bool would_block)
{
    /* None is both negative and invalid: POSIX leaves open which error comes first. */
    static const struct timespec deadlines[] = {
        {0, 0},       {1, BILLION - 1},    {-1, 0},        {LONG_MIN, 0}, {0, -1},
        {0, BILLION}, {LONG_MAX, BILLION}, {LONG_MAX, -1}, {LONG_MAX, 0}};
    if (pick(RARELY) == 0) {
        printf("soon ");
        return microseconds_from_now(clock == CLOCK_MONOTONIC ? clock : CLOCK_REALTIME, SHORT_WAIT);
    }
    struct timespec deadline = deadlines[pick(COUNT_OF(deadlines) - would_block)];
    printf("{%ld, %ld} ", deadline.tv_sec, deadline.tv_nsec);
    return deadline;
}

static void let_in(struct actor **waiter)
{
    if (*waiter)
        note("the waiter's call", finish_and_retire(*waiter));
    *waiter = NULL;
}

static bool checks_owner(const struct model_mutex *mutex)
{
    return mutex->type == PTHREAD_MUTEX_RECURSIVE || mutex->type == PTHREAD_MUTEX_ERRORCHECK;
}

static void init_model_mutex(struct model_mutex *mutex)
{
    static const pthread_mutex_t initialisers[] = {
        PTHREAD_MUTEX_INITIALIZER, PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP,
        PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP, PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP};
    *mutex = (struct model_mutex){.type = pick(COUNT_OF(initialisers)), .owner = NOBODY};
    int variant = pick(8);
    printf("type %d variant %d ", mutex->type, variant);
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_settype(&attributes, mutex->type));
    if (variant == 0)
        OK(pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    if (variant == 1 && checks_owner(mutex))
        OK(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST));
    if (variant == 2 && checks_owner(mutex))
        OK(pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT));
    OK(NOTE(mutex_init, &mutex->lock, &attributes));
    if (variant == 3 || variant == 4)
        mutex->lock = initialisers[mutex->type];
}

static void acquire_mutex(struct model_mutex *mutex)
{
    bool would_block = mutex->depth > 0 && !(mutex->owner == self && checks_owner(mutex));
    int call = pick(4), error;
    clockid_t clock = call == 3 ? pick_clock() : CLOCK_REALTIME;
    if (call == 0 && !would_block) {
        error = NOTE(mutex_lock, &mutex->lock);
    } else if (call <= 1) {
        error = NOTE(mutex_trylock, &mutex->lock);
    } else {
        struct timespec deadline = pick_deadline(clock, would_block);
        error = call == 2 ? NOTE(mutex_timedlock, &mutex->lock, &deadline)
                          : NOTE(mutex_clocklock, &mutex->lock, clock, &deadline);
    }
    if (error == 0) {
        mutex->owner = self;
        mutex->depth++;
    }
}

static void release_mutex(struct model_mutex *mutex)
{
    if (NOTE(mutex_unlock, &mutex->lock) == 0 && --mutex->depth == 0) {
        mutex->owner = NOBODY;
        let_in(&mutex->waiter);
    }
}

static void wait_on_cond(struct model_mutex *mutex)
{
    bool names_clock = pick(2);
    clockid_t clock = names_clock ? pick_clock() : cond_clock;
    struct timespec deadline = pick_deadline(clock, true);
    int error = 0;
    while (error == 0) { /* a wake-up may be spurious */
        error = names_clock ? pthread_cond_clockwait(&cond, &mutex->lock, clock, &deadline)
                            : pthread_cond_timedwait(&cond, &mutex->lock, &deadline);
    }
    note(names_clock ? "cond_clockwait" : "cond_timedwait", error);
}

static void rare_mutex_call(struct model_mutex *mutex)
{
    int ceiling;
    if (mutex->depth == 0 && pick(2)) {
        note("warm", warm_mutex(&mutex->lock));
    } else if (mutex->depth == 0) {
        OK(NOTE(mutex_destroy, &mutex->lock));
        init_model_mutex(mutex);
    } else if (!mutex->waiter && pick(2)) {
        mutex->waiter = blocked_in(pass_mutex, &mutex->lock);
        note("a waiter arrives", 0);
    } else {
        NOTE(mutex_consistent, &mutex->lock);
        NOTE(mutex_getprioceiling, &mutex->lock, &ceiling);
    }
}

static void step_mutex(struct model_mutex *mutex)
{
    bool may_release = mutex->owner == self || checks_owner(mutex);
    int choice = pick(RARELY);
    if (choice <= 1)
        rare_mutex_call(mutex);
    else if (choice <= 4 && may_release)
        wait_on_cond(mutex);
    else if (choice <= (mutex->owner == self ? 16 : 7) && may_release)
        release_mutex(mutex);
    else
        acquire_mutex(mutex);
}

static void init_model_rwlock(struct model_rwlock *rwlock)
{
    *rwlock = (struct model_rwlock){.kind = pick(3), .writer = NOBODY};
    int sharing = pick(6) ? PTHREAD_PROCESS_PRIVATE : PTHREAD_PROCESS_SHARED;
    printf("kind %d sharing %d ", rwlock->kind, sharing);
    pthread_rwlockattr_t attributes;
    OK(pthread_rwlockattr_init(&attributes));
    OK(pthread_rwlockattr_setkind_np(&attributes, rwlock->kind));
    OK(pthread_rwlockattr_setpshared(&attributes, sharing));
    OK(NOTE(rwlock_init, &rwlock->lock, &attributes));
}

static void acquire_rwlock(struct model_rwlock *rwlock, bool writing)
{
    bool writers_first = rwlock->kind == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    bool would_block = rwlock->writer != NOBODY
                           ? rwlock->writer != self
                           : (writing ? rwlock->readers > 0 : writers_first && rwlock->waiter);
    pthread_rwlock_t *lock = &rwlock->lock;
    int call = pick(4), error;
    clockid_t clock = call == 3 ? pick_clock() : CLOCK_REALTIME;
    struct timespec deadline = call >= 2 ? pick_deadline(clock, would_block) : (struct timespec){0};
    if (call == 0 && !would_block)
        error = writing ? NOTE(rwlock_wrlock, lock) : NOTE(rwlock_rdlock, lock);
    else if (call <= 1)
        error = writing ? NOTE(rwlock_trywrlock, lock) : NOTE(rwlock_tryrdlock, lock);
    else if (call == 2)
        error = writing ? NOTE(rwlock_timedwrlock, lock, &deadline)
                        : NOTE(rwlock_timedrdlock, lock, &deadline);
    else
        error = writing ? NOTE(rwlock_clockwrlock, lock, clock, &deadline)
                        : NOTE(rwlock_clockrdlock, lock, clock, &deadline);
    if (error == 0 && writing) {
        rwlock->writer = self;
    } else if (error == 0) {
        rwlock->readers++;
        rwlock->reads[self]++;
    }
}

static void release_rwlock(struct model_rwlock *rwlock)
{
    OK(NOTE(rwlock_unlock, &rwlock->lock));
    if (rwlock->writer == self) {
        rwlock->writer = NOBODY;
    } else {
        rwlock->readers--;
        rwlock->reads[self]--;
    }
    if (rwlock->readers == 0)
        let_in(&rwlock->waiter);
}

static void rare_rwlock_call(struct model_rwlock *rwlock)
{
    bool is_free = rwlock->writer == NOBODY && rwlock->readers == 0;
    if (is_free && pick(2)) {
        note("warm", warm_rwlock(&rwlock->lock));
    } else if (is_free) {
        OK(NOTE(rwlock_destroy, &rwlock->lock));
        init_model_rwlock(rwlock);
    } else if (!rwlock->waiter) {
        rwlock->waiter = blocked_in(pass_write, &rwlock->lock);
        note("a writer arrives", 0);
    } else {
        acquire_rwlock(rwlock, false);
    }
}

static void step_rwlock(struct model_rwlock *rwlock)
{
    int choice = pick(RARELY);
    if (choice <= 1)
        rare_rwlock_call(rwlock);
    else if (choice <= 18 && (rwlock->writer == self || rwlock->reads[self] > 0))
        release_rwlock(rwlock);
    else
        acquire_rwlock(rwlock, pick(2));
}

static void renew_cond(void)
{
    NOTE(cond_signal, &cond);
    NOTE(cond_broadcast, &cond);
    NOTE(cond_destroy, &cond);
    cond_clock = pick(2) ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    pthread_condattr_t attributes;
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setclock(&attributes, cond_clock));
    OK(pthread_condattr_setpshared(&attributes, pick(4) == 0));
    OK(NOTE(cond_init, &cond, &attributes));
}

static int take_turn(void *unused)
{
    (void)unused;
    for (int steps = pick(LONGEST_TURN); steps >= 0; steps--) {
        int object = pick(OBJECTS);
        bool is_mutex = pick(2);
        printf("thread %d %s %d: ", self, is_mutex ? "mutex" : "rwlock", object);
        if (is_mutex)
            step_mutex(&mutexes[object]);
        else
            step_rwlock(&rwlocks[object]);
    }
    if (pick(RARELY) == 0)
        renew_cond();
    return 0;
}

SCENARIO(transcript)
{
    const char *seed = getenv("SEED");
    CHECK(seed);
    random_state[1] = (unsigned short)strtoul(seed, NULL, 10);
    struct actor *threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        threads[i] = new_actor();
    for (int i = 0; i < OBJECTS; i++) {
        init_model_mutex(&mutexes[i]);
        init_model_rwlock(&rwlocks[i]);
    }
    for (int turn = 0; turn < TURNS; turn++) {
        self = pick(THREADS);
        OK(perform(threads[self], take_turn, NULL));
    }
}
