/*
 * A rwlock and a sequence lock. The version is odd from just after a writer has acquired until
 * just before it releases, and a stamp is a version with a mode in its low bits.
 *
 * Why validation is sound in C11. A writer makes the version odd, runs a release fence, and stores
 * data. A reader loads data, runs an acquire fence, and loads the version. If it loaded anything
 * that the writer stored, the fences synchronise, so it sees the odd version or a later one. And
 * the stamp's acquire load pairs with the release store that ended the write before.
 */
#include "sync/rw.h"

enum mode {
    MODE_NONE,
    MODE_OPTIMISTIC,
    MODE_READ,
    MODE_WRITE,
    MODE_COUNT,
};

struct stamped {
    struct rw rw;
    _Atomic uint64_t version;
};
SYNC_FITS(struct stamped, lockstat_stamped_t);

static uint64_t version_of(const struct stamped *lock)
{
    /* Relaxed: the caller holds the lock, or has its own fence. */
    return atomic_load_explicit(&lock->version, memory_order_relaxed);
}

static lockstat_stamp_t stamp_of(uint64_t version, enum mode mode)
{
    return version * MODE_COUNT + mode;
}

static enum mode mode_of(lockstat_stamp_t stamp)
{
    return stamp % MODE_COUNT;
}

static bool is_current(const struct stamped *lock, lockstat_stamp_t stamp)
{
    atomic_thread_fence(memory_order_acquire);
    return mode_of(stamp) != MODE_NONE && stamp == stamp_of(version_of(lock), mode_of(stamp));
}

/* Read stamps of one version are all alike, so one is good for as long as anybody reads. */
static bool is_held(struct stamped *lock, lockstat_stamp_t stamp)
{
    uint64_t holders = mode_of(stamp) == MODE_WRITE ? RWLOCK_WRITER : RWLOCK_READERS;
    return mode_of(stamp) >= MODE_READ && is_current(lock, stamp) &&
           (rwlock_word(&lock->rw.lock) & IN_WORD(holders));
}

