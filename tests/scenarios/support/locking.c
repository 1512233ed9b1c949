#include "tests/scenarios/support/locking.h"

#include "tests/scenarios/support/call_sites.h"

/* A call site that loses too many biases stops granting them, so each warm-up gets its own. */
#define WARM_SITES 1024
enum {
    WARM_ACQUISITIONS = 6000
};

CALL_SITES(lock_from_site, pthread_mutex_lock, WARM_SITES)

int lock(void *mutex)
{
    return pthread_mutex_lock(mutex);
}

int try_lock(void *mutex)
{
    return pthread_mutex_trylock(mutex);
}

int lock_briefly(void *mutex)
{
    struct timespec deadline = microseconds_from_now(CLOCK_REALTIME, BRIEFLY);
    return pthread_mutex_timedlock(mutex, &deadline);
}

int unlock(void *mutex)
{
    return pthread_mutex_unlock(mutex);
}

int read_lock(void *rwlock)
{
    return pthread_rwlock_rdlock(rwlock);
}

int try_read(void *rwlock)
{
    return pthread_rwlock_tryrdlock(rwlock);
}

int read_briefly(void *rwlock)
{
    struct timespec deadline = microseconds_from_now(CLOCK_REALTIME, BRIEFLY);
    return pthread_rwlock_timedrdlock(rwlock, &deadline);
}

int write_lock(void *rwlock)
{
    return pthread_rwlock_wrlock(rwlock);
}

int try_write(void *rwlock)
{
    return pthread_rwlock_trywrlock(rwlock);
}

int write_briefly(void *rwlock)
{
    struct timespec deadline = microseconds_from_now(CLOCK_REALTIME, BRIEFLY);
    return pthread_rwlock_timedwrlock(rwlock, &deadline);
}

int rw_unlock(void *rwlock)
{
    return pthread_rwlock_unlock(rwlock);
}

static int pass(operation *acquire, operation *release, void *object)
{
    int error = acquire(object);
    return error ? error : release(object);
}

int pass_mutex(void *mutex)
{
    return pass(lock, unlock, mutex);
}

int probe_mutex(void *mutex)
{
    return pass(try_lock, unlock, mutex);
}

int pass_read(void *rwlock)
{
    return pass(read_lock, rw_unlock, rwlock);
}

int probe_read(void *rwlock)
{
    return pass(try_read, rw_unlock, rwlock);
}

int pass_write(void *rwlock)
{
    return pass(write_lock, rw_unlock, rwlock);
}

int probe_write(void *rwlock)
{
    return pass(try_write, rw_unlock, rwlock);
}

int warm_mutex(void *mutex)
{
    static atomic_int warm_ups;
    int site = warm_ups++ % WARM_SITES;
    for (int i = 0; warm_run && i < WARM_ACQUISITIONS; i++) {
        OK(lock_from_site(site, mutex));
        OK(unlock(mutex));
    }
    return 0;
}

int warm_rwlock(void *rwlock)
{
    for (int i = 0; warm_run && i < WARM_ACQUISITIONS; i++)
        OK(pass_read(rwlock));
    return 0;
}

void init_mutex(pthread_mutex_t *mutex, int type)
{
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_settype(&attributes, type));
    OK(pthread_mutex_init(mutex, &attributes));
}

static int destroy_mutex(void *mutex)
{
    return pthread_mutex_destroy(mutex);
}

static int destroy_rwlock(void *rwlock)
{
    return pthread_rwlock_destroy(rwlock);
}

const struct lock_mode lock_modes[LOCK_MODE_COUNT] = {
    {warm_mutex, lock, try_lock, unlock, destroy_mutex, lock, try_lock},
    {warm_rwlock, read_lock, try_read, rw_unlock, destroy_rwlock, write_lock, try_write},
    {warm_rwlock, write_lock, try_write, rw_unlock, destroy_rwlock, write_lock, try_write},
};

static int take_ticket_by(struct gate *gate, const struct timespec *deadline)
{
    OK(lock(&gate->mutex));
    gate->arrived++;
    while (gate->tickets == 0) {
        OK(deadline ? pthread_cond_timedwait(&gate->cond, &gate->mutex, deadline)
                    : pthread_cond_wait(&gate->cond, &gate->mutex));
    }
    gate->tickets--;
    return unlock(&gate->mutex);
}

int take_ticket(void *gate)
{
    return take_ticket_by(gate, NULL);
}

int take_ticket_timed(void *gate)
{
    struct timespec deadline = microseconds_from_now(CLOCK_REALTIME, PATIENTLY);
    return take_ticket_by(gate, &deadline);
}

int give_ticket(void *argument)
{
    struct gate *gate = argument;
    OK(lock(&gate->mutex));
    gate->tickets++;
    OK(pthread_cond_signal(&gate->cond));
    return unlock(&gate->mutex);
}

struct actor *waiting_at(struct gate *gate, operation *take)
{
    int earlier = gate->arrived;
    struct actor *actor = new_actor();
    OK(perform(actor, warm_mutex, &gate->mutex));
    begin(actor, take, gate);
    AWAIT(gate->arrived > earlier);
    CHECK(!settle(actor));
    return actor;
}

void expect_working_mutex(pthread_mutex_t *mutex)
{
    OK(try_lock(mutex));
    struct actor *other = new_actor();
    EXPECT(perform(other, try_lock, mutex), EBUSY);
    begin(other, pass_mutex, mutex);
    CHECK(!settle(other));
    OK(unlock(mutex));
    OK(finish_and_retire(other));
}

void expect_working_rwlock(pthread_rwlock_t *rwlock)
{
    struct actor *other = new_actor();
    OK(try_read(rwlock));
    OK(perform(other, probe_read, rwlock));
    EXPECT(perform(other, try_write, rwlock), EBUSY);
    begin(other, pass_write, rwlock);
    CHECK(!settle(other));
    OK(rw_unlock(rwlock));
    OK(finish(other));

    OK(try_write(rwlock));
    begin(other, pass_read, rwlock);
    CHECK(!settle(other));
    OK(rw_unlock(rwlock));
    OK(finish_and_retire(other));
}

void expect_working_gate(struct gate *gate)
{
    struct actor *waiter = waiting_at(gate, take_ticket);
    OK(give_ticket(gate));
    OK(finish_and_retire(waiter));
}

void expect_working_locks(void)
{
    struct gate gate = {0};
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    warm_mutex(&gate.mutex);
    expect_working_mutex(&gate.mutex);
    expect_working_gate(&gate);
    warm_rwlock(&rwlock);
    expect_working_rwlock(&rwlock);
}
