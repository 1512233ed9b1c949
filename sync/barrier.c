/*
 * The cyclic barrier. Its state:
 *
 *   arrived   The parties of this round. When all are here the round is certain to pass, and only
 *             waits for the action.
 *   BROKEN    A party has given up. The others take themselves out of `arrived` as they leave.
 *   round     Goes up when a round passes, and at no other time.
 *
 * A reset clears BROKEN only once `arrived` is 0. So however late a party wakes, it can tell what
 * became of its round: it passed if the number has changed, and is broken if it has not.
 */
#include "locks/fault.h"
#include "sync/gate.h"

#define ARRIVED ((uint64_t)LOCKSTAT_PARTIES_MAX)
#define BROKEN (ARRIVED + 1)
#define ROUND_ONE (BROKEN << 1)
#define ROUND (LOCKSTAT_STATE_MAX & ~(ROUND_ONE - 1))

struct barrier {
    struct gate gate; /* its setting is the number of parties */
    void (*action)(void *context);
    void *context;
};
SYNC_FITS(struct barrier, lockstat_barrier_t);

/* One call. The changes below run on the calling thread alone, and leave their findings here. */
struct party {
    struct barrier *barrier;
    uint64_t parties;
    bool only_if_last;
    bool arrived;
    bool found_broken; /* as it left */
    uint64_t seen;     /* the state that the last change found */
};

static bool apply(aqs_change *change, struct party *party)
{
    return aqs_release(&party->barrier->gate.queue, change, (uintptr_t)party);
}

static bool is_complete(const struct party *party)
{
    return (party->seen & ARRIVED) == party->parties;
}

static unsigned still_to_come(const struct party *party)
{
    return (unsigned)(party->parties - (party->seen & ARRIVED) - 1);
}

static bool pass_change(uint64_t *state, uintptr_t argument)
{
    (void)argument;
    *state = (*state + ROUND_ONE) & ROUND;
    return true;
}

static bool arrive_change(uint64_t *state, uintptr_t argument)
{
    struct party *party = (struct party *)argument;
    party->seen = *state;
    if ((*state & BROKEN) || is_complete(party) || (party->only_if_last && still_to_come(party)))
        return false;
    ++*state;
    return still_to_come(party) || party->barrier->action || pass_change(state, 0);
}

/* Breaks the round that `seen` is of, unless that is certain to pass. */
static bool leave_change(uint64_t *state, uintptr_t argument)
{
    struct party *party = (struct party *)argument;
    if (((*state ^ party->seen) & ROUND) || (*state & ARRIVED) == party->parties)
        return false;
    party->found_broken = *state & BROKEN;
    *state = (*state | BROKEN) - 1;
    return true;
}

/* For a thread that has not arrived. Leaves a complete round alone. */
static bool break_change(uint64_t *state, uintptr_t argument)
{
    struct party *party = (struct party *)argument;
    party->seen = *state;
    *state |= BROKEN;
    return !is_complete(party);
}

static bool reset_change(uint64_t *state, uintptr_t argument)
{
    bool changed = break_change(state, argument);
    if (!(*state & ARRIVED))
        *state &= ~BROKEN;
    return changed;
}

static enum aqs_verdict round_over_rule(uint64_t *state, const struct aqs_request *request,
                                        enum aqs_standing standing)
{
    (void)standing;
    return (*state & (ROUND | BROKEN)) == request->argument ? AQS_WAIT : AQS_TAKE;
}

static enum wait_result await_round(struct party *party, struct wait *wait)
{
    struct aqs_request request = {
        .rule = round_over_rule, .argument = party->seen & ROUND, .spin = gate_linger};
    return aqs_acquire(&party->barrier->gate.queue, &request, wait);
}

/* Neither a deadline nor an interrupt can undo a complete round. */
static void await_action(struct party *party, struct lock_events *events)
{
    await_round(party, &(struct wait){.deadline = NO_DEADLINE, .events = events});
}

