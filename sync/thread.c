/*
 * A handle is a serial number and the id of a thread record. Records are recycled, and a permit or
 * an interrupt meant for the last owner must not reach the next. So another thread counts itself
 * in `visitors` and then checks the handle, while a new owner sets the handle, waits for the
 * visitors to leave, and then clears what they left. A kernel id would not do as the serial: those
 * are reused too, and a fork changes it under the locks that the thread holds.
 */
#include "sync/thread.h"

#include "locks/barrier.h"
#include "locks/fault.h"
#include "sync/call.h"

#pragma weak lockstat_probe_v1

enum permit {
    PERMIT_NONE,
    PERMIT_GIVEN,
    PERMIT_AWAITED, /* the thread may be asleep */
};

THREAD_LOCAL lockstat_thread_t sync_handle;
THREAD_LOCAL struct thread *sync_quick_thread;
THREAD_LOCAL const struct probe *sync_probe;

static void in_child(void)
{
    thread_forked();
    for (uint32_t id = 0; id < thread_id_limit(); id++) {
        struct thread *record = thread_by_id(id);
        /* Each write would copy a page. */
        if (record && record->visitors)
            record->visitors = 0;
    }
}

/*
 * Early, so that our fork handler runs before the program's. Nobody waits for this to finish:
 * until it has, the locks only do without bias and without recycling.
 */
__attribute__((constructor(101))) static void start(void)
{
    static _Atomic bool started;
    if (started || atomic_exchange(&started, true))
        return;
    int old_errno = errno;
    thread_setup();
    barrier_enable(NULL);
    pthread_atfork(NULL, NULL, in_child);
    errno = old_errno;
}

static void adopt(struct thread *record, lockstat_thread_t handle)
{
    record->handle = handle;
    for (unsigned steps = 0; record->visitors;)
        back_off(&steps);
    record->permit = PERMIT_NONE;
    record->interrupted = false;
    record->blocker = NULL;
}

COLD void sync_enter_thread(void)
{
    static _Atomic uint64_t serials;
    start();
    /* A signal handler must not give the thread a second handle. */
    uint64_t mask = platform_block_signals();
    if (!sync_handle) {
        struct thread *self = thread_self();
        sync_handle = ++serials << THREAD_ID_BITS | self->id;
        if (self->id != THREAD_SHARED_ID)
            adopt(self, sync_handle);
        sync_probe = lockstat_probe_v1 ? lockstat_probe_v1() : NULL;
        sync_quick_thread = sync_probe ? NULL : self;
    }
    platform_restore_signals(mask);
}

lockstat_thread_t lockstat_self(void)
{
    sync_self();
    return sync_handle;
}

/* On success the record stays this thread's, as far as others can tell, until end_visit. */
static int begin_visit(lockstat_thread_t thread, struct thread **record)
{
    uint32_t id = thread & ((1U << THREAD_ID_BITS) - 1);
    if (id == THREAD_SHARED_ID)
        return thread == LOCKSTAT_NO_THREAD ? ESRCH : ENOMEM;
    *record = thread_by_id(id);
    if (!*record)
        return ESRCH;
    (*record)->visitors++;
    if ((*record)->handle == thread) {
        RACE("handle checked");
        return 0;
    }
    REACHED("stale handle");
    (*record)->visitors--;
    return ESRCH;
}

static void end_visit(struct thread *record)
{
    record->visitors--;
}

static bool has_ended(struct thread *record)
{
    return platform_thread_gone(platform_process_id(), record->kernel_id);
}

int lockstat_unpark(lockstat_thread_t thread)
{
    struct thread *record;
    int error = begin_visit(thread, &record);
    if (error)
        return error;
    bool asleep = atomic_exchange(&record->permit, PERMIT_GIVEN) == PERMIT_AWAITED;
    end_visit(record);
    if (asleep)
        unpark(record);
    return 0;
}

int lockstat_interrupt(lockstat_thread_t thread)
{
    struct thread *record;
    int error = begin_visit(thread, &record);
    if (error)
        return error;
    if (has_ended(record))
        error = ESRCH;
    else
        interrupt(record);
    end_visit(record);
    return error;
}

bool lockstat_is_interrupted(lockstat_thread_t thread)
{
    struct thread *record;
    if (begin_visit(thread, &record))
        return false;
    bool interrupted = record->interrupted;
    end_visit(record);
    return interrupted;
}

bool lockstat_take_interrupt(void)
{
    struct thread *self = sync_self();
    return self->interrupted && atomic_exchange(&self->interrupted, false);
}

const void *lockstat_blocker(lockstat_thread_t thread)
{
    struct thread *record;
    if (begin_visit(thread, &record))
        return NULL;
    const void *blocker = record->blocker;
    end_visit(record);
    return blocker;
}

static int try_permit(struct sync_call *call)
{
    (void)call;
    struct thread *self = thread_current;
    if (self->id == THREAD_SHARED_ID)
        return ENOMEM;
    /* An exchange, to pair with every unpark that the permit stands for. */
    return self->permit == PERMIT_GIVEN && atomic_exchange(&self->permit, PERMIT_NONE) ? 0 : EBUSY;
}

static void spin_for_permit(struct thread *self, struct wait *wait)
{
    static THREAD_LOCAL unsigned level;
    struct spin spin;
    if (!spin_start(&spin, level, wait))
        return;
    while (self->permit != PERMIT_GIVEN && spin_again(&spin))
        ;
    bool won = self->permit == PERMIT_GIVEN;
    wait->events->spin_wins += won;
    level = spin_next_level(&spin, level, won);
}

static int await_permit(struct sync_call *call, struct wait *wait)
{
    (void)call;
    struct thread *self = thread_current;
    enum wait_result result = wait_check(wait);
    if (result == WAIT_OK)
        spin_for_permit(self, wait);
    while (result == WAIT_OK) {
        uint32_t wakeups = self->wakeups;
        uint32_t permit = PERMIT_NONE;
        atomic_compare_exchange_strong(&self->permit, &permit, PERMIT_AWAITED);
        if (permit == PERMIT_GIVEN)
            break;
        wait->events->parks++;
        result = park(&self->wakeups, wakeups, wait, PLATFORM_FOREVER);
    }
    RACE("about to stop awaiting the permit");
    if (atomic_exchange(&self->permit, PERMIT_NONE) != PERMIT_GIVEN)
        return sync_error(result);
    if (result != WAIT_OK)
        REACHED("permit came while giving up");
    return 0;
}

int lockstat_park(const void *blocker, lockstat_wait_t wait)
{
    /* Like a condition's, this wait is idle time and not contention. */
    static const struct sync_steps steps = {PROBE_COND, try_permit, await_permit, NULL};
    return sync_acquire(&steps, SYNC_CALL((void *)blocker, NULL, wait, ));
}
