/*
 * All that depends on how glibc lays out its objects: where our locks sit inside them, which
 * objects stay glibc's, and what can be read off those.
 */
#ifndef PRELOAD_LAYOUT_H
#define PRELOAD_LAYOUT_H

#include <linux/futex.h>
#include <pthread.h>

#include "locks/cond.h"
#include "locks/mutex.h"
#include "locks/rwlock.h"
#include "stats/record.h"

/* glibc's `kind` of a mutex: a PTHREAD_MUTEX_*_NP type and these. -1 once destroyed. */
enum {
    KIND_TYPE = 3,
    KIND_ROBUST = 16,
    KIND_INHERIT = 32,
    KIND_SHARED = 128,
    KIND_ELISION = 256 | 512,
    KIND_DESTROYED = -1,
};

/* The notes lie where glibc keeps nothing, so its own private objects can carry them too. */
union posix_mutex {
    pthread_mutex_t glibc;
    struct {
        struct mutex mutex;
        _Atomic int kind;
        _Atomic int owner; /* recursive and error-checking kinds: the holder's kernel id */
        uint32_t depth;    /* recursive kind */
        uint32_t unused;
        struct stats_note note; /* glibc's robust list */
    };
};

union posix_rwlock {
    pthread_rwlock_t glibc;
    struct {
        struct rwlock rwlock;
        _Atomic int writer; /* its kernel id; glibc's is here too */
        int shared;
        uint64_t unused;
        struct stats_note note;
        unsigned preference;
    };
};

/* A condvar's flags word has these, and then its count of waiters. */
enum {
    GLIBC_COND_SHARED = 1,
    GLIBC_COND_MONOTONIC = 2,
    GLIBC_COND_WAITERS_SHIFT = 3,
    GLIBC_COND_WORDS = 4, /* where the word may be */
};

union posix_cond {
    pthread_cond_t glibc;
    struct {
        struct cond cond;
        unsigned glibc_words[GLIBC_COND_WORDS];
        struct stats_note note; /* only when the condvar is ours */
    };
};

/* NOLINTBEGIN(bugprone-macro-parentheses): a type cannot be put in parentheses */
#define SAME_PLACE(type, ours, theirs)                                                             \
    (offsetof(union type, ours) == offsetof(union type, glibc.__data.theirs))
/* NOLINTEND(bugprone-macro-parentheses) */
_Static_assert(sizeof(union posix_mutex) == sizeof(pthread_mutex_t) &&
                   SAME_PLACE(posix_mutex, kind, __kind) &&
                   SAME_PLACE(posix_mutex, note, __list.__next),
               "the mutex fits glibc's");
_Static_assert(sizeof(union posix_rwlock) == sizeof(pthread_rwlock_t) &&
                   SAME_PLACE(posix_rwlock, writer, __cur_writer) &&
                   SAME_PLACE(posix_rwlock, shared, __shared) &&
                   SAME_PLACE(posix_rwlock, note, __pad2) &&
                   SAME_PLACE(posix_rwlock, preference, __flags),
               "the rwlock fits glibc's");
_Static_assert(sizeof(union posix_cond) == sizeof(pthread_cond_t), "the condvar fits glibc's");

/* Which of glibc_words has the flags. */
extern HIDDEN unsigned cond_flags_word;

/* Sets cond_flags_word. If it returns false, nothing in this file holds for the running glibc. */
bool layout_learn(void);

#define PEEK(field) __atomic_load_n(&(field), __ATOMIC_RELAXED)

ALWAYS_INLINE int mutex_kind(union posix_mutex *mutex)
{
    return atomic_load_explicit(&mutex->kind, memory_order_relaxed);
}

/* Private, not robust, and with no priority protocol. */
ALWAYS_INLINE bool kind_is_plain(int kind)
{
    return !(kind & ~(KIND_TYPE | KIND_ELISION));
}

ALWAYS_INLINE bool kind_tracks_owner(int kind)
{
    return (kind & KIND_TYPE) == PTHREAD_MUTEX_RECURSIVE_NP ||
           (kind & KIND_TYPE) == PTHREAD_MUTEX_ERRORCHECK_NP;
}

/* Both of the above, for a mutex of ours, which has no elision bits. */
ALWAYS_INLINE bool kind_is_ours_with_owner(int kind)
{
    return kind == PTHREAD_MUTEX_RECURSIVE || kind == PTHREAD_MUTEX_ERRORCHECK;
}

