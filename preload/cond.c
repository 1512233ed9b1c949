#include "preload/cond.h"

#include "preload/exports.h"
#include "preload/mutex.h"
#include "preload/release.h"

/*
 * glibc's wait must never be handed our mutex, so it gets this one instead. The waiter takes it
 * before it lets go of its own, and a signaller passes through it first, so no signal falls
 * between. A signaller in another process cannot hold a private mutex, and is owed no such order.
 */
static pthread_mutex_t bridge = PTHREAD_MUTEX_INITIALIZER;
static _Atomic unsigned bridge_waiters;

/* One wait in progress. */
struct sleeper {
    union posix_cond *cond;
    union posix_mutex *mutex;
    const struct call *call;
    bool releases; /* false for a recursive mutex held twice, which glibc too leaves locked */
    struct stats_call counted;
    struct cond_waiter waiter;
};

static bool is_ours(union posix_cond *cond)
{
    return !runtime_is_native() && !cond_is_shared(cond);
}

static struct stats_note *note_of(union posix_cond *cond)
{
    return is_ours(cond) ? &cond->note : NULL;
}

static void count_sleep(struct sleeper *sleeper)
{
    if (runtime_options.stats)
        stats_waiting(&sleeper->counted);
}

static int count_wake(struct sleeper *sleeper, int result)
{
    if (runtime_options.stats) {
        stats_end(&sleeper->counted, outcome_of(result));
        if (sleeper->releases && result != ENOTRECOVERABLE)
            stats_resumed(sleeper->call->site, sleeper->mutex, mutex_note(sleeper->mutex));
    }
    return result;
}

static void add_user(union posix_mutex *mutex)
{
    if (posix_mutex_is_ours(mutex))
        mutex_add_sleeper(&mutex->mutex);
    else
        glibc_mutex_add_users(mutex, 1);
}

static void remove_user(union posix_mutex *mutex)
{
    if (posix_mutex_is_ours(mutex))
        mutex_remove_sleeper(&mutex->mutex);
    else
        glibc_mutex_add_users(mutex, -1);
}

static int finish_ours(struct sleeper *sleeper, int result)
{
    union posix_mutex *mutex = sleeper->mutex;
    int error = 0;
    if (!cond_retake(&sleeper->waiter))
        error = posix_mutex_lock_uncounted(mutex);
    else if (kind_tracks_owner(mutex_kind(mutex)))
        posix_mutex_set_owner(mutex, thread_kernel_id);
    remove_user(mutex);
    return count_wake(sleeper, error ? error : result);
}

static void cancel_ours(void *argument)
{
    struct sleeper *sleeper = argument;
    cond_abandon(&sleeper->waiter);
    finish_ours(sleeper, ECANCELED);
}

static int wait_ours(struct sleeper *sleeper)
{
    union posix_mutex *mutex = sleeper->mutex;
    struct wait wait = wait_for(sleeper->call, &sleeper->counted.events);
    wait.cancellable = true;
    add_user(mutex);
    if (sleeper->releases && posix_mutex_is_ours(mutex)) {
        struct aqs_request request = mutex_request(posix_mutex_policy());
        cond_enqueue(&sleeper->cond->cond, &sleeper->waiter, &mutex->mutex.queue, &request, &wait);
    } else {
        cond_enqueue(&sleeper->cond->cond, &sleeper->waiter, NULL, NULL, &wait);
    }
    posix_mutex_unlock(mutex);

    struct _pthread_cleanup_buffer cleanup;
    _pthread_cleanup_push(&cleanup, cancel_ours, sleeper);
    count_sleep(sleeper);
    enum wait_result result = cond_await(&sleeper->waiter);
    _pthread_cleanup_pop(&cleanup, false);
    return finish_ours(sleeper, result == WAIT_OK ? 0 : ETIMEDOUT);
}

static int finish_glibc(struct sleeper *sleeper, int result)
{
    if (posix_mutex_is_ours(sleeper->mutex)) {
        GLIBC(pthread_mutex_unlock)(&bridge);
        bridge_waiters--;
        posix_mutex_lock_uncounted(sleeper->mutex);
        remove_user(sleeper->mutex);
    }
    return count_wake(sleeper, result);
}

static void cancel_glibc(void *sleeper)
{
    finish_glibc(sleeper, ECANCELED);
}

static int left_to_glibc(void *mutex)
{
    (void)mutex;
    return 0;
}

