/*
 * The reentrant read-write lock. A thread holds the engine's lock at most once: for writing while
 * it has any write hold, else for reading while it has any read hold. Further holds are only
 * counted, so they never wait, and the last write release downgrades if read holds remain.
 */
#include "sync/read_holds.h"
#include "sync/rw.h"

struct reentrant_rw {
    struct rw rw;
    _Atomic lockstat_thread_t writer;
    uint32_t write_holds; /* the writer's to read and write */
};
SYNC_FITS(struct reentrant_rw, lockstat_rwlock_t);

static int acquire(const struct sync_steps *steps, struct reentrant_rw *lock, lockstat_wait_t wait,
                   uintptr_t site)
{
    /* A writer that waits for slots is not in the queue, so a fair lock has none. */
    bool fair = lock->rw.order == LOCKSTAT_FAIR;
    struct rwlock_options options = {
        .order = fair ? AQS_FAIR : AQS_BOUNDED, .slots = !fair, .first_hold = fair};
    return sync_acquire(steps, SYNC_CALL_AT(site, lock, &lock->rw.note, wait, .context = &options));
}

static int hold_again(uint32_t *holds)
{
    if (*holds == LOCKSTAT_HOLDS_MAX)
        return EOVERFLOW;
    ++*holds;
    return SYNC_REENTERED;
}

static int become_reader(struct reentrant_rw *lock, int result)
{
    if (result == 0 || result == SYNC_REENTERED)
        read_holds_add(lock);
    return result;
}

static int try_read(struct sync_call *call)
{
    struct reentrant_rw *lock = call->object;
    struct read_hold *hold = read_holds_find(lock);
    if (hold)
        return hold_again(&hold->count);
    if (!read_holds_reserve())
        return ENOMEM;
    return become_reader(lock, sync_is_me(&lock->writer) ? SYNC_REENTERED : rw_try_read(call));
}

static int await_read(struct sync_call *call, struct wait *wait)
{
    return become_reader(call->object, rw_await_read(call, wait));
}

static int become_writer(struct reentrant_rw *lock, int result)
{
    if (result == 0) {
        sync_set_owner(&lock->writer, sync_handle);
        lock->write_holds = 1;
    }
    return result;
}

static int try_write(struct sync_call *call)
{
    struct reentrant_rw *lock = call->object;
    if (sync_is_me(&lock->writer))
        return hold_again(&lock->write_holds);
    return read_holds_find(lock) ? EDEADLK : become_writer(lock, rw_try_write(call));
}

static int await_write(struct sync_call *call, struct wait *wait)
{
    return become_writer(call->object, rw_await_write(call, wait));
}

static const struct sync_steps reading = {PROBE_READ, try_read, await_read, NULL};
static const struct sync_steps writing = {PROBE_WRITE, try_write, await_write, NULL};

int lockstat_rwlock_init(lockstat_rwlock_t *lock, unsigned order)
{
    if (!sync_order_is_valid(order))
        return EINVAL;
    *lock = (lockstat_rwlock_t)LOCKSTAT_RWLOCK_INIT(order);
    sync_initialised(SYNC_SITE, lock, &((struct rw *)lock)->note);
    return 0;
}

int lockstat_rwlock_destroy(lockstat_rwlock_t *lock)
{
    return rw_destroy((struct rw *)lock);
}

int lockstat_rwlock_acquire_read(lockstat_rwlock_t *lock, lockstat_wait_t wait)
{
    struct reentrant_rw *own = (struct reentrant_rw *)lock;
    struct thread *self = sync_quick_thread;
    if (likely(self && sync_wait_is_plain(wait) && !read_holds_find(own) && read_holds_reserve() &&
               rwlock_read_quick(&own->rw.lock, self)))
        return become_reader(own, 0);
    return acquire(&reading, own, wait, SYNC_SITE);
}

int lockstat_rwlock_acquire_write(lockstat_rwlock_t *lock, lockstat_wait_t wait)
{
    struct reentrant_rw *own = (struct reentrant_rw *)lock;
    if (likely(sync_quick_thread && sync_wait_is_plain(wait) && rwlock_write_quick(&own->rw.lock)))
        return become_writer(own, 0);
    return acquire(&writing, own, wait, SYNC_SITE);
}

int lockstat_rwlock_release_read(lockstat_rwlock_t *lock)
{
    struct reentrant_rw *own = (struct reentrant_rw *)lock;
    struct read_hold *hold = read_holds_find(own);
    if (unlikely(!hold))
        return EPERM;
    if (unlikely(--hold->count))
        return 0;
    read_holds_remove(hold);
    return unlikely(sync_is_me(&own->writer)) ? 0 : rw_release(&own->rw);
}

static int release_write(struct reentrant_rw *lock)
{
    if (unlikely(!sync_is_me(&lock->writer)))
        return EPERM;
    if (unlikely(--lock->write_holds))
        return 0;
    sync_set_owner(&lock->writer, LOCKSTAT_NO_THREAD);
    if (likely(!read_holds_find(lock)))
        return rw_release(&lock->rw);
    REACHED("downgraded");
    rwlock_downgrade(&lock->rw.lock);
    return 0;
}

int lockstat_rwlock_release_write(lockstat_rwlock_t *lock)
{
    return release_write((struct reentrant_rw *)lock);
}

int lockstat_rwlock_downgrade(lockstat_rwlock_t *lock)
{
    struct reentrant_rw *own = (struct reentrant_rw *)lock;
    if (!sync_is_me(&own->writer))
        return EPERM;
    int error = acquire(&reading, own, LOCKSTAT_FOREVER, SYNC_SITE);
    return error ? error : release_write(own);
}

lockstat_thread_t lockstat_rwlock_writer(const lockstat_rwlock_t *lock)
{
    return ((const struct reentrant_rw *)lock)->writer;
}

unsigned lockstat_rwlock_read_holds(const lockstat_rwlock_t *lock)
{
    const struct read_hold *hold = read_holds_find(lock);
    return hold ? hold->count : 0;
}

unsigned lockstat_rwlock_write_holds(const lockstat_rwlock_t *lock)
{
    const struct reentrant_rw *own = (const struct reentrant_rw *)lock;
    return sync_is_me(&own->writer) ? own->write_holds : 0;
}

unsigned lockstat_rwlock_queue_length(lockstat_rwlock_t *lock)
{
    struct queue *queue = &((struct rw *)lock)->lock.queue;
    uint64_t state = state_of(queue_load(queue, RWLOCK_WRITERS | RWLOCK_GATE));
    uint64_t awaiting_slots = state & RWLOCK_SLOTTED ? state & RWLOCK_WRITERS : 0;
    return sync_queue_length(queue) + (unsigned)(awaiting_slots / RWLOCK_WRITERS_ONE);
}