ALWAYS_INLINE struct stats_note *mutex_note(union posix_mutex *mutex)
{
    return mutex_kind(mutex) & (KIND_ROBUST | KIND_SHARED) ? NULL : &mutex->note;
}

/* Whether glibc would let this thread unlock one of its mutexes. */
ALWAYS_INLINE bool glibc_mutex_may_unlock(union posix_mutex *mutex)
{
    int kind = mutex_kind(mutex);
    if (kind == KIND_DESTROYED)
        return false;
    if (kind & (KIND_ROBUST | KIND_INHERIT))
        return (PEEK(mutex->glibc.__data.__lock) & FUTEX_TID_MASK) == thread_kernel_id;
    return !kind_tracks_owner(kind) || PEEK(mutex->glibc.__data.__owner) == thread_kernel_id;
}

/* What glibc's trylock does to a free mutex of the normal kind, without the cost of calling it. */
ALWAYS_INLINE bool glibc_mutex_take(union posix_mutex *mutex)
{
    int *lock = &mutex->glibc.__data.__lock;
    int unlocked = 0;
    if (unlikely(__libc_single_threaded) && PEEK(*lock) == unlocked)
        *lock = 1;
    else if (!__atomic_compare_exchange_n(lock, &unlocked, 1, false, __ATOMIC_ACQUIRE,
                                          __ATOMIC_RELAXED))
        return false;
    mutex->glibc.__data.__owner = thread_kernel_id;
    mutex->glibc.__data.__nusers++;
    return true;
}

ALWAYS_INLINE bool glibc_mutex_is_nested(union posix_mutex *mutex)
{
    return (mutex_kind(mutex) & KIND_TYPE) == PTHREAD_MUTEX_RECURSIVE_NP &&
           mutex->glibc.__data.__count > 1;
}

/* The bit that means waiters, in the word of a mutex that is not robust and does not inherit. */
#define GLIBC_CONTENDED 2U

ALWAYS_INLINE enum lock_waiters glibc_word_waiters(union posix_mutex *mutex, unsigned bit)
{
    return (unsigned)PEEK(mutex->glibc.__data.__lock) & bit ? WAITERS_PARKED : WAITERS_NONE;
}

ALWAYS_INLINE enum lock_waiters glibc_mutex_waiters(union posix_mutex *mutex)
{
    bool holds_an_id = mutex_kind(mutex) & (KIND_ROBUST | KIND_INHERIT);
    return glibc_word_waiters(mutex, holds_an_id ? FUTEX_WAITERS : GLIBC_CONTENDED);
}

/* With the mutex held. glibc refuses to destroy one that a condvar wait will take again. */
ALWAYS_INLINE void glibc_mutex_add_users(union posix_mutex *mutex, int count)
{
    if (!(mutex_kind(mutex) & KIND_ROBUST))
        mutex->glibc.__data.__nusers += (unsigned)count;
}

ALWAYS_INLINE enum lock_waiters glibc_rwlock_waiters(union posix_rwlock *lock)
{
    const unsigned write_locked = 2, reader_shift = 3, futex_used = 2;
    unsigned readers = PEEK(lock->glibc.__data.__readers);
    return (readers & write_locked) && ((readers >> reader_shift) ||
                                        (PEEK(lock->glibc.__data.__writers_futex) & futex_used))
               ? WAITERS_PARKED
               : WAITERS_NONE;
}

ALWAYS_INLINE unsigned cond_flags(union posix_cond *cond)
{
    return PEEK(cond->glibc_words[cond_flags_word]);
}

ALWAYS_INLINE bool cond_is_shared(union posix_cond *cond)
{
    return cond_flags(cond) & GLIBC_COND_SHARED;
}

ALWAYS_INLINE clockid_t cond_clock(union posix_cond *cond)
{
    return cond_flags(cond) & GLIBC_COND_MONOTONIC ? CLOCK_MONOTONIC : CLOCK_REALTIME;
}

/* Includes those that are signalled and have not yet run. */
ALWAYS_INLINE uint32_t glibc_cond_waiters(union posix_cond *cond)
{
    return cond_flags(cond) >> GLIBC_COND_WAITERS_SHIFT;
}

#endif
