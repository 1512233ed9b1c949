/*
 * faults CASE planted|healthy
 *
 * Each case has one fault, and a twin that differs only in not having it. This is built as C and
 * as C++. Cases run for a number of events rather than a time, and threads keep in step without
 * locks, so that a busy machine changes little. It prints two waits that it timed itself: from
 * call to return, and the part of that during which the waiter was known to be blocked.
 */
#include "tests/planted/locks.h"
#include "tests/support/scheduling.h"

#include <sched.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)

enum {
    MOST_THREADS = 16,
    /* Advice weighs a cost against the length of the run, so this leaves room for a stall of 2 s.
     */
    TIGHT_LOOP = 1500000,
    STRIPES = 64,
};

static bool healthy;
static MUTEX(ledger);
static MUTEX(journal);
static MUTEX(stripes[STRIPES]);
static RWLOCK(catalog);
static CONDVAR(changed);
static atomic_long step, arrivals, waited_ns, blocked_ns, thread_ids[MOST_THREADS];
static int64_t start_ns;
static void (*role)(long number);

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

static void rest(int64_t nanoseconds)
{
    struct timespec time = {0, nanoseconds};
    nanosleep(&time, NULL);
}

static void compute(int64_t nanoseconds)
{
    for (int64_t end = now() + nanoseconds; now() < end;)
        continue;
}

static void reach(atomic_long *counter, long value)
{
    while (*counter < value)
        rest(50 * MICROSECOND);
}

static void *play(void *number)
{
    thread_ids[(long)number] = gettid();
    role((long)number);
    return NULL;
}

