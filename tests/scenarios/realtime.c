/*
 * Real-time threads on one processor: a waiter that only spins or yields never lets a holder of
 * lower priority run. The kernel ends the process if one runs for too long without sleeping.
 */
#include "tests/scenarios/support/locking.h"

#include <sched.h>
#include <sys/resource.h>

enum {
    NOBODY = 65534,
    LOW = 1,
    HIGH = 2,
    LONGEST_RUN = 300000, /* microseconds */
    PREEMPTIONS = 1000,
    NAP = 30,
    TICKET_EVERY = 4,
};

static struct gate gate;
static pthread_rwlock_t rwlock;
static atomic_bool done;

static int set_priority(int priority)
{
    return pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){priority});
}

static void prepare(void)
{
    OK(setrlimit(RLIMIT_RTTIME, &(struct rlimit){LONGEST_RUN, LONGEST_RUN}));
    if (setrlimit(RLIMIT_RTPRIO, &(struct rlimit){HIGH, HIGH}) != 0)
        skip("real-time priorities are not allowed here");
    if (geteuid() == 0 && setuid(NOBODY) != 0)
        skip("cannot give up root");
    /* First, so that the library has seen every processor and thinks that spinning pays. */
    OK(pass_mutex(&gate.mutex));
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    OK(sched_setaffinity(0, sizeof one, &one));
}

static void become_real_time(int priority)
{
    if (set_priority(priority) != 0)
        skip("real-time priorities are not allowed here");
}

static void use_every_lock(int round)
{
    OK(pass_mutex(&gate.mutex));
    OK(round % 2 ? pass_read(&rwlock) : pass_write(&rwlock));
    if (round % TICKET_EVERY == 0) {
        OK(give_ticket(&gate));
        OK(take_ticket(&gate));
    }
}

static int stay_busy(void *unused)
{
    (void)unused;
    warm_mutex(&gate.mutex);
    warm_rwlock(&rwlock);
    for (int round = 0; !done; round++) {
        use_every_lock(round);
        struct timespec past = {0};
        OK(lock(&gate.mutex));
        pthread_cond_timedwait(&gate.cond, &gate.mutex, &past);
        OK(unlock(&gate.mutex));
    }
    return 0;
}

SCENARIO(a_real_time_thread_preempts_others_anywhere)
{
    prepare();
    struct actor *first = started_in(stay_busy, NULL), *second = started_in(stay_busy, NULL);
    become_real_time(HIGH);
    for (int round = 0; round < PREEMPTIONS; round++) {
        sleep_microseconds(NAP);
        use_every_lock(round);
    }
    done = true;
    OK(finish_and_retire(first));
    OK(finish_and_retire(second));
}

static atomic_int admitted;

static int enter_at_priority(void *priority)
{
    become_real_time(*(int *)priority);
    OK(lock(&gate.mutex));
    int place = admitted++;
    OK(unlock(&gate.mutex));
    return place;
}

SCENARIO(a_real_time_waiter_lets_the_holder_run)
{
    prepare();
    warm_mutex(&gate.mutex);
    OK(lock(&gate.mutex));
    struct actor *low = blocked_in(enter_at_priority, &(int){LOW});
    struct actor *high = blocked_in(enter_at_priority, &(int){HIGH});
    OK(unlock(&gate.mutex));
    EXPECT(finish_and_retire(low) + finish_and_retire(high), 1);
}
