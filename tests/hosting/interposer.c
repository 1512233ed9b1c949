/* Another preloaded library, which forwards with RTLD_NEXT and says what it saw. */
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    static __typeof__(&pthread_mutex_lock) _Atomic next;
    if (!next) {
        next = dlsym(RTLD_NEXT, "pthread_mutex_lock");
        puts("saw a lock");
    }
    return next(mutex);
}

void *dlopen(const char *file, int mode)
{
    puts("saw dlopen");
    return ((__typeof__(&dlopen))dlsym(RTLD_NEXT, "dlopen"))(file, mode);
}
