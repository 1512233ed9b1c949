/* A child keeps what the forking thread held, and has no waiters and no other bias owners. */
#include "tests/scenarios/support/locking.h"

#include <spawn.h>

enum {
    FORKS = 12,
    BUSY_THREADS = 3,
    ROUNDS_PER_THREAD = 4096, /* and then one is started and ended, with a bias to revoke */
};

#define IN_CHILD(statements)                                                                       \
    do {                                                                                           \
        pid_t child = fork_child();                                                                \
        if (child == 0) {                                                                          \
            statements;                                                                            \
            _exit(0);                                                                              \
        }                                                                                          \
        expect_clean_exit(child);                                                                  \
    } while (0)

static struct gate gate;
static pthread_mutex_t *const mutex = &gate.mutex;
static pthread_rwlock_t rwlock;

static void release_and_use(void)
{
    EXPECT(elsewhere(try_lock, mutex), EBUSY);
    EXPECT(elsewhere(try_write, &rwlock), EBUSY);
    OK(unlock(mutex));
    OK(rw_unlock(&rwlock));
    expect_working_mutex(mutex);
    expect_working_rwlock(&rwlock);
}

static void fork_again_then_release(void)
{
    IN_CHILD(release_and_use());
    release_and_use();
}

SCENARIO(the_child_keeps_what_the_forking_thread_held)
{
    warm_mutex(mutex);
    warm_rwlock(&rwlock);
    OK(lock(mutex));
    OK(read_lock(&rwlock));
    IN_CHILD(fork_again_then_release());
    release_and_use();
}

static void unlock_and_use(void)
{
    OK(unlock(mutex));
    OK(pass_mutex(mutex));
    expect_working_mutex(mutex);
}

static void queue_then_unlock(void)
{
    struct actor *waiter = blocked_in(pass_mutex, mutex);
    OK(unlock(mutex));
    OK(finish_and_retire(waiter));
}

SCENARIO(the_child_has_no_mutex_waiters)
{
    warm_mutex(mutex);
    OK(lock(mutex));
    struct actor *first = blocked_in(pass_mutex, mutex);
    struct actor *second = blocked_in(pass_mutex, mutex);
    sleep_microseconds(LONG_WAIT);
    IN_CHILD(unlock_and_use());
    IN_CHILD(queue_then_unlock());
    OK(unlock(mutex));
    OK(finish_and_retire(first));
    OK(finish_and_retire(second));
}

SCENARIO(the_child_has_no_condvar_waiters)
{
    struct actor *waiter = waiting_at(&gate, take_ticket);
    IN_CHILD(OK(pthread_cond_broadcast(&gate.cond)); expect_working_mutex(mutex));
    IN_CHILD(OK(pthread_cond_init(&gate.cond, NULL)); expect_working_gate(&gate));

    OK(lock(mutex));
    gate.tickets = 1;
    OK(pthread_cond_signal(&gate.cond));
    sleep_microseconds(LONG_WAIT);
    IN_CHILD(unlock_and_use());
    OK(unlock(mutex));
    OK(finish_and_retire(waiter));
}

static void initialise_and_use(void)
{
    OK(pthread_mutex_init(mutex, NULL));
    rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
    warm_mutex(mutex);
    warm_rwlock(&rwlock);
    OK(pass_mutex(mutex));
    OK(pass_read(&rwlock));
    expect_working_mutex(mutex);
    expect_working_rwlock(&rwlock);
}

static int hold_both(void *unused)
{
    (void)unused;
    warm_mutex(mutex);
    warm_rwlock(&rwlock);
    OK(lock(mutex));
    return read_lock(&rwlock);
}

static void fork_and_initialise_with_and_without_waiters(void)
{
    IN_CHILD(initialise_and_use());
    blocked_in(pass_mutex, mutex);
    blocked_in(pass_write, &rwlock);
    IN_CHILD(initialise_and_use());
}

SCENARIO(the_child_initialises_what_it_held)
{
    OK(hold_both(NULL));
    fork_and_initialise_with_and_without_waiters();
}

SCENARIO(the_child_initialises_what_another_thread_held)
{
    OK(perform(new_actor(), hold_both, NULL));
    fork_and_initialise_with_and_without_waiters();
}

SCENARIO(what_another_thread_held_stays_held)
{
    OK(perform(new_actor(), hold_both, NULL));
    IN_CHILD(EXPECT(lock_briefly(mutex), ETIMEDOUT); release_and_use());
}

SCENARIO(what_another_thread_only_used_is_free)
{
    struct actor *user = new_actor();
    OK(perform(user, warm_mutex, mutex));
    OK(perform(user, warm_rwlock, &rwlock));
    IN_CHILD(expect_working_mutex(mutex); expect_working_rwlock(&rwlock));
}

