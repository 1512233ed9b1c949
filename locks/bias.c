/*
 * The owner stores to its slot, then loads the word and its token. A revoker stores REVOKING, runs
 * the barrier, then loads the slot. So either the owner sees REVOKING and backs out, or the revoker
 * sees the slot and waits for it. Any thread may finish a revocation that another began.
 *
 * Epochs. Changing a thread's token voids all of its biases at once. After the one barrier that
 * follows, each can be taken without another, or renewed by the owner with a CAS.
 *
 * A revoker's last CAS must not land on a newer bias that looks the same. So it counts itself in
 * the owner's `revokers` before it reads the word, and the owner grants nothing meanwhile.
 */
#include "locks/bias.h"

#include "locks/barrier.h"

#define TOKEN_MASK UINT64_C(0xffffffff)

/*
 * HotSpot's thresholds. But there a revocation stops the world, and here it takes about 10 µs, so
 * a site is only banned when its revocations come fast enough to matter.
 */
#define BULK_REBIAS_AFTER 20
#define BULK_REVOKE_AFTER 40
#define BULK_REVOKE_WITHIN (4 * MILLISECOND)
#define SITE_MEMORY SECOND
#define SITE_BITS 8
#define STEPS_AFTER_REFUSAL 15

/* The streak that earns a bias, by penalty. A revocation costs what about 2,000 of them save. */
static const uint16_t streak_needed[] = {MUTEX_STREAK_STEP, 2048, 4096, 8064};

/* Call sites, by hash. A lost update only shifts a threshold. */
static struct site {
    _Atomic uint32_t revocations;
    _Atomic uint64_t counted_since, banned_until;
} sites[1 << SITE_BITS];

uint64_t bias_not_before;

static struct site *site_of(uint64_t state)
{
    return &sites[(state & MUTEX_SLEEPERS) / MUTEX_SLEEPER_ONE % (1 << SITE_BITS)];
}

/* Installs the caller's token with the slot already full, so that the mutex is held from then. */
static bool install(struct mutex *mutex, struct thread *self, uint64_t word, uint64_t state)
{
    struct slot *slot = slot_for(self, mutex);
    if (self->revokers)
        return false;
    uint64_t next = with_state(word, (state & ~TOKEN_MASK) | self->bias_token);
    if (!slot_fill(slot, (uintptr_t)mutex | SLOT_MARK))
        return false;
    if (queue_swap(&mutex->queue, &word, next))
        return true;
    slot_clear(slot);
    return false;
}

void bias_consider(struct mutex *mutex, struct thread *self, uintptr_t site,
                   struct lock_events *events)
{
    uint64_t word = queue_load(&mutex->queue, 0);
    uint64_t state = state_of(word);
    if ((word & QUEUE_FLAGS) || (state & MUTEX_SLEEPERS) || ((uintptr_t)mutex & SLOT_MARK) ||
        self->id == THREAD_SHARED_ID ||
        (state & MUTEX_STREAK) / MUTEX_STREAK_ONE <
            streak_needed[(state & MUTEX_PENALTY) / MUTEX_PENALTY_ONE])
        return;
    /* The mutex's own address is left there if it was initialised again while held. */
    struct slot *slot = slot_for(self, mutex);
    if (slot_key(slot) && !slot_take(slot, (uintptr_t)mutex))
        return;

    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    state = (state & MUTEX_PENALTY) | (site * golden_ratio >> (64 - SITE_BITS)) * MUTEX_SLEEPER_ONE;
    uint64_t now = platform_now();
    bool banned = now < site_of(state)->banned_until;
    if (now < bias_not_before || (banned && !FAILS("site ban")) || !barrier_affordable(now)) {
        atomic_store_explicit(&self->steps_to_skip, STEPS_AFTER_REFUSAL, memory_order_relaxed);
        return;
    }
    if (install(mutex, self, word, state)) {
        REACHED("bias granted");
        events->bias_grants++;
    }
}

bool bias_renew(struct mutex *mutex, struct thread *self)
{
    uint64_t word = mutex->queue.word;
    uint64_t state = state_of(word);
    if ((state & (MUTEX_BIASED | MUTEX_REVOKING)) != MUTEX_BIASED || mutex_thread(state) != self ||
        !barrier_works() || !install(mutex, self, word, state))
        return false;
    REACHED("bias renewed");
    return true;
}

/* Whether the owner's token has changed since this bias, and a barrier has followed. */
static bool is_retired(struct thread *owner, uint64_t state)
{
    uint32_t token = owner->bias_token;
    return token == owner->settled_token && ((token ^ state) & MUTEX_STREAK);
}

static bool retire_all(struct thread *owner)
{
    uint32_t token = owner->settled_token;
    uint32_t next = (token & ~MUTEX_STREAK) | ((token + MUTEX_STREAK_ONE) & MUTEX_STREAK);
    if (!atomic_compare_exchange_strong(&owner->bias_token, &token, next))
        return false;
    REACHED("bulk rebias");
    barrier_run();
    RACE("epoch not yet settled");
    owner->settled_token = next;
    return true;
}