static int arrive(struct sync_call *call)
{
    struct party *party = call->context;
    struct barrier *barrier = party->barrier;
    party->arrived = apply(arrive_change, party);
    if (party->seen & BROKEN)
        return ECANCELED;
    if (!party->arrived || still_to_come(party))
        return EBUSY;
    if (barrier->action) {
        barrier->action(barrier->context);
        RACE("action done");
        apply(pass_change, party);
    }
    return 0;
}

static int await_parties(struct sync_call *call, struct wait *wait)
{
    struct party *party = call->context;
    while (!party->arrived) {
        REACHED("arrived during the action");
        await_action(party, wait->events);
        int result = arrive(call);
        if (result != EBUSY)
            return result;
    }
    enum wait_result result = await_round(party, wait);
    RACE("about to leave the barrier");
    if (apply(leave_change, party))
        return party->found_broken ? ECANCELED : sync_error(result);
    if (result != WAIT_OK) {
        REACHED("round completed while giving up");
        await_action(party, wait->events);
    }
    return 0;
}

static struct party party_at(lockstat_barrier_t *barrier)
{
    struct barrier *own = (struct barrier *)barrier;
    return (struct party){.barrier = own, .parties = own->gate.setting};
}

static bool parties_are_valid(uint64_t parties)
{
    return parties > 0 && parties <= LOCKSTAT_PARTIES_MAX;
}

int lockstat_barrier_init(lockstat_barrier_t *barrier, unsigned parties,
                          void (*action)(void *context), void *context)
{
    if (!parties_are_valid(parties))
        return EINVAL;
    struct barrier *own = (struct barrier *)barrier;
    *barrier = (lockstat_barrier_t)LOCKSTAT_BARRIER_INIT(parties);
    own->action = action;
    own->context = context;
    sync_initialised(SYNC_SITE, own, &own->gate.note);
    return 0;
}

int lockstat_barrier_destroy(lockstat_barrier_t *barrier)
{
    return gate_destroy((struct gate *)barrier);
}

int lockstat_barrier_wait(lockstat_barrier_t *barrier, unsigned *to_come, lockstat_wait_t wait)
{
    static const struct sync_steps steps = {PROBE_BARRIER, arrive, await_parties, NULL};
    struct gate *gate = (struct gate *)barrier;
    struct party party = party_at(barrier);
    if (!parties_are_valid(party.parties))
        return EINVAL;
    party.only_if_last = sync_only_tries(wait);
    /* Before arriving, since from then on another party may pass and destroy the barrier. */
    sync_guest_enters(&gate->guests);
    int result = sync_acquire(&steps, SYNC_CALL(gate, &gate->note, wait, .context = &party));
    /* The others would wait for ever for a party that was interrupted on its way in. */
    while (result == EINTR && !party.arrived && !apply(break_change, &party))
        await_action(&party, &(struct lock_events){0});
    sync_guest_leaves(&gate->guests);
    if (result == 0 && to_come)
        *to_come = still_to_come(&party);
    return result;
}

int lockstat_barrier_reset(lockstat_barrier_t *barrier)
{
    struct party party = party_at(barrier);
    if (!parties_are_valid(party.parties))
        return EINVAL;
    sync_guest_enters(&party.barrier->gate.guests);
    for (unsigned steps = 0; apply(reset_change, &party) && (party.seen & ARRIVED);)
        back_off(&steps);
    sync_guest_leaves(&party.barrier->gate.guests);
    return 0;
}

bool lockstat_barrier_is_broken(const lockstat_barrier_t *barrier)
{
    return gate_state(barrier) & BROKEN;
}

unsigned lockstat_barrier_waiting(const lockstat_barrier_t *barrier)
{
    uint64_t state = gate_state(barrier);
    return state & BROKEN ? 0 : (unsigned)(state & ARRIVED);
}
