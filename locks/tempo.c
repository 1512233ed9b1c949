#include "locks/tempo.h"

#include "locks/spin.h"

/* A tempo is measured over at least this many holds, from one collision to a later one. */
#define FEWEST_HOLDS 16
/* If it takes more than this to collide, the threads share too little to be in each other's way. */
#define MOST_HOLDS 128
/* A wait is part of what a collision costs, up to this. */
#define COLLISION 600
/* Nanoseconds for each hold. Above the first, cache misses cannot be half of the time. */
#define BRISK UINT64_C(500)
#define LEISURELY 800
#define FIRST_LOOK 800
#define LATER_LOOK (12 * MICROSECOND)
/*
 * A thread gives way for no longer than it has run, so it keeps half of its speed even beside
 * threads whose holds are only polling. It saves up, since each change of turn moves every line.
 */
#define SHORTEST_TURN (30 * MICROSECOND)
#define LONGEST_TURN (100 * MICROSECOND)
#define MOST_DOUBT 8
#define SMOOTHING 8

static THREAD_LOCAL struct {
    uint64_t changed_at;                /* the last pause or resumption; 0 if it is forgotten */
    uint64_t ran, waited, holds_before; /* the measurement in progress */
    uint64_t credit;
    const void *mutex; /* of the last collision: one mutex alone arranges its own turns */
    bool leisurely;
    bool crowded;   /* a measurement has just ended, and was short */
    unsigned doubt; /* grows when a rival gains too little, and halves how often this tries */
} local;

static uint64_t holds_of(struct thread *thread)
{
    return atomic_load_explicit(&thread->thin_holds, memory_order_relaxed);
}

static uint64_t crowded_tempo_of(struct thread *thread)
{
    return atomic_load_explicit(&thread->crowded_tempo, memory_order_relaxed);
}

static uint64_t at_most(uint64_t value, uint64_t limit)
{
    return value < limit ? value : limit;
}

static uint64_t time_since_change(uint64_t now)
{
    uint64_t before = local.changed_at;
    local.changed_at = now;
    return before && now > before ? now - before : 0;
}

static void begin_measuring(struct thread *self)
{
    local.holds_before = holds_of(self);
    local.ran = local.waited = 0;
}

static void publish(struct thread *self, uint64_t tempo)
{
    uint64_t average = crowded_tempo_of(self);
    tempo = at_most(tempo, 2 * BRISK);
    average = average ? (average * (SMOOTHING - 1) + tempo + SMOOTHING / 2) / SMOOTHING : tempo;
    atomic_store_explicit(&self->crowded_tempo, average, memory_order_relaxed);
}

void tempo_pause(const void *mutex, uint64_t now)
{
    struct thread *self = thread_self();
    if (!local.changed_at)
        begin_measuring(self);
    local.ran += time_since_change(now);
    uint64_t holds = holds_of(self) - local.holds_before;
    bool crowded = holds >= FEWEST_HOLDS && holds <= MOST_HOLDS && mutex != local.mutex;
    local.crowded = crowded;
    local.mutex = mutex;
    if (crowded)
        publish(self, (local.ran + local.waited) / holds + 1);
    if (holds >= FEWEST_HOLDS) {
        /* `ran` includes any sleep outside the library, which must earn nothing. */
        local.credit =
            local.ran > holds * BRISK ? 0 : at_most(local.credit + local.ran, LONGEST_TURN);
        local.leisurely = local.ran > holds * LEISURELY;
        begin_measuring(self);
    }
}

void tempo_resume(uint64_t now)
{
    if (local.changed_at)
        local.waited += at_most(time_since_change(now), COLLISION);
}

void tempo_forget(void)
{
    local.changed_at = 0;
    local.leisurely = false;
}

bool tempo_is_leisurely(void)
{
    return local.leisurely;
}

/* Whether the thread makes at least one hold in each `tempo` for the next `gap`. */
static bool keeps_tempo(struct thread *thread, uint64_t tempo, uint64_t gap, struct spin *spin)
{
    uint64_t before = holds_of(thread);
    uint64_t start = spin->now;
    spin_for(spin, gap);
    return (holds_of(thread) - before) * tempo >= spin->now - start;
}

void tempo_give_way(struct thread *rival)
{
    struct thread *self = thread_self();
    if (!local.crowded || local.credit < SHORTEST_TURN || rival == self || !spin_is_free() ||
        atomic_load_explicit(&rival->parked, memory_order_relaxed))
        return;
    uint64_t my_tempo = crowded_tempo_of(self);
    if (my_tempo > BRISK || !spin_one_in(1U << local.doubt))
        return;
    uint64_t its_tempo = crowded_tempo_of(rival);
    /* A rival that is far quicker is running other code, and perhaps only polls. */
    if (its_tempo > BRISK || 2 * my_tempo > 3 * its_tempo)
        return;
    struct spin spin = {.now = local.changed_at, .start = local.changed_at};
    /* It stands still if it needs a mutex that this thread holds. */
    if (keeps_tempo(rival, 2 * its_tempo, FIRST_LOOK, &spin)) {
        uint64_t joint_tempo = my_tempo * its_tempo / (my_tempo + its_tempo);
        bool paid = false;
        while (spin.now - spin.start + LATER_LOOK <= local.credit &&
               keeps_tempo(rival, joint_tempo, LATER_LOOK, &spin))
            paid = true;
        local.doubt = paid ? local.doubt / 2 : local.doubt + (local.doubt < MOST_DOUBT);
    }
    local.credit -= at_most(time_since_change(spin.now), local.credit);
}
