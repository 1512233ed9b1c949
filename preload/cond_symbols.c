/* The exported condvar functions: POSIX's, C11's, and those of the ABI before glibc 2.3.2. */
#include "preload/c11.h"
#include "preload/cond.h"
#include "preload/exports.h"
#include "stats/heap.h"

INTERPOSE(int, pthread_cond_init, union posix_cond *cond, const pthread_condattr_t *attributes)
{
    return posix_cond_init(cond, attributes, CALL_SITE);
}
SYMBOL_SINCE(pthread_cond_init, "2.3.2");

INTERPOSE(int, pthread_cond_destroy, union posix_cond *cond)
{
    return posix_cond_destroy(cond);
}
SYMBOL_SINCE(pthread_cond_destroy, "2.3.2");

INTERPOSE(int, pthread_cond_wait, union posix_cond *cond, union posix_mutex *mutex)
{
    return posix_cond_wait(cond, mutex, BLOCKING(CALL_SITE));
}
SYMBOL_SINCE(pthread_cond_wait, "2.3.2");

INTERPOSE(int, pthread_cond_timedwait, union posix_cond *cond, union posix_mutex *mutex,
          const struct timespec *until)
{
    return posix_cond_timedwait(cond, mutex, until, CALL_SITE);
}
SYMBOL_SINCE(pthread_cond_timedwait, "2.3.2");

INTERPOSE(int, pthread_cond_clockwait, union posix_cond *cond, union posix_mutex *mutex,
          clockid_t clock, const struct timespec *until)
{
    return posix_cond_wait(cond, mutex, TIMED(CALL_SITE, clock, until));
}
SYMBOL_MOVED(pthread_cond_clockwait, "2.30");

INTERPOSE(int, pthread_cond_signal, union posix_cond *cond)
{
    return posix_cond_signal(cond, false, CALL_SITE);
}
SYMBOL_SINCE(pthread_cond_signal, "2.3.2");

INTERPOSE(int, pthread_cond_broadcast, union posix_cond *cond)
{
    return posix_cond_signal(cond, true, CALL_SITE);
}
SYMBOL_SINCE(pthread_cond_broadcast, "2.3.2");

INTERPOSE(int, cnd_init, union posix_cond *cond)
{
    return c11_result(posix_cond_init(cond, NULL, CALL_SITE));
}
SYMBOL_MOVED(cnd_init, "2.28");

INTERPOSE(void, cnd_destroy, union posix_cond *cond)
{
    posix_cond_destroy(cond);
}
SYMBOL_MOVED(cnd_destroy, "2.28");

INTERPOSE(int, cnd_wait, union posix_cond *cond, union posix_mutex *mutex)
{
    return c11_result(posix_cond_wait(cond, mutex, BLOCKING(CALL_SITE)));
}
SYMBOL_MOVED(cnd_wait, "2.28");

INTERPOSE(int, cnd_timedwait, union posix_cond *cond, union posix_mutex *mutex,
          const struct timespec *until)
{
    return c11_result(posix_cond_timedwait(cond, mutex, until, CALL_SITE));
}
SYMBOL_MOVED(cnd_timedwait, "2.28");

INTERPOSE(int, cnd_signal, union posix_cond *cond)
{
    return c11_result(posix_cond_signal(cond, false, CALL_SITE));
}
SYMBOL_MOVED(cnd_signal, "2.28");

INTERPOSE(int, cnd_broadcast, union posix_cond *cond)
{
    return c11_result(posix_cond_signal(cond, true, CALL_SITE));
}
SYMBOL_MOVED(cnd_broadcast, "2.28");

/* The old condvar is only a pointer, to a new one that its first wait allocates. */
struct old_cond {
    _Atomic(union posix_cond *) cond;
};

#define SYMBOL_OLD(name) SYMBOL(old_##name, "pthread_" #name "@GLIBC_2.2.5")

static int old_wait(struct old_cond *old, union posix_mutex *mutex, const struct call *call)
{
    if (!old->cond) {
        union posix_cond *made = heap_alloc(sizeof *made);
        union posix_cond *none = NULL;
        if (!made)
            return ENOMEM;
        if (!atomic_compare_exchange_strong(&old->cond, &none, made))
            heap_free(made);
    }
    return posix_cond_wait(old->cond, mutex, call);
}

static int old_signal(struct old_cond *old, bool all, uintptr_t site)
{
    return old->cond ? posix_cond_signal(old->cond, all, site) : 0;
}

INTERPOSE(int, old_cond_init, struct old_cond *old, const pthread_condattr_t *attributes)
{
    int shared = PTHREAD_PROCESS_PRIVATE;
    clockid_t clock = CLOCK_REALTIME;
    old->cond = NULL;
    if (attributes) {
        pthread_condattr_getpshared(attributes, &shared);
        pthread_condattr_getclock(attributes, &clock);
    }
    return shared == PTHREAD_PROCESS_PRIVATE && clock == CLOCK_REALTIME ? 0 : EINVAL;
}
SYMBOL_OLD(cond_init);

INTERPOSE(int, old_cond_destroy, struct old_cond *old)
{
    union posix_cond *cond = atomic_exchange(&old->cond, NULL);
    if (cond) {
        posix_cond_destroy(cond);
        heap_free(cond);
    }
    return 0;
}
SYMBOL_OLD(cond_destroy);

INTERPOSE(int, old_cond_wait, struct old_cond *old, union posix_mutex *mutex)
{
    return old_wait(old, mutex, BLOCKING(CALL_SITE));
}
SYMBOL_OLD(cond_wait);

INTERPOSE(int, old_cond_timedwait, struct old_cond *old, union posix_mutex *mutex,
          const struct timespec *until)
{
    return old_wait(old, mutex, TIMED(CALL_SITE, CLOCK_REALTIME, until));
}
SYMBOL_OLD(cond_timedwait);

INTERPOSE(int, old_cond_signal, struct old_cond *old)
{
    return old_signal(old, false, CALL_SITE);
}
SYMBOL_OLD(cond_signal);

INTERPOSE(int, old_cond_broadcast, struct old_cond *old)
{
    return old_signal(old, true, CALL_SITE);
}
SYMBOL_OLD(cond_broadcast);