static void run_threads(void (*body)(long), long count)
{
    pthread_t threads[MOST_THREADS];
    role = body;
    start_ns = now();
    for (long i = 0; i < count; i++) {
        if (pthread_create(&threads[i], NULL, play, (void *)i) != 0)
            abort();
    }
    for (long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

/* The first call makes the segment and loads the unwinder, which no case should have to time. */
static void warm_up(void)
{
    static MUTEX(unrelated);
    LOCK(unrelated);
    UNLOCK(unrelated);
}

static void keep_to_oneself(long number)
{
    long calls = number == 0 ? (long)TIGHT_LOOP : healthy;
    for (long i = 0; i < calls; i++) {
        LOCK(ledger);
        UNLOCK(ledger);
    }
}

static void add_one_by_one(long number)
{
    reach(&step, number);
    for (long i = 0; i < (healthy ? TIGHT_LOOP / 75 : TIGHT_LOOP); i++) {
        LOCK(ledger);
        UNLOCK(ledger);
        if (healthy)
            compute(MICROSECOND / 2);
    }
    step++;
}

enum {
    CROWD = 6,
    RUSHES = 20,
    CALLS_IN_A_RUSH = 40,
};

/*
 * Where threads seldom run side by side, a queue forms only behind a holder that is preempted. This
 * stands for that, until the others have spent half of the run so far in the queue. It yields,
 * because a sleep would be another fault.
 */
static void be_preempted(long rush)
{
    for (step++; arrivals < (rush + 1) * CROWD;)
        sched_yield();
    int64_t from = now();
    while (!healthy && 2 * (blocked_ns + now() - from) < now() - start_ns)
        sched_yield();
    blocked_ns += now() - from;
}

static void crowd_in(long number)
{
    static atomic_long departures;
    for (long rush = 0; rush < RUSHES; rush++, departures++) {
        bool leads = rush % CROWD == number;
        reach(leads ? &departures : &step, leads ? rush * CROWD : rush + 1);
        arrivals++;
        for (long i = 0; i < CALLS_IN_A_RUSH; i++) {
            long stripe = healthy ? (number * 11 + rush + i) % STRIPES : 0;
            LOCK(stripes[stripe]);
            if (leads && i == 0)
                be_preempted(rush);
            compute(10 * MICROSECOND);
            UNLOCK(stripes[stripe]);
        }
    }
}

enum {
    AUDITS = 3,
    CLERKS = 2,
};

static void (*take_time)(int64_t nanoseconds);

/* It never waits: the clerks ask only once it holds the lock, and are done before it asks again. */
static void audit(long round)
{
    reach(&arrivals, round * 2 * CLERKS);
    LOCK(ledger);
    if (healthy)
        UNLOCK(ledger);
    step++;
    while (arrivals < (round * 2 + 1) * CLERKS)
        take_time(50 * MICROSECOND);
    for (long clerk = 1; clerk <= CLERKS; clerk++) {
        while (!is_asleep_or_gone((pid_t)thread_ids[clerk]))
            take_time(50 * MICROSECOND);
    }
    int64_t all_blocked = now();
    take_time(25 * MILLISECOND);
    blocked_ns += CLERKS * (now() - all_blocked);
    if (!healthy)
        UNLOCK(ledger);
}

static void post_entry(long round)
{
    reach(&step, round + 1);
    arrivals++;
    int64_t asked = now();
    LOCK(ledger);
    waited_ns += now() - asked;
    UNLOCK(ledger);
    arrivals++;
}

static void keep_books(long number)
{
    warm_up();
    for (long round = 0; round < AUDITS; round++)
        (number == 0 ? audit : post_entry)(round);
}

static void update_catalog(long number)
{
    reach(&step, number);
    for (long i = 0; i < TIGHT_LOOP / 2; i++) {
        if ((i % 10 == 0) == healthy) {
            WRITE_LOCK(catalog);
            WRITE_UNLOCK(catalog);
        } else {
            READ_LOCK(catalog);
            READ_UNLOCK(catalog);
        }
    }
    step++;
}

static void take_both(long number)
{
    if (number == 0) {
        LOCK(journal);
        step++;
        reach(&arrivals, healthy ? 1 : TIGHT_LOOP / 2);
        UNLOCK(journal);
        return;
    }
    reach(&step, 1);
    for (bool has_both = false; !has_both; arrivals++) {
        if (healthy && arrivals > 0) {
            LOCK(journal);
            UNLOCK(journal);
        }
        LOCK(ledger);
        has_both = TRY_LOCK(journal);
        if (has_both)
            UNLOCK(journal);
        UNLOCK(ledger);
    }
}

enum {
    READERS_TURNS = 80,
    WRITER = 2,
};

/* Each reader leaves only when the other is in. They try, since a try never gives way. */
static void read_in_relay(long number)
{
    for (long turn = number; turn < READERS_TURNS; turn += 2) {
        reach(&step, turn);
        while (!TRY_READ_LOCK(catalog))
            rest(MILLISECOND);
        if (healthy)
            READ_UNLOCK(catalog);
        reach(&arrivals, turn > 0);
        while (turn == 1 && !is_asleep_or_gone((pid_t)thread_ids[WRITER]))
            rest(50 * MICROSECOND);
        rest(3 * MILLISECOND / 2);
        step++;
        if (!healthy) {
            reach(&step, turn + 2 < READERS_TURNS ? turn + 2 : (long)READERS_TURNS);
            READ_UNLOCK(catalog);
        }
    }
}

static void write_among_readers(long number)
{
    warm_up();
    if (number != WRITER) {
        read_in_relay(number);
        return;
    }
    reach(&step, 1);
    arrivals++;
    WRITE_LOCK(catalog);
    WRITE_UNLOCK(catalog);
}

enum {
    HERD = 15,
    ANNOUNCEMENTS = 40,
};

static void announce(void)
{
    for (long i = 1; i <= ANNOUNCEMENTS + 1; i++) {
        reach(&arrivals, i * HERD);
        LOCK(ledger);
        step++;
        BROADCAST(changed);
        UNLOCK(ledger);
    }
}

/* An announcement is for one listener, or in the twin for all. */
static void listen_or_announce(long number)
{
    if (number == HERD) {
        announce();
        return;
    }
    for (long seen = 0; seen <= ANNOUNCEMENTS;) {
        LOCK(ledger);
        while (step == seen || (!healthy && step % HERD != number && step <= ANNOUNCEMENTS)) {
            arrivals++;
            WAIT(changed, ledger);
        }
        seen = step;
        UNLOCK(ledger);
    }
}

enum {
    PARCELS = 512,
    STREAK = 500,
};

/*
 * Each parcel is used long enough to be biased but not for that to pay, and then goes to the other
 * thread. They go all at once, since slow revocations would stop further grants.
 */
static void pass_parcels(long number)
{
    static pthread_mutex_t parcels[PARCELS];
    long calls = number == 0 ? (long)STREAK : !healthy;
    reach(&step, number);
    for (long parcel = 0; parcel < PARCELS; parcel++) {
        for (long i = 0; i < calls; i++) {
            pthread_mutex_lock(&parcels[parcel]);
            pthread_mutex_unlock(&parcels[parcel]);
        }
    }
    step++;
    reach(&step, 2);
}

/* Every spin is lost, since the holder stays until the other thread has given up for good. */
static void knock(long number)
{
    static pthread_mutex_t door;
    if (number == 0) {
        pthread_mutex_lock(&door);
        step++;
        reach(&step, healthy ? 1 : 2);
        pthread_mutex_unlock(&door);
        return;
    }
    reach(&step, 1);
    for (long i = 0; i < 600; i++) {
        int64_t deadline = now() + 20 * MICROSECOND;
        struct timespec until = {deadline / SECOND, deadline % SECOND};
        if (pthread_mutex_clocklock(&door, CLOCK_MONOTONIC, &until) == 0)
            pthread_mutex_unlock(&door);
    }
    step++;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*role)(long);
        long threads;
    } cases[] = {
        {"eliminate", keep_to_oneself, 2},
        {"coarsen", add_one_by_one, 2},
        {"stripe", crowd_in, CROWD},
        {"sleep", keep_books, 1 + CLERKS},
        {"compute", keep_books, 1 + CLERKS},
        {"mostly-written", update_catalog, 2},
        {"livelock", take_both, 2},
        {"starved", write_among_readers, 3},
        {"herd", listen_or_announce, HERD + 1},
        {"bias", pass_parcels, 2},
        {"spin", knock, 2},
    };
    for (size_t i = 0; argc == 3 && i < sizeof cases / sizeof *cases; i++) {
        if (strcmp(argv[1], cases[i].name) != 0)
            continue;
        healthy = strcmp(argv[2], "healthy") == 0;
        take_time = strcmp(argv[1], "sleep") == 0 ? rest : compute;
        run_threads(cases[i].role, cases[i].threads);
        printf("%ld %ld\n", (long)waited_ns, (long)blocked_ns);
        return 0;
    }
    return 2;
}
