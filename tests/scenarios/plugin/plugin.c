/* Built twice, with its one function under a different name. */
#include <pthread.h>
#include <stdlib.h>

#ifndef NAME
#define NAME even
#endif

void NAME(void);

void NAME(void)
{
    static pthread_mutex_t mutex;
    if (pthread_mutex_lock(&mutex) != 0 || pthread_mutex_unlock(&mutex) != 0)
        abort();
}
