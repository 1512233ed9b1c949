/*
 * One contender at a time is the heir and spins in earnest; the others look briefly and park.
 *
 * What the heir does depends on how fast the owner's streak grows. If it hardly does, threads have
 * work outside the lock, and the heir takes the lock the moment that it is free. If the owner is in
 * a tight loop (HOT), passing the cache line to and fro costs more than the work does. Then the
 * threads take turns: the heir leaves the owner alone for a while, and then reserves the lock.
 *
 * A visitor, which has other work to get back to, takes no part in turns. It reserves the lock
 * when a quick owner passes it over.
 */
#include "locks/monitor.h"

#include "locks/mutex.h"

/* An owner that comes back sooner than this does more alone than two would together. */
#define HOT_PERIOD 150
/* Long enough to count several acquisitions after the miss that a look causes the owner. */
#define HOT_PROBE 800
#define GAP_GROWTH 7
#define PROBE_PERIOD 8
/* Threads that fight over a mutex all look leisurely, until one has had a turn alone. */
#define VISIT_DOUBT_PERIOD 64
/* Between two threads that both run. */
#define SHORT_TURN (6 * MICROSECOND)
/* When it ends with one thread woken and another parked, which costs about 20 µs. */
#define LONG_TURN (300 * MICROSECOND)
#define STARVING_TURN (80 * MICROSECOND)
/* From this gap between looks the heir sleeps through it. Timer slack adds 50 µs. */
#define NAP (20 * MICROSECOND)
#define FUTILE_WAKEUPS 3
#define LATECOMER_PERIOD 16
/* The owner's record is another cache miss, which a short wait should not pay for. */
#define CHECK_OWNER_AFTER (2 * MICROSECOND)

static bool owner_is_parked(uint64_t word)
{
    struct thread *owner = mutex_thread(state_of(word));
    return owner && atomic_load_explicit(&owner->parked, memory_order_relaxed);
}

/* Sets a flag of the queue for this contender, unless another has it or the mutex is biased. */
static void claim(struct aqs_contender *contender, uint64_t flag)
{
    uint64_t word = contender->queue->word;
    if (!(word & (flag | IN_WORD(MUTEX_BIASED))) &&
        !(atomic_fetch_or(&contender->queue->word, flag) & flag))
        contender->flags |= flag;
}

static bool turn_is_over(const struct aqs_contender *contender, const struct spin *spin)
{
    uint64_t elapsed = spin->now - spin->start;
    if (contender->standing == AQS_ARRIVING)
        return elapsed >= SHORT_TURN;
    return elapsed >= (aqs_is_starving(contender, spin->now) ? STARVING_TURN : LONG_TURN);
}

static uint64_t streak_gained(uint64_t before, uint64_t word)
{
    return ((state_of(word) - state_of(before)) & MUTEX_STREAK) / MUTEX_STREAK_ONE;
}

/* Stands back while the owner is in a tight loop. Returns whether it still is at the turn's end. */
static bool wait_for_turn(struct aqs_contender *contender, struct spin *spin, bool *hot)
{
    struct queue *queue = contender->queue;
    uint64_t before = queue->word;
    for (uint64_t gap = HOT_PROBE; !turn_is_over(contender, spin); gap *= GAP_GROWTH) {
        if (gap < NAP) {
            spin_for(spin, gap);
        } else {
            platform_sleep(gap = NAP);
            spin->now = platform_now();
        }
        uint64_t word = queue->word;
        uint64_t gained = streak_gained(before, word);
        if ((word ^ before) & IN_WORD(MUTEX_THREAD))
            return false;
        bool fast = gained >= gap / HOT_PERIOD;
        /* An owner that stands still may have been preempted, perhaps by this very thread. */
        if (gap == HOT_PROBE && (gained || contender->standing == AQS_ARRIVING))
            *hot = fast;
        if (!fast)
            return false;
        before = word;
    }
    return true;
}

/*
 * For an heir that keeps being woken only to find that the owner has taken the lock again. Each
 * wake-up costs the owner a system call, so the heir stays heir and looks by its own timer.
 */
static enum aqs_verdict nap_until_starving(struct aqs_contender *contender)
{
    struct queue *queue = contender->queue;
    uint64_t word = queue->word;
    for (;;) {
        uint64_t before = word;
        enum aqs_verdict verdict = aqs_attempt(contender, word);
        if (verdict != AQS_WAIT || aqs_is_starving(contender, platform_now()) ||
            wait_check(contender->wait) != WAIT_OK)
            return verdict;
        platform_sleep(NAP);
        word = queue->word;
        if (!((word ^ before) & IN_WORD(MUTEX_THREAD | MUTEX_STREAK)))
            return AQS_WAIT;
    }
}

/* With the mutex held, so that it cannot become biased. */
static void set_hot(struct queue *queue, bool hot)
{
    if (hot != ((queue->word & IN_WORD(MUTEX_HOT)) != 0))
        atomic_fetch_xor(&queue->word, IN_WORD(MUTEX_HOT));
}

