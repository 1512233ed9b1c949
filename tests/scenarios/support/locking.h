/* The lock calls as operations for actors, and the checks that most scenarios end with. */
#ifndef TESTS_SCENARIOS_SUPPORT_LOCKING_H
#define TESTS_SCENARIOS_SUPPORT_LOCKING_H

#include "tests/scenarios/support/actor.h"

enum {
    BRIEFLY = 500,       /* microseconds, for a wait that is meant to time out */
    LONG_WAIT = 10000,   /* past any limit on how long a waiter is passed over */
    PATIENTLY = 50000000 /* for one that is not */
};

operation lock, try_lock, lock_briefly, unlock;
operation read_lock, try_read, read_briefly, write_lock, try_write, write_briefly, rw_unlock;
/* Each takes the lock and, if that worked, releases it. */
operation pass_mutex, probe_mutex, pass_read, probe_read, pass_write, probe_write;
/* In a warm run these make the lock the calling thread's favourite; in a cold one, nothing. */
operation warm_mutex, warm_rwlock;

void init_mutex(pthread_mutex_t *mutex, int type);

/* A mutex, a read lock or a write lock, for the scenarios that apply to all three. */
struct lock_mode {
    operation *warm, *acquire, *try_acquire, *release, *destroy;
    operation *acquire_alone, *try_alone; /* the calls that any holder keeps out */
};
union any_lock {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
};
enum {
    LOCK_MODE_COUNT = 3
};
extern const struct lock_mode lock_modes[LOCK_MODE_COUNT];
#define FOR_EACH_MODE(mode)                                                                        \
    for (const struct lock_mode *(mode) = lock_modes; (mode) < lock_modes + LOCK_MODE_COUNT;       \
         (mode)++)

/* A counting semaphore made of a mutex and a condvar. All zeroes is valid. */
struct gate {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    int tickets;
    atomic_int arrived;
};
operation take_ticket, take_ticket_timed, give_ticket;
/* A new actor that is asleep on the gate's condvar. */
struct actor *waiting_at(struct gate *gate, operation *take);

/* The object is free, keeps others out, and wakes a sleeper. */
void expect_working_mutex(pthread_mutex_t *mutex);
void expect_working_rwlock(pthread_rwlock_t *rwlock);
void expect_working_gate(struct gate *gate);
/* All three, on new objects. */
void expect_working_locks(void);

#endif
