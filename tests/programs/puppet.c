/*
 * Locks as it is told, by its arguments or else by words on stdin, and says "done" after each:
 *
 *     early N, late N   take a mutex N times, in the function of that name
 *     later N           the same as late, but from another stack
 *     stall             hold a mutex for good while another thread waits for it
 *     children N        fork N children, each of which takes a mutex once
 *     plugin PATH       open a library, call its plugin_work() and close it
 *     name TEXT         rename this thread
 */
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define APART __attribute__((noinline))

static pthread_mutex_t counted_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t stalled_lock = PTHREAD_MUTEX_INITIALIZER;
static volatile int tally;

APART static void early(long times)
{
    for (long i = 0; i < times; i++) {
        pthread_mutex_lock(&counted_lock); /* line of early */
        tally += 1;
        pthread_mutex_unlock(&counted_lock);
    }
}

APART static void late(long times)
{
    for (long i = 0; i < times; i++) {
        pthread_mutex_lock(&counted_lock);
        tally += 2;
        pthread_mutex_unlock(&counted_lock);
    }
}

APART static void later(long times)
{
    late(times);
    tally += 3;
}

static void *victim(void *unused)
{
    pthread_mutex_lock(&stalled_lock);
    return unused;
}

APART static void stall(void)
{
    pthread_t thread;
    pthread_mutex_lock(&stalled_lock);
    if (pthread_create(&thread, NULL, victim, NULL) != 0)
        abort();
}

static void children(long count)
{
    for (long i = 0; i < count; i++) {
        pid_t child = fork();
        if (child == 0) {
            late(1);
            _exit(0);
        }
        if (child < 0 || waitpid(child, NULL, 0) != child)
            abort();
    }
}

static void plugin(const char *path)
{
    void *library = dlopen(path, RTLD_NOW);
    void (*work)(void) = library ? (void (*)(void))dlsym(library, "plugin_work") : NULL;
    if (!work)
        abort();
    work();
    dlclose(library);
}

static const char *next_word(char ***arguments)
{
    static char word[4096];
    if (!*arguments)
        return scanf("%4095s", word) == 1 ? word : "";
    return **arguments ? *(*arguments)++ : "";
}

int main(int argc, char **argv)
{
    char **arguments = argc > 1 ? argv + 1 : NULL;
    for (const char *word; *(word = next_word(&arguments));) {
        if (strcmp(word, "early") == 0)
            early(strtol(next_word(&arguments), NULL, 10));
        else if (strcmp(word, "late") == 0)
            late(strtol(next_word(&arguments), NULL, 10));
        else if (strcmp(word, "later") == 0)
            later(strtol(next_word(&arguments), NULL, 10));
        else if (strcmp(word, "stall") == 0)
            stall();
        else if (strcmp(word, "children") == 0)
            children(strtol(next_word(&arguments), NULL, 10));
        else if (strcmp(word, "plugin") == 0)
            plugin(next_word(&arguments));
        else if (strcmp(word, "name") == 0)
            pthread_setname_np(pthread_self(), next_word(&arguments));
        else
            return EXIT_FAILURE;
        puts("done");
        fflush(stdout);
    }
    return EXIT_SUCCESS;
}
