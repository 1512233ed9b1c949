/* A lock is only the bytes of the caller's object, which the caller may zero, move or unmap. */
#include "tests/scenarios/support/locking.h"

enum {
    FILLER = 0xa5,
    MUTEX_KIND_BYTE = 16,
    RWLOCK_KIND_BYTE = 48,
    SHARERS = 3,
    SHARED_OBJECTS = 100,
    WAITERS = 4,
    BROADCAST_ROUNDS = 5,
};

SCENARIO(state_stays_inside_the_object)
{
    struct {
        _Alignas(8) unsigned char before[64];
        union any_lock lock;
        unsigned char after[64];
    } area, untouched;
    memset(&untouched, FILLER, sizeof untouched);
    area = untouched;
    OK(pthread_mutex_init(&area.lock.mutex, NULL));
    warm_mutex(&area.lock.mutex);
    expect_working_mutex(&area.lock.mutex);
    OK(pthread_mutex_destroy(&area.lock.mutex));
    memset(&area.lock, FILLER, sizeof(pthread_mutex_t));
    OK(memcmp((char *)&area, (char *)&untouched, sizeof area));

    OK(pthread_rwlock_init(&area.lock.rwlock, NULL));
    warm_rwlock(&area.lock.rwlock);
    expect_working_rwlock(&area.lock.rwlock);
    OK(pthread_rwlock_destroy(&area.lock.rwlock));
    memset(&area.lock, FILLER, sizeof(pthread_rwlock_t));
    OK(memcmp((char *)&area, (char *)&untouched, sizeof area));
}

static pthread_mutex_t edge_mutex;

static int wait_once(void *cond)
{
    OK(lock(&edge_mutex));
    OK(pthread_cond_wait(cond, &edge_mutex));
    return unlock(&edge_mutex);
}

SCENARIO(objects_at_the_edges_of_a_page)
{
    for (int at_end = 0; at_end <= 1; at_end++) {
        pthread_mutex_t *mutexes = (void *)((char *)map_pages(PAGE) + (at_end ? PAGE : 0));
        warm_mutex(mutexes - at_end);
        expect_working_mutex(mutexes - at_end);
        pthread_rwlock_t *rwlocks = (void *)((char *)map_pages(PAGE) + (at_end ? PAGE : 0));
        warm_rwlock(rwlocks - at_end);
        expect_working_rwlock(rwlocks - at_end);
        pthread_cond_t *conds = (void *)((char *)map_pages(PAGE) + (at_end ? PAGE : 0));
        struct actor *waiter = blocked_in(wait_once, conds - at_end);
        AWAIT(pthread_cond_signal(conds - at_end) == 0 && has_finished(waiter));
        OK(finish_and_retire(waiter));
    }
}

SCENARIO(all_zeroes_is_a_lock)
{
    expect_working_locks();
}

SCENARIO(initialised_over_garbage)
{
    struct gate gate = {0};
    memset(&gate.mutex, FILLER, sizeof gate.mutex);
    memset(&gate.cond, FILLER, sizeof gate.cond);
    OK(pthread_mutex_init(&gate.mutex, NULL));
    OK(pthread_cond_init(&gate.cond, NULL));
    expect_working_gate(&gate);
}

static pthread_mutex_t *mutex_with_kind_byte(int kind)
{
    unsigned char *bytes = map_pages(PAGE);
    bytes[MUTEX_KIND_BYTE] = kind;
    warm_mutex(bytes);
    return (pthread_mutex_t *)bytes;
}

SCENARIO(a_mutex_kind_is_at_byte_16)
{
    static const int relocked[] = {[PTHREAD_MUTEX_NORMAL] = ETIMEDOUT,
                                   [PTHREAD_MUTEX_RECURSIVE] = 0,
                                   [PTHREAD_MUTEX_ERRORCHECK] = EDEADLK,
                                   [PTHREAD_MUTEX_ADAPTIVE_NP] = ETIMEDOUT};
    for (int kind = 0; kind < COUNT_OF(relocked); kind++) {
        pthread_mutex_t *mutex = mutex_with_kind_byte(kind);
        OK(lock(mutex));
        EXPECT(lock_briefly(mutex), relocked[kind]);
        if (relocked[kind] == 0)
            OK(unlock(mutex));
        OK(unlock(mutex));
        expect_working_mutex(mutex);
    }
}

