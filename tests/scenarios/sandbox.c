/* A seccomp filter takes membarrier away, before or after locks were biased. */
#include "tests/scenarios/support/locking.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum {
    LOCKS = 8,
    THREADS = 3,
    ROUNDS = 5000,
};

static void deny_membarrier(int error)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_membarrier, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {COUNT_OF(filter), filter};
    OK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    if (syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &program) != 0)
        skip("seccomp filters are not allowed here");
    EXPECT(syscall(SYS_membarrier, 0, 0, 0), -1);
}

static struct {
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    volatile int under_mutex, under_rwlock;
} counters[LOCKS];

static int warm_all(void *unused)
{
    (void)unused;
    for (int i = 0; i < LOCKS; i++) {
        warm_mutex(&counters[i].mutex);
        warm_rwlock(&counters[i].rwlock);
    }
    return 0;
}

static int count_up(void *unused)
{
    (void)unused;
    for (int round = 0; round < ROUNDS * LOCKS; round++) {
        int i = round % LOCKS;
        OK(lock(&counters[i].mutex));
        counters[i].under_mutex++;
        OK(unlock(&counters[i].mutex));
        OK(read_lock(&counters[i].rwlock));
        EXPECT(counters[i].under_rwlock, 0);
        OK(rw_unlock(&counters[i].rwlock));
        if (round % (ROUNDS / LOCKS) == 0) {
            OK(write_lock(&counters[i].rwlock));
            counters[i].under_rwlock = 1;
            sleep_microseconds(1);
            counters[i].under_rwlock = 0;
            OK(rw_unlock(&counters[i].rwlock));
        }
    }
    return 0;
}

static void expect_exclusion(struct actor *owner)
{
    begin(owner, count_up, NULL);
    in_parallel(THREADS - 1, count_up, NULL);
    OK(finish_and_retire(owner));
    for (int i = 0; i < LOCKS; i++)
        EXPECT(counters[i].under_mutex, THREADS * ROUNDS);
    expect_working_locks();
}

SCENARIO_WITH(denied_before_the_first_lock, MAY_WARN)
{
    deny_membarrier(EPERM);
    struct actor *owner = new_actor();
    OK(perform(owner, warm_all, NULL));
    expect_exclusion(owner);
}

SCENARIO_WITH(missing_from_the_start_of_the_process, MAY_WARN)
{
    deny_membarrier(ENOSYS);
    execl("/proc/self/exe", "sandbox", "denied_before_the_first_lock", warm_run ? "warm" : "cold",
          (char *)NULL);
    CHECK(!"exec");
}

SCENARIO_WITH(denied_while_the_owner_runs, MAY_WARN)
{
    struct actor *owner = new_actor();
    OK(perform(owner, warm_all, NULL));
    deny_membarrier(EPERM);
    expect_exclusion(owner);
}

SCENARIO_WITH(denied_while_the_owner_sleeps_outside, MAY_WARN)
{
    OK(perform(new_actor(), warm_all, NULL));
    deny_membarrier(EPERM);
    expect_working_mutex(&counters[0].mutex);
    expect_working_rwlock(&counters[0].rwlock);
}

SCENARIO_WITH(denied_while_the_owner_is_inside, MAY_WARN)
{
    struct actor *owner = new_actor();
    OK(perform(owner, warm_all, NULL));
    OK(perform(owner, lock, &counters[0].mutex));
    OK(perform(owner, read_lock, &counters[0].rwlock));
    deny_membarrier(EPERM);
    EXPECT(try_lock(&counters[0].mutex), EBUSY);
    EXPECT(try_write(&counters[0].rwlock), EBUSY);
    struct actor *locker = blocked_in(pass_mutex, &counters[0].mutex);
    struct actor *writer = blocked_in(pass_write, &counters[0].rwlock);
    OK(perform(owner, unlock, &counters[0].mutex));
    OK(perform(owner, rw_unlock, &counters[0].rwlock));
    OK(finish_and_retire(locker));
    OK(finish_and_retire(writer));
}
