/* A thread is held up at each instruction of a lock call in turn, while another acts. */
#include "tests/scenarios/support/locking.h"
#include "tests/scenarios/support/stepper.h"

#include <signal.h>

struct race {
    const struct lock_mode *mode;
    void *object;
    struct actor *rival;
    operation *rival_call;
    bool rival_holds, unmapped;
};

/* The rival may have to wait for the interrupted thread, which then goes on. */
static int let_the_rival_run(void *argument)
{
    struct race *race = argument;
    begin(race->rival, race->rival_call, race);
    let_run(race->rival);
    return 0;
}

static struct race new_race(const struct lock_mode *mode, operation *rival_call)
{
    static struct actor *rival;
    if (!rival)
        rival = new_actor();
    struct race race = {mode, map_pages(PAGE), rival, rival_call, false, false};
    mode->warm(race.object);
    return race;
}

static struct interruption rival_at(int step, struct race *race)
{
    return (struct interruption){.step = step, .action = let_the_rival_run, .object = race};
}

static int release_and_unmap(struct race *race)
{
    OK(race->mode->release(race->object));
    OK(race->mode->destroy(race->object));
    unmap_pages(race->object, PAGE);
    race->unmapped = true;
    return 0;
}

static int acquire_and_unmap(void *argument)
{
    struct race *race = argument;
    OK(race->mode->acquire_alone(race->object));
    return release_and_unmap(race);
}

static bool unmap_during_unlock(int step, const void *mode)
{
    struct race race = new_race(mode, acquire_and_unmap);
    struct interruption interruption = rival_at(step, &race);
    OK(race.mode->acquire(race.object));
    OK(call_interrupted(race.mode->release, race.object, &interruption));
    if (interruption.happened) {
        OK(finish(race.rival));
        CHECK(race.unmapped);
    }
    return interruption.happened;
}

SCENARIO(an_unlock_never_touches_the_lock_after_releasing_it)
{
    FOR_EACH_MODE (mode)
        for_each_step(unmap_during_unlock, mode);
}

static int wake_the_rival(void *argument)
{
    struct race *race = argument;
    pthread_kill(race->rival->thread, SIGUSR1);
    let_run(race->rival);
    return 0;
}

static void ignore(int signal_number)
{
    (void)signal_number;
}

/* The signal makes the sleeper look at the lock before the unlock has woken it. */
static bool unmap_during_a_waking_unlock(int step, const void *mode)
{
    struct race race = new_race(mode, acquire_and_unmap);
    struct interruption interruption = {.step = step, .action = wake_the_rival, .object = &race};
    OK(race.mode->acquire(race.object));
    let_the_rival_run(&race);
    OK(call_interrupted(race.mode->release, race.object, &interruption));
    OK(finish(race.rival));
    return interruption.happened;
}

SCENARIO_WITH(nor_does_an_unlock_that_wakes_a_waiter, COLD_ONLY)
{
    OK(sigaction(SIGUSR1, &(struct sigaction){.sa_handler = ignore}, NULL));
    for_each_step(unmap_during_a_waking_unlock, &lock_modes[0]);
}

/* Warming first may move the bias to the rival, under the interrupted thread's feet. */
static int take_over(void *argument)
{
    struct race *race = argument;
    if (race->mode->try_alone(race->object) != 0)
        return 0;
    OK(race->mode->release(race->object));
    race->mode->warm(race->object);
    race->rival_holds = race->mode->try_alone(race->object) == 0;
    return 0;
}

static bool take_over_during_a_try(int step, const void *mode)
{
    struct race race = new_race(mode, take_over);
    struct interruption interruption = rival_at(step, &race);
    bool holds = call_interrupted(race.mode->try_acquire, race.object, &interruption) == 0;
    if (holds && interruption.happened && has_finished(race.rival))
        CHECK(!race.rival_holds);
    if (holds)
        OK(race.mode->release(race.object));
    if (interruption.happened)
        OK(finish(race.rival));
    if (race.rival_holds) {
        EXPECT(race.mode->try_acquire(race.object), EBUSY);
        OK(perform(race.rival, race.mode->release, race.object));
    }
    OK(perform(race.rival, race.mode->try_alone, race.object));
    OK(perform(race.rival, race.mode->release, race.object));
    return interruption.happened;
}

