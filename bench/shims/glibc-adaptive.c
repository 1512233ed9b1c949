/* Makes every default mutex one of glibc's adaptive kind. Locking goes straight to glibc. */
#include <dlfcn.h>
#include <pthread.h>

static int (*glibc_init)(pthread_mutex_t *, const pthread_mutexattr_t *);

int pthread_mutex_init(pthread_mutex_t *mutex, const pthread_mutexattr_t *attributes)
{
    if (attributes)
        return glibc_init(mutex, attributes);
    *mutex = (pthread_mutex_t)PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
    return 0;
}

__attribute__((constructor)) static void find_glibc_init(void)
{
    glibc_init = dlsym(RTLD_NEXT, "pthread_mutex_init");
}