static int call_glibc(pthread_cond_t *cond, pthread_mutex_t *mutex, const struct call *call)
{
    return call->until ? GLIBC(pthread_cond_clockwait)(cond, mutex, call->clock, call->until)
                       : GLIBC(pthread_cond_wait)(cond, mutex);
}

static int wait_glibc(struct sleeper *sleeper)
{
    union posix_mutex *mutex = sleeper->mutex;
    pthread_mutex_t *given = &mutex->glibc;
    if (posix_mutex_is_ours(mutex)) {
        add_user(mutex);
        bridge_waiters++;
        given = &bridge;
        GLIBC(pthread_mutex_lock)(given);
        posix_mutex_unlock(mutex);
    } else if (sleeper->releases) {
        release(left_to_glibc, mutex, mutex_note(mutex), glibc_mutex_waiters(mutex));
    }
    count_sleep(sleeper);

    struct _pthread_cleanup_buffer cleanup;
    _pthread_cleanup_push(&cleanup, cancel_glibc, sleeper);
    int result = call_glibc(&sleeper->cond->glibc, given, sleeper->call);
    _pthread_cleanup_pop(&cleanup, false);
    return finish_glibc(sleeper, result);
}

int posix_cond_wait(union posix_cond *cond, union posix_mutex *mutex, const struct call *call)
{
    runtime_enter();
    if (runtime_local.route == ROUTE_GLIBC)
        return call_glibc(&cond->glibc, &mutex->glibc, call);
    if (!time_is_valid(call) || !clock_is_supported(call->clock))
        return EINVAL;
    int error = posix_mutex_check_holder(mutex);
    if (error)
        return error;
    /* A waiter that is always signalled in time would never reach the sleep. */
    if (is_ours(cond))
        pthread_testcancel();

    struct sleeper sleeper;
    sleeper.cond = cond;
    sleeper.mutex = mutex;
    sleeper.call = call;
    sleeper.releases = !posix_mutex_is_nested(mutex);
    sleeper.counted.events = (struct lock_events){0};
    if (runtime_options.stats) {
        stats_begin(&sleeper.counted, call->site, STATS_COND, cond, note_of(cond));
        sleeper.counted.has_deadline = call->until;
    }
    return is_ours(cond) ? wait_ours(&sleeper) : wait_glibc(&sleeper);
}

int posix_cond_timedwait(union posix_cond *cond, union posix_mutex *mutex,
                         const struct timespec *until, uintptr_t site)
{
    runtime_enter();
    if (runtime_local.route == ROUTE_GLIBC)
        return GLIBC(pthread_cond_timedwait)(&cond->glibc, &mutex->glibc, until);
    return posix_cond_wait(cond, mutex, TIMED(site, cond_clock(cond), until));
}

static uint32_t signal_glibc(union posix_cond *cond, bool all)
{
    if (bridge_waiters) {
        GLIBC(pthread_mutex_lock)(&bridge);
        GLIBC(pthread_mutex_unlock)(&bridge);
    }
    uint32_t waiters = glibc_cond_waiters(cond);
    if (all)
        GLIBC(pthread_cond_broadcast)(&cond->glibc);
    else
        GLIBC(pthread_cond_signal)(&cond->glibc);
    return all ? waiters : waiters > 0;
}

int posix_cond_signal_general(union posix_cond *cond, bool all, uintptr_t site)
{
    runtime_enter();
    struct stats_note *note = note_of(cond);
    uint32_t woken = is_ours(cond) ? cond_signal(&cond->cond, all) : signal_glibc(cond, all);
    if (runtime_options.stats)
        stats_signalled(site, cond, note, all, woken);
    return 0;
}

int posix_cond_init(union posix_cond *cond, const pthread_condattr_t *attributes, uintptr_t site)
{
    runtime_enter();
    int result = GLIBC(pthread_cond_init)(&cond->glibc, attributes);
    if (result == 0 && runtime_options.stats)
        stats_initialised(site, cond, note_of(cond));
    return result;
}

int posix_cond_destroy(union posix_cond *cond)
{
    runtime_enter();
    if (!is_ours(cond))
        return GLIBC(pthread_cond_destroy)(&cond->glibc);
    cond_destroy(&cond->cond);
    return 0;
}

void posix_cond_forked(void)
{
    bridge = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    bridge_waiters = 0;
}
