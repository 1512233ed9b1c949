/* The same verbs on pthreads in C, and on the standard library's wrappers in C++. */
#ifndef TESTS_PLANTED_LOCKS_H
#define TESTS_PLANTED_LOCKS_H

#include <pthread.h>

#ifdef __cplusplus
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <shared_mutex>

using std::atomic_long;
using plain_mutex = std::mutex;
#define MUTEX(name) std::mutex name
#define RWLOCK(name) std::shared_mutex name
#define CONDVAR(name) std::condition_variable name
#define LOCK(mutex) (mutex).lock()
#define TRY_LOCK(mutex) (mutex).try_lock()
#define UNLOCK(mutex) (mutex).unlock()
#define READ_LOCK(rwlock) (rwlock).lock_shared()
#define TRY_READ_LOCK(rwlock) (rwlock).try_lock_shared()
#define READ_UNLOCK(rwlock) (rwlock).unlock_shared()
#define WRITE_LOCK(rwlock) (rwlock).lock()
#define WRITE_UNLOCK(rwlock) (rwlock).unlock()
#define BROADCAST(condvar) (condvar).notify_all()
#define WAIT(condvar, mutex)                                                                       \
    do {                                                                                           \
        std::unique_lock<plain_mutex> held(mutex, std::adopt_lock);                                \
        (condvar).wait(held);                                                                      \
        held.release();                                                                            \
    } while (0)
#else
#include <stdatomic.h>
#include <stdbool.h>

#define MUTEX(name) pthread_mutex_t name
#define RWLOCK(name) pthread_rwlock_t name
#define CONDVAR(name) pthread_cond_t name
#define LOCK(mutex) pthread_mutex_lock(&(mutex))
#define TRY_LOCK(mutex) (pthread_mutex_trylock(&(mutex)) == 0)
#define UNLOCK(mutex) pthread_mutex_unlock(&(mutex))
#define READ_LOCK(rwlock) pthread_rwlock_rdlock(&(rwlock))
#define TRY_READ_LOCK(rwlock) (pthread_rwlock_tryrdlock(&(rwlock)) == 0)
#define READ_UNLOCK(rwlock) pthread_rwlock_unlock(&(rwlock))
#define WRITE_LOCK(rwlock) pthread_rwlock_wrlock(&(rwlock))
#define WRITE_UNLOCK(rwlock) pthread_rwlock_unlock(&(rwlock))
#define BROADCAST(condvar) pthread_cond_broadcast(&(condvar))
#define WAIT(condvar, mutex) pthread_cond_wait(&(condvar), &(mutex))
#endif

#endif
