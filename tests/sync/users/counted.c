/* Known counts, one function for each call site. Valid as C and as C++. */
#include <lockstat/sync.h>
#include <pthread.h>
#include <unistd.h>

#define SITE(name, call)                                                                           \
    static __attribute__((noinline)) void name(void)                                               \
    {                                                                                              \
        if (call)                                                                                  \
            _exit(__LINE__);                                                                       \
    }

static int always(uint64_t *state, uint64_t argument)
{
    *state = argument;
    return 0;
}

static const lockstat_rules_t rules = {always, always, always, always};
static lockstat_synchronizer_t own = LOCKSTAT_SYNCHRONIZER_INIT(&rules, 0, LOCKSTAT_BARGING);
static lockstat_lock_t lock = LOCKSTAT_LOCK_INIT(LOCKSTAT_FAIR);
static lockstat_condition_t condition = LOCKSTAT_CONDITION_INIT(&lock);
static lockstat_monitor_t monitor = LOCKSTAT_MONITOR_INIT;
static lockstat_rwlock_t rwlock = LOCKSTAT_RWLOCK_INIT(LOCKSTAT_BARGING);
static lockstat_stamped_t stamped = LOCKSTAT_STAMPED_INIT;
static lockstat_semaphore_t semaphore = LOCKSTAT_SEMAPHORE_INIT(1000, LOCKSTAT_BARGING);
static lockstat_latch_t latch = LOCKSTAT_LATCH_INIT(0);
static lockstat_barrier_t barrier = LOCKSTAT_BARRIER_INIT(1);
static lockstat_striped_t striped = LOCKSTAT_STRIPED_INIT;
static lockstat_queue_t queue = LOCKSTAT_QUEUE_INIT(1000, sizeof(uint64_t));
static uint64_t stamp;

SITE(use_own, lockstat_synchronizer_acquire(&own, 1, LOCKSTAT_FOREVER) ||
                  lockstat_synchronizer_release(&own, 0))
SITE(use_monitor,
     lockstat_monitor_enter(&monitor, LOCKSTAT_FOREVER) || lockstat_monitor_exit(&monitor))
SITE(use_rwlock, lockstat_rwlock_acquire_read(&rwlock, LOCKSTAT_FOREVER) ||
                     lockstat_rwlock_release_read(&rwlock))
SITE(use_stamped, lockstat_stamped_acquire_write(&stamped, &stamp, LOCKSTAT_FOREVER) ||
                      lockstat_stamped_release(&stamped, stamp))
SITE(use_semaphore, lockstat_semaphore_acquire(&semaphore, 1, LOCKSTAT_FOREVER))
SITE(use_latch, lockstat_latch_wait(&latch, LOCKSTAT_FOREVER))
SITE(use_barrier, lockstat_barrier_wait(&barrier, NULL, LOCKSTAT_FOREVER))
SITE(use_striped, lockstat_striped_acquire(&striped, &stamp, 1, LOCKSTAT_FOREVER) ||
                      lockstat_striped_release(&striped, &stamp, 1))
SITE(use_queue, lockstat_queue_put(&queue, &stamp, LOCKSTAT_TRY))
SITE(hold_lock, lockstat_lock_acquire(&lock, LOCKSTAT_FOREVER))
SITE(time_out, lockstat_condition_wait(&condition, lockstat_within(1000)) != ETIMEDOUT)
SITE(fail_to_try, lockstat_lock_acquire(&lock, LOCKSTAT_TRY) != EBUSY)
SITE(await_lock,
     lockstat_lock_acquire(&lock, LOCKSTAT_INTERRUPTIBLY) || lockstat_lock_release(&lock))

static void *contend(void *unused)
{
    fail_to_try();
    await_lock();
    return unused;
}

int main(void)
{
    for (int i = 0; i < 1000; i++) {
        use_own(), use_monitor(), use_rwlock(), use_stamped(), use_semaphore();
        use_latch(), use_barrier(), use_striped(), use_queue();
    }
    hold_lock();
    time_out();
    lockstat_lock_release(&lock);

    pthread_t thread;
    hold_lock();
    pthread_create(&thread, NULL, contend, NULL);
    while (!lockstat_lock_queue_length(&lock))
        usleep(1000);
    usleep(20000);
    lockstat_lock_release(&lock);
    return pthread_join(thread, NULL);
}