static void use_a_copy(void)
{
    pthread_mutex_t *copy = memcpy(map_pages(PAGE), mutex, sizeof(pthread_mutex_t));
    OK(lock(mutex));
    expect_working_mutex(copy);
}

SCENARIO(the_child_copies_a_lock)
{
    OK(perform(new_actor(), warm_mutex, mutex));
    IN_CHILD(use_a_copy());
}

SCENARIO(a_thread_of_the_child_does_not_own_a_checked_mutex)
{
    static const int types[] = {PTHREAD_MUTEX_ERRORCHECK, PTHREAD_MUTEX_RECURSIVE};
    for (int i = 0; i < COUNT_OF(types); i++) {
        init_mutex(mutex, types[i]);
        warm_mutex(mutex);
        OK(lock(mutex));
        IN_CHILD(EXPECT(elsewhere(unlock, mutex), EPERM);
                 EXPECT(elsewhere(try_lock, mutex), EBUSY));
        OK(unlock(mutex));
    }
}

static void lock_for_fork(void)
{
    OK(lock(mutex));
}

static void unlock_after_fork(void)
{
    OK(unlock(mutex));
}

static atomic_bool stopping;
static atomic_int under_way;

static int stay_busy(void *unused)
{
    (void)unused;
    for (int i = 0; !stopping; i++) {
        pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
        OK(pass_mutex(mutex));
        OK(i % 2 ? pass_read(&rwlock) : pass_write(&rwlock));
        if (i % ROUNDS_PER_THREAD == 0)
            OK(elsewhere(warm_mutex, &own) + pass_mutex(&own));
        under_way += i == 0;
    }
    return 0;
}

static void fork_while_busy(void)
{
    struct actor *busy[BUSY_THREADS];
    for (int i = 0; i < BUSY_THREADS; i++)
        busy[i] = new_actor();
    for (int round = 1; round <= FORKS; round++) {
        stopping = false;
        for (int i = 0; i < BUSY_THREADS; i++)
            begin(busy[i], stay_busy, NULL);
        AWAIT(under_way == round * BUSY_THREADS);
        pid_t child = fork_child();
        if (child == 0) {
            expect_working_mutex(mutex);
            expect_working_locks();
            _exit(0);
        }
        stopping = true;
        for (int i = 0; i < BUSY_THREADS; i++)
            OK(finish(busy[i]));
        expect_clean_exit(child);
    }
}

/* Handlers registered this early run in the child before any library's. */
BEFORE_CONSTRUCTORS(name)
{
    if (strstr(name, "registered_first"))
        OK(pthread_atfork(lock_for_fork, unlock_after_fork, unlock_after_fork));
}

SCENARIO(fork_handlers_under_load)
{
    OK(pthread_atfork(lock_for_fork, unlock_after_fork, unlock_after_fork));
    fork_while_busy();
}

SCENARIO(fork_handlers_registered_first)
{
    fork_while_busy();
}

SCENARIO(a_fork_that_runs_no_handlers)
{
    warm_mutex(mutex);
    OK(lock(mutex));
    struct actor *waiter = blocked_in(pass_mutex, mutex);
    sleep_microseconds(LONG_WAIT);
    pid_t child = _Fork();
    if (child == 0) {
        alarm(PATIENTLY / 1000000);
        OK(unlock(mutex));
        _exit(pass_mutex(mutex));
    }
    expect_clean_exit(child);
    OK(unlock(mutex));
    OK(finish_and_retire(waiter));
}

SCENARIO(spawning_leaves_the_parent_as_it_was)
{
    OK(hold_both(NULL));
    pid_t child;
    OK(posix_spawnp(&child, "true", NULL, NULL, (char *[]){"true", NULL}, environ));
    expect_clean_exit(child);
    release_and_use();
}

static int lock_in_a_vfork_child(void *object)
{
    /* NOLINTBEGIN(clang-analyzer-*fork): as a child does that calls malloc before exec. */
    pid_t child = vfork();
    if (child == 0)
        _exit(pass_mutex(object));
    /* NOLINTEND(clang-analyzer-*fork) */
    expect_clean_exit(child);
    return 0;
}

/* The child borrows the thread's storage, and must not leave its own identity there. */
SCENARIO(the_first_lock_call_is_in_a_vfork_child)
{
    lock_in_a_vfork_child(mutex);
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST));
    OK(pthread_mutex_init(mutex, &attributes));
    OK(lock(mutex));
    EXPECT(pthread_cond_timedwait(&gate.cond, mutex, &(struct timespec){0}), ETIMEDOUT);
    OK(unlock(mutex));
    expect_working_locks();
}