SCENARIO(a_late_store_gives_no_second_holder)
{
    FOR_EACH_MODE (mode)
        for_each_step(take_over_during_a_try, mode);
}

static atomic_int inside;

static int enter_and_leave(void *argument)
{
    struct race *race = argument;
    OK(race->mode->acquire_alone(race->object));
    EXPECT(inside, 0);
    return race->mode->release(race->object);
}

static bool contend_during_a_lock(int step, const void *mode)
{
    struct race race = new_race(mode, enter_and_leave);
    struct interruption interruption = rival_at(step, &race);
    OK(call_interrupted(race.mode->acquire, race.object, &interruption));
    inside = 1;
    if (interruption.happened)
        settle(race.rival);
    inside = 0;
    OK(race.mode->release(race.object));
    if (interruption.happened)
        OK(finish(race.rival));
    OK(race.mode->try_alone(race.object));
    OK(race.mode->release(race.object));
    return interruption.happened;
}

SCENARIO(a_late_store_loses_no_waiter)
{
    FOR_EACH_MODE (mode)
        for_each_step(contend_during_a_lock, mode);
}

static int use_own_locks(void *argument)
{
    static pthread_mutex_t mutex;
    static pthread_rwlock_t rwlock;
    if (argument) {
        warm_mutex(&mutex);
        warm_rwlock(&rwlock);
    }
    OK(lock(&mutex));
    OK(pass_read(&rwlock));
    return unlock(&mutex);
}

static bool lock_in_a_handler(int step, const void *context)
{
    struct race race = new_race(context, NULL);
    struct interruption in_lock = {.step = step, .action = use_own_locks};
    struct interruption in_unlock = in_lock;
    OK(call_interrupted(race.mode->acquire, race.object, &in_lock));
    if (step % 2)
        EXPECT(perform(race.rival, race.mode->try_alone, race.object), EBUSY);
    OK(call_interrupted(race.mode->release, race.object, &in_unlock));
    OK(perform(race.rival, race.mode->try_alone, race.object));
    OK(perform(race.rival, race.mode->release, race.object));
    return in_lock.happened || in_unlock.happened;
}

SCENARIO(a_handler_takes_other_locks_at_any_instruction)
{
    use_own_locks(&warm_run);
    FOR_EACH_MODE (mode)
        for_each_step(lock_in_a_handler, mode);
}

static bool read_in_a_handler(int step, const void *mode)
{
    struct race race = new_race(mode, NULL);
    struct interruption in_lock = {.step = step, .action = pass_read, .object = race.object};
    struct interruption in_unlock = in_lock;
    OK(call_interrupted(read_lock, race.object, &in_lock));
    OK(call_interrupted(rw_unlock, race.object, &in_unlock));
    OK(perform(race.rival, probe_write, race.object));
    return in_lock.happened || in_unlock.happened;
}

SCENARIO(a_handler_reads_the_same_rwlock_at_any_instruction)
{
    for_each_step(read_in_a_handler, &lock_modes[1]);
}

static int handler_holds;

static int try_and_keep(void *mutex)
{
    handler_holds = try_lock(mutex) == 0;
    return 0;
}

static bool try_in_a_handler(int step, const void *mode)
{
    struct race race = new_race(mode, NULL);
    struct interruption interruption = {
        .step = step, .action = try_and_keep, .object = race.object};
    handler_holds = false;
    int caller_holds = call_interrupted(try_lock, race.object, &interruption) == 0;
    EXPECT(caller_holds + handler_holds, 1);
    OK(unlock(race.object));
    OK(perform(race.rival, probe_mutex, race.object));
    return interruption.happened;
}

SCENARIO(a_handler_tries_the_same_mutex_at_any_instruction)
{
    for_each_step(try_in_a_handler, &lock_modes[0]);
}