/*
 * A loss to other contenders says nothing about how long the lock is held. And all who arrive
 * behind one preempted owner lose, which is one lesson and not many.
 */
static bool loss_is_news(const struct aqs_contender *contender, uint64_t first, uint64_t last)
{
    return !((first ^ last) & IN_WORD(MUTEX_THREAD | MUTEX_STREAK)) &&
           (contender->standing != AQS_ARRIVING || !(first & QUEUE_QUEUED) ||
            spin_one_in(LATECOMER_PERIOD));
}

/* Whether one owner has fitted a whole hold into this spin, and there is time to outlast another.
 */
static bool is_passed_over(const struct spin *spin, uint64_t first, uint64_t word)
{
    return !((word ^ first) & IN_WORD(MUTEX_THREAD)) && streak_gained(first, word) >= 2 &&
           spin->now - spin->start <= spin->budget / 2;
}

static enum aqs_verdict poll(struct aqs_contender *contender, struct spin *spin, bool visiting)
{
    struct queue *queue = contender->queue;
    uint64_t first = queue->word;
    uint64_t word = first;
    bool owner_checked = false;
    enum aqs_verdict verdict;
    while ((verdict = aqs_attempt(contender, word)) == AQS_WAIT && spin_again(spin)) {
        word = queue->word;
        if (visiting && is_passed_over(spin, first, word))
            claim(contender, QUEUE_RESERVED);
        if (!owner_checked && spin->now - spin->start >= CHECK_OWNER_AFTER) {
            owner_checked = true;
            if ((word & IN_WORD(MUTEX_LOCKED)) && owner_is_parked(word))
                return AQS_WAIT;
        }
    }
    if (verdict == AQS_TAKE || loss_is_news(contender, first, word))
        queue_learn(queue, spin, verdict == AQS_TAKE);
    return verdict;
}

static enum aqs_verdict spin_or_take_turns(struct aqs_contender *contender)
{
    struct queue *queue = contender->queue;
    uint64_t word = queue->word;
    bool hot = (word & IN_WORD(MUTEX_HOT)) && spin_tries == SPIN_ADAPTIVE;
    bool arriving = contender->standing == AQS_ARRIVING;
    bool visiting = arriving && tempo_is_leisurely() && !spin_one_in(VISIT_DOUBT_PERIOD);
    if (!hot || visiting || (word & QUEUE_RESERVED)) {
        bool futile = contender->wakeups > FUTILE_WAKEUPS && (contender->flags & QUEUE_HEIR);
        enum aqs_verdict verdict =
            futile ? nap_until_starving(contender) : aqs_attempt(contender, word);
        if (verdict != AQS_WAIT)
            return verdict;
    }
    /* Past a queue, a newcomer as heir would keep the sleepers from ever being woken. */
    if (arriving && !(word & QUEUE_QUEUED))
        claim(contender, QUEUE_HEIR);
    bool heir = contender->flags & QUEUE_HEIR;
    unsigned level = queue_level(word);
    /* Taking it in a moment when it is free would only start the fight again. */
    if (hot && !heir && arriving && !visiting) {
        contender->yields_to = QUEUE_QUEUED | QUEUE_HEIR;
        return AQS_WAIT;
    }
    struct spin spin;
    if (!spin_start(&spin, !heir && level < SPIN_BRIEF_LEVEL ? SPIN_BRIEF_LEVEL : level,
                    contender->wait))
        return AQS_WAIT;

    bool probed = spin_tries == SPIN_ADAPTIVE && !visiting && (hot || spin_one_in(PROBE_PERIOD));
    bool my_turn = probed && wait_for_turn(contender, &spin, &hot);
    if (my_turn || (!arriving && aqs_is_starving(contender, spin.now)))
        claim(contender, QUEUE_RESERVED);
    spin.start = spin.now;

    enum aqs_verdict verdict = poll(contender, &spin, visiting);
    if (verdict == AQS_TAKE) {
        contender->wait->events->spin_wins++;
        if (probed)
            set_hot(queue, hot);
    }
    return verdict;
}

enum aqs_verdict monitor_spin(struct aqs_contender *contender)
{
    if (spin_tries != SPIN_ADAPTIVE)
        return spin_or_take_turns(contender);
    if (contender->standing == AQS_ARRIVING) {
        uint64_t state = state_of(contender->queue->word);
        struct thread *owner = mutex_thread(state);
        tempo_pause(contender->queue, contender->wait->since);
        if (owner && !(state & MUTEX_HOT))
            tempo_give_way(owner);
    }
    enum aqs_verdict verdict = spin_or_take_turns(contender);
    if (verdict == AQS_TAKE)
        tempo_count_hold(thread_self());
    tempo_resume(platform_now());
    return verdict;
}
