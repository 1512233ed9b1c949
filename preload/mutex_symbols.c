/* The exported mutex functions. */
#include <threads.h>

#include "preload/c11.h"
#include "preload/exports.h"
#include "preload/mutex_quick.h"

INTERPOSE(int, pthread_mutex_lock, union posix_mutex *mutex)
{
    return quick_lock(mutex, CALL_SITE, false);
}
SYMBOL_SINCE(pthread_mutex_lock, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_lock);

INTERPOSE(int, pthread_mutex_trylock, union posix_mutex *mutex)
{
    return quick_lock(mutex, CALL_SITE, true);
}
SYMBOL_MOVED(pthread_mutex_trylock, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_trylock);

INTERPOSE(int, pthread_mutex_unlock, union posix_mutex *mutex)
{
    return quick_unlock(mutex);
}
SYMBOL_SINCE(pthread_mutex_unlock, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_unlock);

INTERPOSE(int, pthread_mutex_timedlock, union posix_mutex *mutex, const struct timespec *until)
{
    return posix_mutex_lock(mutex, TIMED(CALL_SITE, CLOCK_REALTIME, until));
}
SYMBOL_MOVED(pthread_mutex_timedlock, "2.2.5");

INTERPOSE(int, pthread_mutex_clocklock, union posix_mutex *mutex, clockid_t clock,
          const struct timespec *until)
{
    return posix_mutex_lock(mutex, TIMED(CALL_SITE, clock, until));
}
SYMBOL_MOVED(pthread_mutex_clocklock, "2.30");

INTERPOSE(int, pthread_mutex_init, union posix_mutex *mutex, const pthread_mutexattr_t *attributes)
{
    return posix_mutex_init(mutex, attributes, CALL_SITE);
}
SYMBOL_SINCE(pthread_mutex_init, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_init);

INTERPOSE(int, pthread_mutex_destroy, union posix_mutex *mutex)
{
    return posix_mutex_destroy(mutex);
}
SYMBOL_SINCE(pthread_mutex_destroy, "2.2.5");
SYMBOL_UNDERSCORED(pthread_mutex_destroy);

/* The next three only apply to kinds that stay with glibc, which refuses ours by their kind. */
INTERPOSE(int, pthread_mutex_consistent, pthread_mutex_t *mutex)
{
    return GLIBC(pthread_mutex_consistent)(mutex);
}
SYMBOL_MOVED(pthread_mutex_consistent, "2.12");
SYMBOL(pthread_mutex_consistent, "pthread_mutex_consistent_np@GLIBC_2.4");

INTERPOSE(int, pthread_mutex_getprioceiling, const pthread_mutex_t *mutex, int *ceiling)
{
    return GLIBC(pthread_mutex_getprioceiling)(mutex, ceiling);
}
SYMBOL_MOVED(pthread_mutex_getprioceiling, "2.4");

INTERPOSE(int, pthread_mutex_setprioceiling, pthread_mutex_t *mutex, int ceiling, int *old)
{
    return GLIBC(pthread_mutex_setprioceiling)(mutex, ceiling, old);
}
SYMBOL_MOVED(pthread_mutex_setprioceiling, "2.4");

INTERPOSE(int, mtx_lock, union posix_mutex *mutex)
{
    return c11_result(quick_lock(mutex, CALL_SITE, false));
}
SYMBOL_MOVED(mtx_lock, "2.28");

INTERPOSE(int, mtx_trylock, union posix_mutex *mutex)
{
    return c11_result(quick_lock(mutex, CALL_SITE, true));
}
SYMBOL_MOVED(mtx_trylock, "2.28");

INTERPOSE(int, mtx_unlock, union posix_mutex *mutex)
{
    return c11_result(quick_unlock(mutex));
}
SYMBOL_MOVED(mtx_unlock, "2.28");

INTERPOSE(int, mtx_timedlock, union posix_mutex *mutex, const struct timespec *until)
{
    return c11_result(posix_mutex_lock(mutex, TIMED(CALL_SITE, CLOCK_REALTIME, until)));
}
SYMBOL_MOVED(mtx_timedlock, "2.28");

INTERPOSE(int, mtx_init, union posix_mutex *mutex, int type)
{
    bool recursive = type == (mtx_plain | mtx_recursive) || type == (mtx_timed | mtx_recursive);
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes,
                              recursive ? PTHREAD_MUTEX_RECURSIVE : PTHREAD_MUTEX_NORMAL);
    return c11_result(posix_mutex_init(mutex, &attributes, CALL_SITE));
}
SYMBOL_MOVED(mtx_init, "2.28");

INTERPOSE(void, mtx_destroy, union posix_mutex *mutex)
{
    posix_mutex_destroy(mutex);
}
SYMBOL_MOVED(mtx_destroy, "2.28");