SCENARIO(a_rwlock_kind_is_at_byte_48)
{
    unsigned char *rwlock = map_pages(PAGE);
    rwlock[RWLOCK_KIND_BYTE] = PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
    warm_rwlock(rwlock);
    OK(read_lock(rwlock));
    struct actor *writer = blocked_in(pass_write, rwlock);
    AWAIT(elsewhere(probe_read, rwlock) == EBUSY);
    OK(rw_unlock(rwlock));
    OK(finish_and_retire(writer));
}

struct counted {
    union any_lock lock;
    const struct lock_mode *mode;
    int references;
};

static int drop_reference(void *argument)
{
    struct counted *object = argument;
    const struct lock_mode *mode = object->mode;
    OK(mode->acquire_alone(&object->lock));
    bool last = --object->references == 0;
    OK(mode->release(&object->lock));
    if (last) {
        OK(mode->destroy(&object->lock));
        unmap_pages(object, PAGE);
    }
    return 0;
}

SCENARIO(unmapped_right_after_unlock)
{
    struct actor *sharers[SHARERS];
    for (int i = 0; i < SHARERS; i++)
        sharers[i] = new_actor();
    for (int round = 0; round < SHARED_OBJECTS; round++) {
        struct counted *object = map_pages(PAGE);
        const struct lock_mode *mode = &lock_modes[round % LOCK_MODE_COUNT];
        *object = (struct counted){.mode = mode, .references = SHARERS};
        mode->warm(&object->lock);
        OK(mode->acquire(&object->lock));
        for (int i = 0; i < SHARERS; i++)
            begin(sharers[i], drop_reference, object);
        if (round % 2)
            settle(sharers[0]);
        OK(mode->release(&object->lock));
        for (int i = 0; i < SHARERS; i++)
            OK(finish(sharers[i]));
    }
}

SCENARIO(unmapped_undestroyed_before_its_user_exits)
{
    FOR_EACH_MODE (mode) {
        for (int held = 0; held <= 1; held++) {
            void *object = map_pages(PAGE);
            struct actor *user = new_actor();
            OK(perform(user, mode->warm, object));
            if (held)
                OK(perform(user, mode->acquire, object));
            unmap_pages(object, PAGE);
            OK(perform(user, pass_mutex, &edge_mutex));
            retire(user);
        }
    }
    expect_working_locks();
}

struct event {
    pthread_mutex_t mutex;
    pthread_cond_t *cond; /* NULL once it has happened */
    long patience;        /* microseconds for each wait, or 0 for no limit */
    atomic_int arrived;
};

static int await_event(void *argument)
{
    struct event *event = argument;
    OK(lock(&event->mutex));
    event->arrived++;
    while (event->cond) {
        struct timespec deadline = microseconds_from_now(CLOCK_REALTIME, event->patience);
        int error = event->patience ? pthread_cond_timedwait(event->cond, &event->mutex, &deadline)
                                    : pthread_cond_wait(event->cond, &event->mutex);
        CHECK(error == 0 || error == ETIMEDOUT);
    }
    return unlock(&event->mutex);
}

static void broadcast_and_unmap(long patience, bool holding)
{
    pthread_cond_t *cond = map_pages(PAGE);
    struct event event = {.cond = cond, .patience = patience};
    warm_mutex(&event.mutex);
    struct actor *waiters[WAITERS];
    for (int i = 0; i < WAITERS; i++)
        waiters[i] = started_in(await_event, &event);
    AWAIT(event.arrived == WAITERS);
    OK(lock(&event.mutex));
    event.cond = NULL;
    if (!holding)
        OK(unlock(&event.mutex));
    OK(pthread_cond_broadcast(cond));
    OK(pthread_cond_destroy(cond));
    unmap_pages(cond, PAGE);
    if (holding) {
        sleep_microseconds(BRIEFLY); /* so that short waits expire with the condvar gone */
        OK(unlock(&event.mutex));
    }
    for (int i = 0; i < WAITERS; i++)
        OK(finish_and_retire(waiters[i]));
}

