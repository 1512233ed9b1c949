/*
 * Every name and version under which libc exports a lock call. Each is used on an object that the
 * default version also uses, so one that reached another implementation would show.
 */
#include "tests/scenarios/support/locking.h"

#include <threads.h>

#define VERSION_OF(name, alias, symbol)                                                            \
    extern __typeof__(name)(alias);                                                                \
    __asm__(".symver " #alias ", " symbol)
#define OLD(name, version) VERSION_OF(name, old_##name, #name "@GLIBC_" version)
#define INTERNAL(name) VERSION_OF(name, internal_##name, "__" #name "@GLIBC_2.2.5")

OLD(pthread_mutex_trylock, "2.2.5");
OLD(pthread_mutex_timedlock, "2.2.5");
OLD(pthread_mutex_clocklock, "2.30");
OLD(pthread_rwlock_init, "2.2.5");
OLD(pthread_rwlock_destroy, "2.2.5");
OLD(pthread_rwlock_rdlock, "2.2.5");
OLD(pthread_rwlock_tryrdlock, "2.2.5");
OLD(pthread_rwlock_timedrdlock, "2.2.5");
OLD(pthread_rwlock_clockrdlock, "2.30");
OLD(pthread_rwlock_wrlock, "2.2.5");
OLD(pthread_rwlock_trywrlock, "2.2.5");
OLD(pthread_rwlock_timedwrlock, "2.2.5");
OLD(pthread_rwlock_clockwrlock, "2.30");
OLD(pthread_rwlock_unlock, "2.2.5");
OLD(pthread_cond_clockwait, "2.30");
OLD(pthread_cond_init, "2.2.5");
OLD(pthread_cond_destroy, "2.2.5");
OLD(pthread_cond_wait, "2.2.5");
OLD(pthread_cond_timedwait, "2.2.5");
OLD(pthread_cond_signal, "2.2.5");
OLD(pthread_cond_broadcast, "2.2.5");
OLD(mtx_init, "2.28");
OLD(mtx_destroy, "2.28");
OLD(mtx_lock, "2.28");
OLD(mtx_trylock, "2.28");
OLD(mtx_timedlock, "2.28");
OLD(mtx_unlock, "2.28");
OLD(cnd_init, "2.28");
OLD(cnd_destroy, "2.28");
OLD(cnd_wait, "2.28");
OLD(cnd_timedwait, "2.28");
OLD(cnd_signal, "2.28");
OLD(cnd_broadcast, "2.28");
INTERNAL(pthread_mutex_init);
INTERNAL(pthread_mutex_destroy);
INTERNAL(pthread_mutex_lock);
INTERNAL(pthread_mutex_trylock);
INTERNAL(pthread_mutex_unlock);
INTERNAL(pthread_rwlock_init);
INTERNAL(pthread_rwlock_destroy);
INTERNAL(pthread_rwlock_rdlock);
INTERNAL(pthread_rwlock_tryrdlock);
INTERNAL(pthread_rwlock_wrlock);
INTERNAL(pthread_rwlock_trywrlock);
INTERNAL(pthread_rwlock_unlock);

static struct timespec far, near;

static void set_deadlines(void)
{
    far = microseconds_from_now(CLOCK_REALTIME, PATIENTLY);
    near = microseconds_from_now(CLOCK_REALTIME, BRIEFLY);
}

#define OPERATION(function, ...)                                                                   \
    static int call_##function(void *object)                                                       \
    {                                                                                              \
        return function(object, ##__VA_ARGS__);                                                    \
    }

OPERATION(old_pthread_mutex_trylock)
OPERATION(old_pthread_mutex_timedlock, &far)
OPERATION(old_pthread_mutex_clocklock, CLOCK_REALTIME, &far)
OPERATION(pthread_mutex_timedlock, &far)
OPERATION(pthread_mutex_clocklock, CLOCK_REALTIME, &far)
OPERATION(internal_pthread_mutex_lock)
OPERATION(internal_pthread_mutex_trylock)
OPERATION(internal_pthread_mutex_unlock)
OPERATION(old_pthread_rwlock_rdlock)
OPERATION(old_pthread_rwlock_tryrdlock)
OPERATION(old_pthread_rwlock_timedrdlock, &far)
OPERATION(old_pthread_rwlock_clockrdlock, CLOCK_REALTIME, &far)
OPERATION(pthread_rwlock_timedrdlock, &far)
OPERATION(pthread_rwlock_clockrdlock, CLOCK_REALTIME, &far)
OPERATION(internal_pthread_rwlock_rdlock)
OPERATION(internal_pthread_rwlock_tryrdlock)
OPERATION(old_pthread_rwlock_wrlock)
OPERATION(old_pthread_rwlock_trywrlock)
OPERATION(old_pthread_rwlock_timedwrlock, &far)
OPERATION(old_pthread_rwlock_clockwrlock, CLOCK_REALTIME, &far)
OPERATION(pthread_rwlock_timedwrlock, &far)
OPERATION(pthread_rwlock_clockwrlock, CLOCK_REALTIME, &far)
OPERATION(internal_pthread_rwlock_wrlock)
OPERATION(internal_pthread_rwlock_trywrlock)
OPERATION(old_pthread_rwlock_unlock)
OPERATION(internal_pthread_rwlock_unlock)
OPERATION(mtx_lock)
OPERATION(mtx_trylock)
OPERATION(mtx_timedlock, &far)
OPERATION(mtx_unlock)
OPERATION(old_mtx_lock)
OPERATION(old_mtx_trylock)
OPERATION(old_mtx_timedlock, &far)
OPERATION(old_mtx_unlock)

enum {
    MUTEX,
    READ,
    WRITE,
    BLOCKS = 0,
};

static const struct spelling {
    int mode, when_busy;
    operation *acquire, *release;
} spellings[] = {
    {MUTEX, EBUSY, call_old_pthread_mutex_trylock, unlock},
    {MUTEX, BLOCKS, call_old_pthread_mutex_timedlock, unlock},
    {MUTEX, BLOCKS, call_old_pthread_mutex_clocklock, unlock},
    {MUTEX, BLOCKS, call_pthread_mutex_timedlock, unlock},
    {MUTEX, BLOCKS, call_pthread_mutex_clocklock, unlock},
    {MUTEX, BLOCKS, call_internal_pthread_mutex_lock, call_internal_pthread_mutex_unlock},
    {MUTEX, EBUSY, call_internal_pthread_mutex_trylock, unlock},
    /* Some libraries hand a mtx_t to pthread calls, since glibc makes them the same. */
    {MUTEX, BLOCKS, call_mtx_lock, call_mtx_unlock},
    {MUTEX, BLOCKS, call_mtx_timedlock, unlock},
    {MUTEX, thrd_busy, call_mtx_trylock, unlock},
    {MUTEX, BLOCKS, call_old_mtx_lock, call_old_mtx_unlock},
    {MUTEX, BLOCKS, call_old_mtx_timedlock, unlock},
    {MUTEX, thrd_busy, call_old_mtx_trylock, unlock},
    {READ, BLOCKS, call_old_pthread_rwlock_rdlock, call_old_pthread_rwlock_unlock},
    {READ, EBUSY, call_old_pthread_rwlock_tryrdlock, rw_unlock},
    {READ, BLOCKS, call_old_pthread_rwlock_timedrdlock, rw_unlock},
    {READ, BLOCKS, call_old_pthread_rwlock_clockrdlock, rw_unlock},
    {READ, BLOCKS, call_pthread_rwlock_timedrdlock, rw_unlock},
    {READ, BLOCKS, call_pthread_rwlock_clockrdlock, rw_unlock},
    {READ, BLOCKS, call_internal_pthread_rwlock_rdlock, call_internal_pthread_rwlock_unlock},
    {READ, EBUSY, call_internal_pthread_rwlock_tryrdlock, rw_unlock},
    {WRITE, BLOCKS, call_old_pthread_rwlock_wrlock, call_old_pthread_rwlock_unlock},
    {WRITE, EBUSY, call_old_pthread_rwlock_trywrlock, rw_unlock},
    {WRITE, BLOCKS, call_old_pthread_rwlock_timedwrlock, rw_unlock},
    {WRITE, BLOCKS, call_old_pthread_rwlock_clockwrlock, rw_unlock},
    {WRITE, BLOCKS, call_pthread_rwlock_timedwrlock, rw_unlock},
    {WRITE, BLOCKS, call_pthread_rwlock_clockwrlock, rw_unlock},
    {WRITE, BLOCKS, call_internal_pthread_rwlock_wrlock, call_internal_pthread_rwlock_unlock},
    {WRITE, EBUSY, call_internal_pthread_rwlock_trywrlock, rw_unlock},
};

static void meet_the_default_spelling(const struct spelling *spelling, struct actor *other)
{
    const struct lock_mode *mode = &lock_modes[spelling->mode];
    void *object = map_pages(PAGE);
    mode->warm(object);
    OK(mode->acquire_alone(object));
    begin(other, spelling->acquire, object);
    EXPECT(settle(other), spelling->when_busy != BLOCKS);
    OK(mode->release(object));
    EXPECT(finish(other), spelling->when_busy);
    if (spelling->when_busy != BLOCKS)
        OK(perform(other, spelling->acquire, object));
    EXPECT(mode->try_alone(object), EBUSY);

    struct actor *waiter = blocked_in(mode->acquire_alone, object);
    OK(perform(other, spelling->release, object));
    OK(finish(waiter));
    OK(perform(waiter, mode->release, object));
    retire(waiter);
}

SCENARIO(every_spelling_meets_the_default_one)
{
    set_deadlines();
    struct actor *other = new_actor();
    for (int i = 0; i < COUNT_OF(spellings); i++)
        meet_the_default_spelling(&spellings[i], other);
}

SCENARIO(every_spelling_of_init_and_destroy)
{
    union any_lock object;
    memset(&object, -1, sizeof object);
    OK(internal_pthread_mutex_init(&object.mutex, NULL));
    warm_mutex(&object);
    OK(lock(&object));
    EXPECT(internal_pthread_mutex_destroy(&object.mutex), EBUSY);
    OK(unlock(&object));
    OK(internal_pthread_mutex_destroy(&object.mutex));
    for (int old = 0; old <= 1; old++) {
        memset(&object, -1, sizeof object);
        OK((old ? old_pthread_rwlock_init : internal_pthread_rwlock_init)(&object.rwlock, NULL));
        warm_rwlock(&object);
        expect_working_rwlock(&object.rwlock);
        OK((old ? old_pthread_rwlock_destroy : internal_pthread_rwlock_destroy)(&object.rwlock));
    }
}

/* Before glibc 2.3.2 a condvar was smaller, and glibc keeps only a pointer in such an object. */
struct old_cond {
    void *pointer;
};

static struct gate gate = {.mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP};

static int await_ticket(int (*wait)(void *cond), void *cond)
{
    OK(lock(&gate.mutex));
    gate.arrived++;
    while (gate.tickets == 0)
        OK(wait(cond));
    gate.tickets--;
    return unlock(&gate.mutex);
}

struct waiting {
    operation *wait;
    void *cond;
};

static int wait_for_ticket(void *argument)
{
    struct waiting *waiting = argument;
    return await_ticket(waiting->wait, waiting->cond);
}

static void wake_with(operation *wait, operation *wake, void *cond)
{
    warm_mutex(&gate.mutex);
    gate.arrived = 0;
    struct waiting waiting = {wait, cond};
    struct actor *waiter = started_in(wait_for_ticket, &waiting);
    AWAIT(gate.arrived);
    OK(lock(&gate.mutex));
    gate.tickets++;
    OK(wake(cond));
    OK(unlock(&gate.mutex));
    OK(finish_and_retire(waiter));
}

OPERATION(old_pthread_cond_wait, &gate.mutex)
OPERATION(old_pthread_cond_timedwait, &gate.mutex, &far)
OPERATION(old_pthread_cond_signal)
OPERATION(old_pthread_cond_broadcast)
OPERATION(old_pthread_cond_clockwait, &gate.mutex, CLOCK_REALTIME, &far)
OPERATION(pthread_cond_clockwait, &gate.mutex, CLOCK_REALTIME, &far)
OPERATION(pthread_cond_signal)
OPERATION(cnd_wait, (mtx_t *)&gate.mutex)
OPERATION(cnd_timedwait, (mtx_t *)&gate.mutex, &far)
OPERATION(cnd_signal)
OPERATION(cnd_broadcast)
OPERATION(old_cnd_wait, (mtx_t *)&gate.mutex)
OPERATION(old_cnd_timedwait, (mtx_t *)&gate.mutex, &far)
OPERATION(old_cnd_signal)
OPERATION(old_cnd_broadcast)

SCENARIO(the_old_condvar_is_one_pointer)
{
    set_deadlines();
    void *cond = (struct old_cond *)((char *)map_pages(PAGE) + PAGE) - 1;
    wake_with(call_old_pthread_cond_wait, call_old_pthread_cond_signal, cond);
    OK(old_pthread_cond_destroy(cond));
    memset(cond, -1, sizeof(struct old_cond));
    OK(old_pthread_cond_init(cond, NULL));
    OK(old_pthread_cond_signal(cond));
    wake_with(call_old_pthread_cond_timedwait, call_old_pthread_cond_broadcast, cond);
    OK(lock(&gate.mutex));
    EXPECT(old_pthread_cond_timedwait(cond, &gate.mutex, &near), ETIMEDOUT);
    OK(unlock(&gate.mutex));
    OK(old_pthread_cond_destroy(cond));
}

SCENARIO_WITH(the_old_condvar_takes_only_default_attributes, COLD_ONLY)
{
    pthread_cond_t cond;
    pthread_condattr_t attributes;
    OK(pthread_condattr_init(&attributes));
    OK(old_pthread_cond_init(&cond, &attributes));
    OK(old_pthread_cond_destroy(&cond));
    OK(pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC));
    EXPECT(old_pthread_cond_init(&cond, &attributes), EINVAL);
    OK(pthread_condattr_init(&attributes));
    OK(pthread_condattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    EXPECT(old_pthread_cond_init(&cond, &attributes), EINVAL);
}

SCENARIO(every_spelling_of_the_condvar)
{
    set_deadlines();
    wake_with(call_old_pthread_cond_clockwait, call_cnd_signal, &gate.cond);
    wake_with(call_pthread_cond_clockwait, call_cnd_broadcast, &gate.cond);
    wake_with(call_pthread_cond_clockwait, call_old_cnd_signal, &gate.cond);
    wake_with(call_pthread_cond_clockwait, call_old_cnd_broadcast, &gate.cond);
    wake_with(call_cnd_wait, call_pthread_cond_signal, &gate.cond);
    wake_with(call_cnd_timedwait, call_pthread_cond_signal, &gate.cond);
    wake_with(call_old_cnd_wait, call_pthread_cond_signal, &gate.cond);
    wake_with(call_old_cnd_timedwait, call_pthread_cond_signal, &gate.cond);
}

SCENARIO(c11_result_codes)
{
    set_deadlines();
    for (int old = 0; old <= 1; old++) {
        for (int type = 0; type <= (mtx_timed | mtx_recursive); type++) {
            mtx_t mutex;
            cnd_t cond;
            memset(&mutex, -1, sizeof mutex);
            memset(&cond, -1, sizeof cond);
            EXPECT((old ? old_mtx_init : mtx_init)(&mutex, type), thrd_success);
            EXPECT((old ? old_cnd_init : cnd_init)(&cond), thrd_success);
            warm_mutex(&mutex);
            EXPECT(mtx_lock(&mutex), thrd_success);
            EXPECT(cnd_timedwait(&cond, &mutex, &near), thrd_timedout);
            EXPECT(cnd_timedwait(&cond, &mutex, &(struct timespec){0, -1}), thrd_error);
            EXPECT(elsewhere(call_mtx_trylock, &mutex), thrd_busy);
            bool recursive = type & mtx_recursive;
            EXPECT(mtx_timedlock(&mutex, &near), recursive ? thrd_success : thrd_timedout);
            if (recursive) {
                EXPECT(elsewhere(call_mtx_unlock, &mutex), thrd_error);
                EXPECT(mtx_unlock(&mutex), thrd_success);
            }
            EXPECT(mtx_unlock(&mutex), thrd_success);
            (old ? old_cnd_destroy : cnd_destroy)(&cond);
            (old ? old_mtx_destroy : mtx_destroy)(&mutex);
        }
    }
}
