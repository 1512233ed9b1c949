/* Runs a program's own rules on the engine. */
#include "sync/gate.h"

struct synchronizer {
    struct gate gate;
    const lockstat_rules_t *rules;
};
SYNC_FITS(struct synchronizer, lockstat_synchronizer_t);
_Static_assert(offsetof(struct synchronizer, rules) == offsetof(lockstat_synchronizer_t, rules_),
               "the static initialiser puts them here");

/*
 * One call. A waker may run its rule too, but the run that decides the call is always the last:
 * the caller's own, or the one that granted it a fair request.
 */
struct application {
    lockstat_rule_t *rule, *release;
    uint64_t argument;
    struct queue *queue;
    _Atomic int error;
};

static int run(lockstat_rule_t *rule, uint64_t *state, uint64_t argument)
{
    uint64_t next = *state;
    int error = rule(&next, argument);
    if (!error && next > LOCKSTAT_STATE_MAX)
        return EOVERFLOW;
    if (!error)
        *state = next;
    return error;
}

static enum aqs_verdict acquire_rule(uint64_t *state, const struct aqs_request *request,
                                     enum aqs_standing standing)
{
    (void)standing;
    struct application *application = (struct application *)request->argument;
    int error = run(application->rule, state, application->argument);
    if (!error || error == EBUSY)
        return error ? AQS_WAIT : AQS_TAKE;
    atomic_store_explicit(&application->error, error, memory_order_relaxed);
    return AQS_REFUSE;
}

static bool release_change(uint64_t *state, uintptr_t argument)
{
    struct application *application = (struct application *)argument;
    int error = run(application->release, state, application->argument);
    atomic_store_explicit(&application->error, error, memory_order_relaxed);
    return !error;
}

/* One try at a call that is not counted and concerns no other thread. */
ALWAYS_INLINE bool run_quickly(struct gate *gate, lockstat_rule_t *rule, uint64_t argument,
                               bool releasing)
{
    uint64_t word = gate->queue.word;
    uint64_t state = state_of(word);
    if (!sync_quick_thread ||
        (releasing ? queue_needs_waking(word) : (word & QUEUE_ORDERED) != 0) ||
        run(rule, &state, argument))
        return false;
    uint64_t next = with_state(word, state);
    return (next == word && !releasing) || queue_swap(&gate->queue, &word, next);
}

static int acquire(struct synchronizer *synchronizer, bool shared, uint64_t argument,
                   lockstat_wait_t wait, uintptr_t site)
{
    const lockstat_rules_t *rules = synchronizer->rules;
    if (!rules)
        return EINVAL;
    struct application application = {.rule =
                                          shared ? rules->try_acquire_shared : rules->try_acquire,
                                      .release = rules->try_release,
                                      .argument = argument};
    if (!application.rule)
        return ENOTSUP;
    if (sync_wait_is_plain(wait) &&
        run_quickly(&synchronizer->gate, application.rule, argument, false))
        return 0;
    /* A shared release need not be the reverse of an acquisition, so it undoes nothing. */
    struct aqs_request request = {.rule = acquire_rule,
                                  .argument = (uintptr_t)&application,
                                  .order = gate_order(&synchronizer->gate),
                                  .sole = !shared,
                                  .undo = !shared && application.release ? release_change : NULL};
    int result = gate_acquire(&synchronizer->gate, shared ? PROBE_SEMAPHORE : PROBE_MUTEX, &request,
                              wait, site);
    return result == EOVERFLOW ? application.error : result;
}

static int apply_release(void *argument)
{
    struct application *application = argument;
    aqs_release(application->queue, release_change, (uintptr_t)application);
    return application->error;
}

static int release(struct synchronizer *synchronizer, bool shared, uint64_t argument)
{
    const lockstat_rules_t *rules = synchronizer->rules;
    struct gate *gate = &synchronizer->gate;
    if (!rules)
        return EINVAL;
    struct application application = {.release =
                                          shared ? rules->try_release_shared : rules->try_release,
                                      .argument = argument,
                                      .queue = &gate->queue};
    if (!application.release)
        return ENOTSUP;
    if (run_quickly(gate, application.release, argument, true))
        return 0;
    if (shared || sync_quick_thread)
        return apply_release(&application);
    /* The profiler must not be told of a release that the rule is going to refuse. */
    uint64_t word = gate->queue.word;
    int error = run(application.release, &(uint64_t){state_of(word)}, argument);
    return error ? error
                 : sync_release(apply_release, &application, gate, &gate->note, aqs_waiters(word));
}

int lockstat_synchronizer_init(lockstat_synchronizer_t *synchronizer, const lockstat_rules_t *rules,
                               uint64_t state, unsigned order)
{
    if (!rules || state > LOCKSTAT_STATE_MAX || !sync_order_is_valid(order))
        return EINVAL;
    *synchronizer = (lockstat_synchronizer_t)LOCKSTAT_SYNCHRONIZER_INIT(rules, state, order);
    sync_initialised(SYNC_SITE, synchronizer, &((struct gate *)synchronizer)->note);
    return 0;
}

int lockstat_synchronizer_destroy(lockstat_synchronizer_t *synchronizer)
{
    return gate_destroy((struct gate *)synchronizer);
}

int lockstat_synchronizer_acquire(lockstat_synchronizer_t *synchronizer, uint64_t argument,
                                  lockstat_wait_t wait)
{
    return acquire((struct synchronizer *)synchronizer, false, argument, wait, SYNC_SITE);
}

int lockstat_synchronizer_acquire_shared(lockstat_synchronizer_t *synchronizer, uint64_t argument,
                                         lockstat_wait_t wait)
{
    return acquire((struct synchronizer *)synchronizer, true, argument, wait, SYNC_SITE);
}

int lockstat_synchronizer_release(lockstat_synchronizer_t *synchronizer, uint64_t argument)
{
    return release((struct synchronizer *)synchronizer, false, argument);
}

int lockstat_synchronizer_release_shared(lockstat_synchronizer_t *synchronizer, uint64_t argument)
{
    return release((struct synchronizer *)synchronizer, true, argument);
}

uint64_t lockstat_synchronizer_state(const lockstat_synchronizer_t *synchronizer)
{
    return gate_state(synchronizer);
}

unsigned lockstat_synchronizer_queue_length(lockstat_synchronizer_t *synchronizer)
{
    return sync_queue_length(&((struct gate *)synchronizer)->queue);
}