static void broadcast_and_unmap_with_each_patience(bool holding)
{
    static const long patience[] = {0, PATIENTLY, BRIEFLY / 2, 20};
    for (int round = 0; round < BROADCAST_ROUNDS * COUNT_OF(patience); round++)
        broadcast_and_unmap(patience[round % COUNT_OF(patience)], holding);
}

SCENARIO(condvar_unmapped_right_after_broadcast)
{
    broadcast_and_unmap_with_each_patience(false);
}

SCENARIO(condvar_unmapped_while_the_mutex_is_held)
{
    broadcast_and_unmap_with_each_patience(true);
}

static void expect_working(const struct lock_mode *mode, union any_lock *object)
{
    if (mode->release == unlock)
        expect_working_mutex(&object->mutex);
    else
        expect_working_rwlock(&object->rwlock);
}

static void *move(void *object)
{
    void *moved = memcpy(map_pages(PAGE), object, PAGE);
    unmap_pages(object, PAGE);
    return moved;
}

SCENARIO(moved_while_unlocked)
{
    FOR_EACH_MODE (mode) {
        void *object = map_pages(PAGE);
        mode->warm(object);
        object = move(object);
        expect_working(mode, object);
        expect_working(mode, move(object));
    }
    struct gate *gate = map_pages(PAGE);
    expect_working_gate(gate);
    expect_working_gate(move(gate));
}

/* As realloc does to an object whose lock protects the resize. */
SCENARIO(moved_while_held_then_released)
{
    FOR_EACH_MODE (mode) {
        void *object = map_pages(PAGE);
        mode->warm(object);
        OK(mode->acquire(object));
        object = move(object);
        OK(mode->release(object));
        expect_working(mode, object);
    }
}

SCENARIO(a_copy_is_another_lock)
{
    FOR_EACH_MODE (mode) {
        union any_lock original = {.rwlock = PTHREAD_RWLOCK_INITIALIZER};
        mode->warm(&original);
        union any_lock copy = original;
        OK(mode->acquire(&original));
        expect_working(mode, &copy);
        EXPECT(elsewhere(mode->try_alone, &original), EBUSY);
        OK(mode->release(&original));
        expect_working(mode, &original);
    }
}

static void initialise_again(const struct lock_mode *mode, union any_lock *object, bool by_call)
{
    if (!by_call)
        memset(object, 0, sizeof *object);
    else if (mode->release == unlock)
        OK(pthread_mutex_init(&object->mutex, NULL));
    else
        OK(pthread_rwlock_init(&object->rwlock, NULL));
}

/* The second life is warmed too: what the first left in its thread must not count for it. */
static void live_twice(bool held, bool same_thread)
{
    FOR_EACH_MODE (mode) {
        for (int by_call = 0; by_call <= 1; by_call++) {
            union any_lock *object = map_pages(PAGE);
            struct actor *first = new_actor();
            struct actor *second = same_thread ? first : new_actor();
            OK(perform(first, mode->warm, object));
            if (held)
                OK(perform(first, mode->acquire, object));
            initialise_again(mode, object, by_call);
            OK(perform(second, mode->warm, object));
            OK(perform(second, mode->try_acquire, object));
            OK(perform(second, mode->release, object));
            expect_working(mode, object);
        }
    }
}

SCENARIO(initialised_again_while_unlocked)
{
    live_twice(false, true);
}

SCENARIO(initialised_again_while_held)
{
    live_twice(true, true);
}

SCENARIO(initialised_again_while_another_thread_holds_it)
{
    live_twice(true, false);
}

SCENARIO(an_address_changes_its_kind)
{
    union any_lock object;
    init_mutex(&object.mutex, PTHREAD_MUTEX_RECURSIVE);
    warm_mutex(&object);
    init_mutex(&object.mutex, PTHREAD_MUTEX_ERRORCHECK);
    warm_mutex(&object);
    OK(lock(&object));
    EXPECT(lock(&object), EDEADLK);
    OK(unlock(&object));
    OK(pthread_rwlock_init(&object.rwlock, NULL));
    warm_rwlock(&object);
    expect_working_rwlock(&object.rwlock);
    init_mutex(&object.mutex, PTHREAD_MUTEX_NORMAL);
    expect_working_mutex(&object.mutex);
}