/* Charges a revocation that needs a barrier to the site that granted the bias. */
static void charge_site(struct thread *owner, uint64_t state, struct lock_events *events)
{
    struct site *site = site_of(state);
    uint64_t now = platform_now();
    if (now - site->counted_since >= SITE_MEMORY) {
        site->revocations = 0;
        site->counted_since = now;
    }
    uint32_t revocations = ++site->revocations;
    if (revocations == BULK_REVOKE_AFTER) {
        if (now - site->counted_since < BULK_REVOKE_WITHIN || FAILS("revocation rate")) {
            REACHED("bulk revoke");
            site->banned_until = now + SITE_MEMORY;
            events->bulk_revokes++;
        }
        site->revocations = BULK_REBIAS_AFTER;
    }
    if (revocations == BULK_REBIAS_AFTER || revocations == BULK_REVOKE_AFTER)
        site->counted_since = now;
    if (revocations >= BULK_REBIAS_AFTER || !barrier_works())
        events->bulk_rebiases += retire_all(owner);
}

/* Replaces this biased state with a thin one, unless another thread already has. */
static void unbias(struct mutex *mutex, uint64_t biased, uint64_t locked, bool penalise)
{
    uint64_t state = (biased & (MUTEX_PENALTY | MUTEX_THREAD)) | locked;
    if (penalise && (state & MUTEX_PENALTY) != MUTEX_PENALTY)
        state += MUTEX_PENALTY_ONE;
    uint64_t word = mutex->queue.word;
    RACE("about to unbias");
    while ((state_of(word) | MUTEX_REVOKING) == (biased | MUTEX_REVOKING) &&
           !queue_swap(&mutex->queue, &word, with_state(word, state)))
        ;
}

static enum wait_result revoke_from(struct thread *owner, struct mutex *mutex,
                                    struct lock_events *events, struct wait *wait)
{
    bool foreign = owner != thread_self();
    uint64_t word = mutex->queue.word;
    uint64_t state = state_of(word);
    if (!(state & MUTEX_BIASED) || mutex_thread(state) != owner)
        return WAIT_OK;
    bool costly = state & MUTEX_REVOKING;
    if (!(state & MUTEX_REVOKING)) {
        if (!queue_swap(&mutex->queue, &word, word | IN_WORD(MUTEX_REVOKING)))
            return WAIT_OK;
        events->revocations += foreign;
        costly = foreign && !is_retired(owner, state);
        if (costly)
            charge_site(owner, state, events);
    }
    RACE("revoking");

    struct slot *slot = slot_for(owner, mutex);
    if (!wait && slot_key(slot) == (uintptr_t)mutex)
        return WAIT_REFUSED;
    if (foreign && is_retired(owner, state))
        REACHED("retired bias taken");
    else if (foreign)
        barrier_run();
    if (slot_key(slot) == (uintptr_t)mutex) {
        REACHED("revoked with the owner inside");
        enum wait_result result =
            wait ? slot_wait(slot, (uintptr_t)mutex, false, wait) : WAIT_REFUSED;
        if (result != WAIT_OK)
            return result;
    } else {
        REACHED("revoked with the owner outside");
    }
    unbias(mutex, state, 0, costly);
    return WAIT_OK;
}

static void stop_revoking(void *owner)
{
    ((struct thread *)owner)->revokers--;
}

enum wait_result bias_revoke(struct mutex *mutex, struct lock_events *events, struct wait *wait)
{
    uint64_t state = state_of(mutex->queue.word);
    struct thread *owner = mutex_thread(state);
    if (!(state & MUTEX_BIASED))
        return WAIT_OK;
    /* The bytes came from another process, through a file or a shared page. */
    if (!owner) {
        unbias(mutex, state, 0, false);
        return WAIT_OK;
    }
    struct _pthread_cleanup_buffer cleanup;
    owner->revokers++;
    _pthread_cleanup_push(&cleanup, stop_revoking, owner);
    enum wait_result result = revoke_from(owner, mutex, events, wait);
    _pthread_cleanup_pop(&cleanup, true);
    return result;
}

void bias_unlock(struct mutex *mutex)
{
    struct thread *owner = mutex_thread(state_of(mutex->queue.word));
    if (owner && slot_take(slot_for(owner, mutex), (uintptr_t)mutex) && owner != thread_self())
        REACHED("biased mutex unlocked by another thread");
}

void bias_give_up(struct mutex *mutex)
{
    uint64_t state = state_of(mutex->queue.word);
    if (!(state & MUTEX_BIASED))
        return;
    if (!bias_is_held(mutex, state)) {
        /* A condvar wait without the mutex. glibc lets that pass. */
        struct lock_events ignored = {0};
        bias_revoke(mutex, &ignored, NULL);
        return;
    }
    REACHED("bias given up for a condvar");
    unbias(mutex, state, MUTEX_LOCKED, true);
    slot_take(slot_for(mutex_thread(state), mutex), (uintptr_t)mutex);
}

bool bias_is_held(struct mutex *mutex, uint64_t state)
{
    struct thread *owner = mutex_thread(state);
    return owner && slot_key(slot_for(owner, mutex)) == (uintptr_t)mutex;
}
