/* A holder forks while others wait. In the child they are gone, and the lock must still work. */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/stress/harness.h"

struct family {
    const struct round *round;
    struct guarded lock;
};

static void use(void *argument)
{
    struct guarded *lock = argument;
    burst(lock, random_mode(lock->subject));
}

static _Noreturn void carry_on_in_child(struct guarded *lock)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
#ifdef ADDRESS_SANITIZER /* whose allocator another thread may have held at the fork */
    give(lock, EXCLUSIVE);
    use(lock);
#else
    struct actor rival;
    actor_start(&rival, use, lock);
    dawdle();
    give(lock, EXCLUSIVE);
    use(lock);
    actor_join(&rival);
#endif
    _exit(0);
}

void fork_and_give(struct guarded *lock)
{
    pid_t child = fork();
    REQUIRE(child >= 0, "cannot fork");
    if (child == 0)
        carry_on_in_child(lock);
    give(lock, EXCLUSIVE);
    int status;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0, "the child of a fork failed");
}

static void prepare(void *context)
{
    struct family *family = context;
    guarded_open(&family->lock, family->round->subject);
    if (one_in(2))
        use(&family->lock);
    hold(&family->lock, EXCLUSIVE);
}

static void wait_for_lock(void *context, unsigned worker)
{
    struct family *family = context;
    enum mode mode = random_mode(family->round->subject);
    if (worker == 0 || !take(&family->lock, random_attempt(family->round->subject, mode)))
        hold(&family->lock, mode);
    give(&family->lock, mode);
}

static void fork_over_waiters(void *context)
{
    struct family *family = context;
    let_fall_asleep(worker_actor(0));
    fork_and_give(&family->lock);
}

static void finish(void *context)
{
    struct family *family = context;
    guarded_check_idle(&family->lock);
    guarded_close(&family->lock);
}

void run_fork(const struct round *round)
{
    run_heats(round, &(struct heats){prepare, wait_for_lock, fork_over_waiters, finish},
              &(struct family){.round = round});
}
