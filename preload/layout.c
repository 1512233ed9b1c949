/*
 * Asks the running glibc how it lays out its objects, by having it make and lock some. Its headers
 * do not say: an update of one release can move a private field under a library that is already
 * built, as Debian's 2.36-9+deb12u15 does with the condvar's flags.
 */
#include "preload/layout.h"

#include "preload/exports.h"

unsigned cond_flags_word;

/* Not memcmp or memset, which the program may have replaced with something not yet started. */
static bool same_bytes(const volatile void *one, const volatile void *other, size_t size)
{
    const volatile unsigned char *ones = one, *others = other;
    while (size > 0 && ones[size - 1] == others[size - 1])
        size--;
    return size == 0;
}

/* Our locks count on glibc's initialisers to clear the whole object. */
static void soil(volatile void *object, size_t size)
{
    for (volatile unsigned char *bytes = object; size > 0;)
        bytes[--size] = UINT8_MAX;
}

static bool cond_is_made_as(const pthread_condattr_t *attributes, unsigned word, unsigned flags)
{
    union posix_cond made, expected = {.glibc = PTHREAD_COND_INITIALIZER};
    expected.glibc_words[word] = flags;
    soil(&made, sizeof made);
    return GLIBC(pthread_cond_init)(&made.glibc, attributes) == 0 &&
           same_bytes(&made, &expected, sizeof made);
}

static bool find_cond_flags(void)
{
    pthread_condattr_t plain, shared, monotonic;
    GLIBC(pthread_condattr_init)(&plain);
    shared = monotonic = plain;
    GLIBC(pthread_condattr_setpshared)(&shared, PTHREAD_PROCESS_SHARED);
    GLIBC(pthread_condattr_setclock)(&monotonic, CLOCK_MONOTONIC);
    for (unsigned word = 0; word < GLIBC_COND_WORDS; word++) {
        if (cond_is_made_as(&shared, word, GLIBC_COND_SHARED) &&
            cond_is_made_as(&monotonic, word, GLIBC_COND_MONOTONIC)) {
            cond_flags_word = word;
            return true;
        }
    }
    return false;
}

/* The locks below are left held: glibc keeps no list of them. */
static bool mutex_is_as_known(void)
{
    pthread_mutexattr_t attributes;
    GLIBC(pthread_mutexattr_init)(&attributes);
    GLIBC(pthread_mutexattr_settype)(&attributes, PTHREAD_MUTEX_RECURSIVE);
    GLIBC(pthread_mutexattr_setpshared)(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutex_t made, expected = PTHREAD_MUTEX_INITIALIZER;
    soil(&made, sizeof made);
    if (GLIBC(pthread_mutex_init)(&made, &attributes) != 0)
        return false;
    expected.__data.__kind = PTHREAD_MUTEX_RECURSIVE | KIND_SHARED;
    expected.__data.__owner = platform_thread_id();
    expected.__data.__lock = 1;
    expected.__data.__nusers = 1;
    while (expected.__data.__count < 2 && GLIBC(pthread_mutex_trylock)(&made) == 0)
        expected.__data.__count++;
    return same_bytes(&made, &expected, sizeof made);
}

static bool rwlock_is_as_known(void)
{
    pthread_rwlockattr_t attributes;
    GLIBC(pthread_rwlockattr_init)(&attributes);
    GLIBC(pthread_rwlockattr_setpshared)(&attributes, PTHREAD_PROCESS_SHARED);
    GLIBC(pthread_rwlockattr_setkind_np)(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    union posix_rwlock made, expected = {.glibc = PTHREAD_RWLOCK_INITIALIZER};
    expected.shared = 1;
    expected.preference = PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    soil(&made, sizeof made);
    if (GLIBC(pthread_rwlock_init)(&made.glibc, &attributes) != 0 ||
        !same_bytes(&made, &expected, sizeof made) ||
        GLIBC(pthread_rwlock_trywrlock)(&made.glibc) != 0)
        return false;
    return made.writer == platform_thread_id() &&
           same_bytes(&made.note, &expected.note, sizeof made.note);
}

bool layout_learn(void)
{
    return find_cond_flags() && mutex_is_as_known() && rwlock_is_as_known();
}