static int let_the_rival_sleep(void *argument)
{
    struct race *race = argument;
    begin(race->rival, race->rival_call, race->object);
    settle(race->rival);
    return 0;
}

/* Leaves one more ticket than it takes, whoever comes first. */
static int give_two_and_take_one(void *gate)
{
    OK(give_ticket(gate));
    OK(give_ticket(gate));
    return take_ticket(gate);
}

static int signal_gate(void *argument)
{
    struct gate *gate = argument;
    return pthread_cond_signal(&gate->cond);
}

static bool sleep_during(int step, const void *context)
{
    operation *call = *(operation *const *)context;
    struct race race = new_race(&lock_modes[0], give_two_and_take_one);
    struct gate *gate = race.object;
    struct interruption interruption = {
        .step = step, .action = let_the_rival_sleep, .object = &race};
    struct actor *waiter = waiting_at(gate, take_ticket);
    OK(lock(&gate->mutex));
    struct actor *queued = blocked_in(pass_mutex, &gate->mutex);
    OK(call_interrupted(call, gate, &interruption));
    if (call != unlock)
        OK(unlock(&gate->mutex));
    OK(interruption.happened ? finish(race.rival) : give_ticket(gate));
    OK(finish_and_retire(queued));
    OK(finish_and_retire(waiter));
    return interruption.happened;
}

/* A real-time thread that spun here would keep the preempted one from ever running. */
SCENARIO_WITH(nobody_spins_for_ever_on_a_preempted_thread, COLD_ONLY)
{
    for_each_step(sleep_during, &(operation *){unlock});
    for_each_step(sleep_during, &(operation *){signal_gate});
}

static int wait_then_unmap(void *argument)
{
    struct gate *gate = argument;
    OK(take_ticket(gate));
    OK(pthread_cond_destroy(&gate->cond));
    unmap_pages(gate, PAGE);
    return 0;
}

static int let_the_waiter_run(void *waiter)
{
    let_run(waiter);
    return 0;
}

static bool unmap_during_signal(int step, const void *unused)
{
    (void)unused;
    struct gate *gate = map_pages(PAGE);
    struct actor *waiter = waiting_at(gate, wait_then_unmap);
    struct interruption interruption = {
        .step = step, .action = let_the_waiter_run, .object = waiter};
    OK(lock(&gate->mutex));
    gate->tickets = 1;
    OK(unlock(&gate->mutex));
    OK(call_interrupted(signal_gate, gate, &interruption));
    OK(finish_and_retire(waiter));
    return interruption.happened;
}

/* A completion on the waiter's stack, signalled after the unlock. */
SCENARIO_WITH(a_signal_never_touches_the_condvar_after_waking_its_waiter, COLD_ONLY)
{
    for_each_step(unmap_during_signal, NULL);
}

static int wait_and_keep_the_mutex(void *argument)
{
    struct gate *gate = argument;
    OK(lock(&gate->mutex));
    gate->arrived++;
    while (!gate->tickets)
        OK(pthread_cond_wait(&gate->cond, &gate->mutex));
    return 0;
}

static int end_the_wait(void *argument)
{
    struct race *race = argument;
    OK(give_ticket(race->object));
    return finish(race->rival);
}

static bool retake_during_destroy(int step, const void *mode)
{
    struct gate *gate = map_pages(PAGE);
    struct race race = {
        .mode = mode, .object = gate, .rival = waiting_at(gate, wait_and_keep_the_mutex)};
    struct interruption interruption = {.step = step, .action = end_the_wait, .object = &race};
    EXPECT(call_interrupted(race.mode->destroy, &gate->mutex, &interruption), EBUSY);
    if (!interruption.happened)
        OK(end_the_wait(&race));
    OK(perform(race.rival, unlock, &gate->mutex));
    retire(race.rival);
    return interruption.happened;
}

SCENARIO_WITH(a_mutex_stays_busy_while_a_condvar_waiter_takes_it_back, COLD_ONLY)
{
    for_each_step(retake_during_destroy, &lock_modes[0]);
}
