/* A library to open in odd ways. Built twice, with two values of FRAME_SIZE and the same layout. */
#include "tests/hosting/plugin.h"

#include <dlfcn.h>

#ifndef FRAME_SIZE
#define FRAME_SIZE 256
#endif

static void *bound_lock(void)
{
    return pthread_mutex_lock;
}

static void add(pthread_mutex_t *mutex, volatile long *total)
{
    pthread_mutex_lock(mutex);
    ++*total;
    pthread_mutex_unlock(mutex);
}

/* The volatile results keep these calls from becoming jumps, which would hide the caller. */
static void *find_next(const char *name)
{
    void *volatile function = dlsym(RTLD_NEXT, name);
    return function;
}

static void *open_library(const char *name)
{
    void *volatile handle = dlopen(name, RTLD_NOW);
    return handle;
}

static void call(void (*function)(void))
{
    volatile char frame[FRAME_SIZE];
    frame[0] = 0;
    function();
    frame[1] = frame[0];
}

const struct plugin plugin = {bound_lock, add, find_next, open_library, call};
