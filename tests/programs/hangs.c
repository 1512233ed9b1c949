/*
 * hangs SCENARIO cold|warm
 *
 * Threads that take one lock and then another: all at once, so that they hang, or with a name that
 * starts with "order-" one after another, so that they only might have. When warm, each thread
 * first takes its first lock often enough to have it biased.
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))

enum {
    MOST_THREADS = 4,
    WARM_UP = 20000,
    HOUR = 3600,
};

static pthread_mutex_t alpha, beta, delta;
static pthread_rwlock_t table, shelf;
static pthread_rwlock_t strict = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static pthread_cond_t never;
static atomic_int started, holding;
static int thread_count;
static bool warm, in_turn;

/*
 * A thread's script is two letters: a, b and d are the mutexes; r and w read and write `table`, R
 * and W `shelf`, and s and S `strict`. As a second letter, t is alpha with a deadline, y tries
 * alpha, c waits on a condvar, x exits, and a dot sleeps. A first dot takes nothing.
 */
static const struct scenario {
    const char *name;
    const char *scripts[MOST_THREADS];
} scenarios[] = {
    {"pair", {"ab", "ba", ".a"}},
    {"ring", {"ab", "bd", "da"}},
    {"two", {"ab", "ba", "dd"}},
    {"upgrade", {"rw"}},
    {"readers", {"r.", "ra", "aw"}},
    {"behind", {"sa", ".S", "as"}},
    {"dead", {"ax", ".a"}},
    {"timed", {"ab", "bt"}},
    {"chain", {"a.", "ba", ".b", "dc"}},
    {"order-pair", {"ab", "ba"}},
    {"order-ring", {"ab", "bd", "da"}},
    {"order-written", {"ra", "aw"}},
    {"order-kept", {"ab", "bd", "ad"}},
    {"order-tried", {"ab", "by"}},
    {"order-read", {"rR", "Rr"}},
    {"order-renewed", {"ab", "ba"}},
};

static pthread_mutex_t *mutex_named(char letter)
{
    return letter == 'b' ? &beta : letter == 'd' ? &delta : &alpha;
}

static pthread_rwlock_t *rwlock_named(char letter)
{
    return strchr("rw", letter) ? &table : strchr("RW", letter) ? &shelf : &strict;
}

/* A macro, so that the calls are on the lines of the function that uses it. */
#define TAKE(letter)                                                                               \
    (strchr("abd", letter)   ? pthread_mutex_lock(mutex_named(letter))                             \
     : strchr("rRs", letter) ? pthread_rwlock_rdlock(rwlock_named(letter))                         \
                             : pthread_rwlock_wrlock(rwlock_named(letter)))

static void release(char letter)
{
    if (strchr("abdty", letter))
        pthread_mutex_unlock(mutex_named(letter));
    else if (letter != '.')
        pthread_rwlock_unlock(rwlock_named(letter));
}

static NOINLINE void take_first(char letter)
{
    if (letter != '.' && TAKE(letter) != 0)
        abort();
}

static NOINLINE void take_second(char letter)
{
    struct timespec deadline = {time(NULL) + HOUR, 0};
    int error = letter == 't'   ? pthread_mutex_timedlock(&alpha, &deadline)
                : letter == 'y' ? pthread_mutex_trylock(&alpha)
                                : TAKE(letter);
    if (error)
        abort();
}

/* A reader is kept out of `strict` only once the writer waits. */
static void wait_for_writer(void)
{
    while (pthread_rwlock_tryrdlock(&strict) == 0) {
        pthread_rwlock_unlock(&strict);
        usleep(1000);
    }
}

static void *follow_script(void *argument)
{
    const char *script = argument;
    pthread_setname_np(pthread_self(), script);
    for (int left = warm ? WARM_UP : 0; left >= 0; left--) {
        take_first(script[0]);
        if (left > 0)
            release(script[0]);
    }
    for (holding++; !in_turn && holding < thread_count;)
        usleep(1000);
    if (script[1] == 'x')
        return NULL;
    if (script[1] == 's')
        wait_for_writer();
    while (script[1] == 'c')
        pthread_cond_wait(&never, mutex_named(script[0]));
    while (script[1] == '.')
        pause();
    take_second(script[1]);
    release(script[1]);
    release(script[0]);
    return NULL;
}

static void renew(pthread_mutex_t *mutex)
{
    pthread_mutex_destroy(mutex);
    pthread_mutex_init(mutex, NULL);
}

static void act(const struct scenario *scenario)
{
    pthread_t threads[MOST_THREADS];
    int count = 0;
    while (count < MOST_THREADS && scenario->scripts[count])
        count++;
    thread_count = count;
    in_turn = strncmp(scenario->name, "order-", strlen("order-")) == 0;
    for (int i = 0; i < count; i++) {
        if (pthread_create(&threads[i], NULL, follow_script, (void *)scenario->scripts[i]) != 0)
            abort();
        if (in_turn)
            pthread_join(threads[i], NULL);
        if (strcmp(scenario->name, "order-renewed") == 0)
            renew(&alpha);
    }
    while (!in_turn)
        pause();
}

/* Both orders, for ever, but never at once: only a torn reading could show a cycle. */
static void *churn(void *unused)
{
    static pthread_rwlock_t direction = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
    for (unsigned turn = (unsigned)started++;; turn++) {
        const char *script = turn % 4 ? "ab" : "ba";
        (turn % 4 ? pthread_rwlock_rdlock : pthread_rwlock_wrlock)(&direction);
        take_first(script[0]);
        take_second(script[1]);
        usleep(turn % 3 ? 1 : 2000);
        release(script[1]);
        release(script[0]);
        pthread_rwlock_unlock(&direction);
    }
    return unused;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    warm = strcmp(argv[2], "warm") == 0;
    for (size_t i = 0; i < sizeof scenarios / sizeof *scenarios; i++) {
        if (strcmp(argv[1], scenarios[i].name) == 0) {
            act(&scenarios[i]);
            return 0;
        }
    }
    if (strcmp(argv[1], "churn") != 0)
        return 2;
    for (int i = 0; i < MOST_THREADS; i++) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, churn, NULL) != 0)
            abort();
    }
    churn(NULL);
}