static lockstat_stamp_t begin_write(struct stamped *lock)
{
    uint64_t version = version_of(lock) + 1;
    RACE("write not yet announced");
    atomic_store_explicit(&lock->version, version, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    return stamp_of(version, MODE_WRITE);
}

/* Returns the version that follows the hold, which the caller has yet to release. */
static uint64_t end_hold(struct stamped *lock, lockstat_stamp_t stamp)
{
    uint64_t version = version_of(lock);
    if (mode_of(stamp) == MODE_WRITE)
        atomic_store_explicit(&lock->version, ++version, memory_order_release);
    RACE("stamp ended");
    return version;
}

/* No slots: a reader in one could not convert, and those who need to scale read optimistically. */
static int acquire(const struct sync_steps *steps, struct stamped *lock, lockstat_wait_t wait,
                   uintptr_t site)
{
    struct rwlock_options options = {.order = AQS_BOUNDED, .first_hold = true};
    return sync_acquire(steps, SYNC_CALL_AT(site, lock, &lock->rw.note, wait, .context = &options));
}

static const struct sync_steps reading = {PROBE_READ, rw_try_read, rw_await_read, NULL};
static const struct sync_steps writing = {PROBE_WRITE, rw_try_write, rw_await_write, NULL};

int lockstat_stamped_init(lockstat_stamped_t *lock)
{
    *lock = (lockstat_stamped_t)LOCKSTAT_STAMPED_INIT;
    sync_initialised(SYNC_SITE, lock, &((struct rw *)lock)->note);
    return 0;
}

int lockstat_stamped_destroy(lockstat_stamped_t *lock)
{
    return rw_destroy((struct rw *)lock);
}

lockstat_stamp_t lockstat_stamped_optimistic(const lockstat_stamped_t *lock)
{
    uint64_t version =
        atomic_load_explicit(&((const struct stamped *)lock)->version, memory_order_acquire);
    return version & 1 ? 0 : stamp_of(version, MODE_OPTIMISTIC);
}

bool lockstat_stamped_validate(const lockstat_stamped_t *lock, lockstat_stamp_t stamp)
{
    return is_current((const struct stamped *)lock, stamp);
}

int lockstat_stamped_acquire_read(lockstat_stamped_t *lock, lockstat_stamp_t *stamp,
                                  lockstat_wait_t wait)
{
    struct stamped *own = (struct stamped *)lock;
    struct thread *self = sync_quick_thread;
    bool quick = self && sync_wait_is_plain(wait) && rwlock_read_quick(&own->rw.lock, self);
    int error = likely(quick) ? 0 : acquire(&reading, own, wait, SYNC_SITE);
    *stamp = error ? 0 : stamp_of(version_of(own), MODE_READ);
    return error;
}

int lockstat_stamped_acquire_write(lockstat_stamped_t *lock, lockstat_stamp_t *stamp,
                                   lockstat_wait_t wait)
{
    struct stamped *own = (struct stamped *)lock;
    bool quick = sync_quick_thread && sync_wait_is_plain(wait) && rwlock_write_quick(&own->rw.lock);
    int error = likely(quick) ? 0 : acquire(&writing, own, wait, SYNC_SITE);
    *stamp = error ? 0 : begin_write(own);
    return error;
}

int lockstat_stamped_release(lockstat_stamped_t *lock, lockstat_stamp_t stamp)
{
    struct stamped *own = (struct stamped *)lock;
    if (!is_held(own, stamp))
        return EPERM;
    end_hold(own, stamp);
    return rw_release(&own->rw);
}

static bool is_convertible(struct stamped *lock, lockstat_stamp_t stamp)
{
    return mode_of(stamp) == MODE_OPTIMISTIC ? is_current(lock, stamp) : is_held(lock, stamp);
}

/* Takes the lock for an optimistic reader, provided that no write has come first. */
static int acquire_unchanged(const struct sync_steps *steps, struct stamped *lock,
                             lockstat_stamp_t stamp, uintptr_t site)
{
    RACE("stamp checked, lock not yet taken");
    int error = acquire(steps, lock, LOCKSTAT_TRY, site);
    if (is_current(lock, stamp))
        return error;
    REACHED("stamp went stale while converting");
    if (!error)
        rw_release(&lock->rw);
    return ESTALE;
}

static int try_upgrade(struct sync_call *call)
{
    return rwlock_try_upgrade(&((struct rw *)call->object)->lock) ? SYNC_REENTERED : EBUSY;
}

int lockstat_stamped_to_write(lockstat_stamped_t *lock, lockstat_stamp_t *stamp)
{
    static const struct sync_steps upgrading = {PROBE_WRITE, try_upgrade, NULL, NULL};
    struct stamped *own = (struct stamped *)lock;
    if (!is_convertible(own, *stamp))
        return ESTALE;
    if (mode_of(*stamp) == MODE_WRITE)
        return 0;
    int error = mode_of(*stamp) == MODE_READ ? acquire(&upgrading, own, LOCKSTAT_TRY, SYNC_SITE)
                                             : acquire_unchanged(&writing, own, *stamp, SYNC_SITE);
    if (!error)
        *stamp = begin_write(own);
    return error;
}

int lockstat_stamped_to_read(lockstat_stamped_t *lock, lockstat_stamp_t *stamp)
{
    struct stamped *own = (struct stamped *)lock;
    if (!is_convertible(own, *stamp))
        return ESTALE;
    int error = 0;
    if (mode_of(*stamp) == MODE_OPTIMISTIC) {
        error = acquire_unchanged(&reading, own, *stamp, SYNC_SITE);
    } else if (mode_of(*stamp) == MODE_WRITE) {
        end_hold(own, *stamp);
        rwlock_downgrade(&own->rw.lock);
    }
    if (!error)
        *stamp = stamp_of(version_of(own), MODE_READ);
    return error;
}

int lockstat_stamped_to_optimistic(lockstat_stamped_t *lock, lockstat_stamp_t *stamp)
{
    struct stamped *own = (struct stamped *)lock;
    if (!is_convertible(own, *stamp))
        return ESTALE;
    if (mode_of(*stamp) == MODE_OPTIMISTIC)
        return 0;
    *stamp = stamp_of(end_hold(own, *stamp), MODE_OPTIMISTIC);
    return rw_release(&own->rw);
}
