/*
 * Does what each line of its input says, and answers when it is done:
 *
 *     count N    N acquisitions that never wait, in count()
 *     first MS   another thread waits in first() for at least MS, while obey() holds the lock
 *     second MS  the same in second()
 *     odd MS     the same in odd(), whose file name is not UTF-8
 *     stuck 0    another thread starts to wait in first() and never gets the lock
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/scheduling.h"

#define SITE __attribute__((noinline)) static
#define NAME_NOT_UTF8 "=\xff<b>\xc3"

static pthread_mutex_t counted = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t contested = PTHREAD_MUTEX_INITIALIZER;
static _Atomic pid_t waiter_id;

SITE void count(long times)
{
    for (long i = 0; i < times; i++) {
        pthread_mutex_lock(&counted);
        pthread_mutex_unlock(&counted);
    }
}

/* Each returns its own name, or the compiler would make them one function. */
SITE const char *first(void)
{
    pthread_mutex_lock(&contested);
    return __func__;
}

SITE const char *second(void)
{
    pthread_mutex_lock(&contested);
    return __func__;
}

SITE const char *odd(void);

static void *wait_in(void *site)
{
    pthread_setname_np(pthread_self(), NAME_NOT_UTF8);
    waiter_id = gettid();
    const char *name = strcmp(site, "odd") == 0      ? odd()
                       : strcmp(site, "second") == 0 ? second()
                                                     : first();
    pthread_mutex_unlock(&contested);
    return (void *)name;
}

SITE void obey(char *word, long number)
{
    if (strcmp(word, "count") == 0) {
        count(number);
        return;
    }
    pthread_t waiter;
    waiter_id = 0;
    pthread_mutex_lock(&contested);
    if (pthread_create(&waiter, NULL, wait_in, word) != 0)
        abort();
    while (!is_asleep(waiter_id))
        usleep(1000);
    usleep(number * 1000);
    if (strcmp(word, "stuck") == 0)
        return;
    pthread_mutex_unlock(&contested);
    pthread_join(waiter, NULL);
}

int main(void)
{
    char line[64];
    while (fgets(line, sizeof line, stdin)) {
        char *number = line;
        char *word = strsep(&number, " ");
        obey(word, number ? strtol(number, NULL, 10) : 0);
        puts("done");
        fflush(stdout);
    }
    return 0;
}

#line 1 "-\377\"odd;.c"
SITE const char *odd(void)
{
    pthread_mutex_lock(&contested);
    return __func__;
}
