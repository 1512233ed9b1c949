/*
 * Something for `lockstat top` to watch: a holder that sleeps with the ledger locked, a thread that
 * waits for it, and one that ticks on a lock of its own. Once the file `calm` exists only the
 * ticking goes on, and once `stop` exists the program ends. With the argument `stuck`, the ledger
 * is never free.
 */
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define NOINLINE __attribute__((noinline))

enum {
    HOLD_MICROSECONDS = 4000,
    PAUSE_MICROSECONDS = 1000,
    TICKS_PER_PAUSE = 100,
    LONGEST_LIFE_SECONDS = 300,
};

static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t clockwork = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t bell = PTHREAD_COND_INITIALIZER;

static int exists(const char *path)
{
    return access(path, F_OK) == 0;
}

static NOINLINE void audit_slowly(void)
{
    pthread_mutex_lock(&ledger);
    usleep(HOLD_MICROSECONDS);
    pthread_mutex_unlock(&ledger);
}

static NOINLINE void post_entry(void)
{
    pthread_mutex_lock(&ledger);
    pthread_mutex_unlock(&ledger);
}

static NOINLINE void tick_alone(void)
{
    for (int i = 0; i < TICKS_PER_PAUSE; i++) {
        pthread_mutex_lock(&clockwork);
        pthread_mutex_unlock(&clockwork);
    }
    pthread_cond_signal(&bell);
    __asm__ volatile(""); /* or the signal is a tail call, and seems to come from main */
}

static void *run_auditor(void *unused)
{
    for (; !exists("calm"); usleep(PAUSE_MICROSECONDS))
        audit_slowly();
    return unused;
}

static void *run_clerk(void *unused)
{
    pthread_setname_np(pthread_self(), "\033[31mred\a\n\xff");
    for (; !exists("calm"); usleep(PAUSE_MICROSECONDS))
        post_entry();
    return unused;
}

int main(int argc, char **argv)
{
    alarm(LONGEST_LIFE_SECONDS);
    if (argc > 1 && strcmp(argv[1], "stuck") == 0)
        pthread_mutex_lock(&ledger);
    pthread_t auditor, clerk;
    pthread_create(&auditor, NULL, run_auditor, NULL);
    pthread_create(&clerk, NULL, run_clerk, NULL);
    tick_alone();
    puts("ready");
    fflush(stdout);
    for (; !exists("stop"); usleep(PAUSE_MICROSECONDS))
        tick_alone();
    return 0;
}
