#ifndef TESTS_HOSTING_PLUGIN_H
#define TESTS_HOSTING_PLUGIN_H

#include <pthread.h>

/* The library's one symbol, "plugin". */
struct plugin {
    void *(*bound_lock)(void); /* what pthread_mutex_lock means in there */
    void (*add)(pthread_mutex_t *mutex, volatile long *total);
    void *(*find_next)(const char *name);
    void *(*open_library)(const char *name);
    void (*call)(void (*function)(void));
};

#endif
