/*
 * The pthread calls that the workloads make, on top of another lock library. It is for measuring,
 * and too thin for real programs: no timeouts, no error checks, no wait on a recursive mutex.
 *
 * The including file first defines peer_mutex, peer_cond and the peer_* functions. Both types must
 * be valid when zeroed, which is what glibc's own init functions leave.
 */

#include <assert.h>
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

struct shim_mutex {
    union {
        peer_mutex lock;
        char before_kind[offsetof(pthread_mutex_t, __data.__kind)];
    };
    int kind; /* set by glibc's initialisers */
    int depth;
    pthread_t owner;
};

struct shim_rwlock {
    peer_mutex lock;
    bool written;
};

static_assert(offsetof(struct shim_mutex, kind) == offsetof(pthread_mutex_t, __data.__kind),
              "the peer's mutex must end before glibc's kind");
static_assert(sizeof(peer_cond) <= sizeof(pthread_cond_t), "the peer's condvar must fit");

static inline bool is_recursive(const struct shim_mutex *mutex)
{
    const int type_bits = 3;
    return __builtin_expect((mutex->kind & type_bits) == PTHREAD_MUTEX_RECURSIVE, 0);
}

static inline int take_recursive(struct shim_mutex *mutex, bool may_wait)
{
    if (__atomic_load_n(&mutex->owner, __ATOMIC_RELAXED) != pthread_self()) {
        if (may_wait)
            peer_lock(&mutex->lock);
        else if (!peer_try_lock(&mutex->lock))
            return EBUSY;
        __atomic_store_n(&mutex->owner, pthread_self(), __ATOMIC_RELAXED);
    }
    mutex->depth++;
    return 0;
}

int pthread_mutex_lock(pthread_mutex_t *object)
{
    struct shim_mutex *mutex = (struct shim_mutex *)object;
    if (is_recursive(mutex))
        return take_recursive(mutex, true);
    peer_lock(&mutex->lock);
    return 0;
}

int pthread_mutex_trylock(pthread_mutex_t *object)
{
    struct shim_mutex *mutex = (struct shim_mutex *)object;
    if (is_recursive(mutex))
        return take_recursive(mutex, false);
    return peer_try_lock(&mutex->lock) ? 0 : EBUSY;
}

int pthread_mutex_unlock(pthread_mutex_t *object)
{
    struct shim_mutex *mutex = (struct shim_mutex *)object;
    if (is_recursive(mutex)) {
        if (--mutex->depth > 0)
            return 0;
        __atomic_store_n(&mutex->owner, 0, __ATOMIC_RELAXED);
    }
    peer_unlock(&mutex->lock);
    return 0;
}

int pthread_mutex_destroy(pthread_mutex_t *object)
{
    (void)object;
    return 0;
}

int pthread_rwlock_rdlock(pthread_rwlock_t *object)
{
    peer_read_lock(&((struct shim_rwlock *)object)->lock);
    return 0;
}

int pthread_rwlock_wrlock(pthread_rwlock_t *object)
{
    struct shim_rwlock *rwlock = (struct shim_rwlock *)object;
    peer_lock(&rwlock->lock);
    rwlock->written = true;
    return 0;
}

int pthread_rwlock_unlock(pthread_rwlock_t *object)
{
    struct shim_rwlock *rwlock = (struct shim_rwlock *)object;
    if (rwlock->written) {
        rwlock->written = false;
        peer_unlock(&rwlock->lock);
    } else {
        peer_read_unlock(&rwlock->lock);
    }
    return 0;
}

int pthread_cond_wait(pthread_cond_t *cond, pthread_mutex_t *mutex)
{
    peer_wait((peer_cond *)cond, &((struct shim_mutex *)mutex)->lock);
    return 0;
}

int pthread_cond_signal(pthread_cond_t *cond)
{
    peer_signal((peer_cond *)cond);
    return 0;
}

int pthread_cond_broadcast(pthread_cond_t *cond)
{
    peer_broadcast((peer_cond *)cond);
    return 0;
}
