/*
 * What workloads are made of. Nothing here takes a lock, so the profile counts only the subject's
 * calls, and the checks use relaxed atomics, so ThreadSanitizer sees only the subject's ordering.
 */
#ifndef TESTS_STRESS_HARNESS_H
#define TESTS_STRESS_HARNESS_H

#include <pthread.h>

#include "locks/platform.h"
#include "tests/stress/faults.h"
#include "tests/stress/subject.h"

enum {
    MOST_THREADS = 256,
    OBJECT_SIZE = 4096,
};

/* One workload on one subject. The harness fails a round that does not end. */
struct round {
    const struct subject *subject;
    unsigned threads;
    uint64_t until; /* on platform_now() */
};

void run_mix(const struct round *round);
void run_unmap(const struct round *round);
void run_quit(const struct round *round);
void run_order(const struct round *round);
void run_fork(const struct round *round);
void run_signals(const struct round *round);
void run_broadcast(const struct round *round);
void run_herd(const struct round *round);

_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
#define REQUIRE(condition, ...) ((condition) ? (void)0 : fail(__VA_ARGS__))
#define MUST(call) must(call, #call)
void must(int error, const char *call);

#define RELAXED_LOAD(object) atomic_load_explicit(object, memory_order_relaxed)
#define RELAXED_STORE(object, value) atomic_store_explicit(object, value, memory_order_relaxed)
#define RELAXED_ADD(object, amount) atomic_fetch_add_explicit(object, amount, memory_order_relaxed)

#define POLL_INTERVAL (30 * MICROSECOND)
#define AWAIT(condition)                                                                           \
    while (!(condition))                                                                           \
    nap(POLL_INTERVAL)

/* Threads: threads.c */

struct actor {
    pthread_t thread;
    void (*act)(void *argument);
    void *argument;
    uint64_t seed;
    _Atomic bool asleep; /* in a lock's own sleep, or about to be */
};

void actor_start(struct actor *actor, void (*act)(void *argument), void *argument);
void actor_join(struct actor *actor);
/* Waits only briefly: it may have given up, and a sleep in one of glibc's locks cannot be seen. */
void let_fall_asleep(struct actor *actor);

/*
 * A round is a series of short heats, between which all threads stand still. The next release
 * often makes up for a lost wake-up; at the end of a heat there is none, and the round hangs.
 */
struct heats {
    void (*prepare)(void *context);               /* alone */
    void (*work)(void *context, unsigned worker); /* on each of round->threads */
    void (*direct)(void *context);                /* meanwhile; may be NULL */
    void (*finish)(void *context);                /* alone */
};

void run_heats(const struct round *round, const struct heats *heats, void *context);
/* During a heat. */
struct actor *worker_actor(unsigned worker);
/* During a heat. Does nothing unless the subject is INTERRUPTIBLE. */
void interrupt_a_worker(const struct round *round);

/* A subject's objects, with every call checked and tallied: guarded.c */

struct guarded {
    const struct subject *subject;
    void *lock;
    void *condition; /* or NULL */
    _Atomic unsigned holders[MODE_COUNT];
    _Atomic uint64_t writes;
    uint64_t data; /* only the lock keeps this equal to `writes` */
};

/* Each object has a page to itself, which closing unmaps. */
void guarded_open(struct guarded *guarded, const struct subject *subject);
void guarded_open_condition(struct guarded *guarded);
void guarded_close_condition(struct guarded *guarded);
void guarded_close(struct guarded *guarded);
void guarded_check_idle(struct guarded *guarded);

bool has(const struct subject *subject, unsigned traits);
enum mode random_mode(const struct subject *subject);
/* Any manner that the subject has. */
struct attempt random_attempt(const struct subject *subject, enum mode mode);

/* Returns whether it is now held. */
bool take(struct guarded *guarded, struct attempt attempt);
void hold(struct guarded *guarded, enum mode mode);
void give(struct guarded *guarded, enum mode mode);
/* For a holder: takes it once more, and gives that back. */
void reenter(struct guarded *guarded, enum mode mode);
/* For a holder: asks for the other mode, and returns the one that it now has. */
enum mode convert(struct guarded *guarded, enum mode mode);
/* For the exclusive holder. The child gives its copy back too, and goes on using it. */
void fork_and_give(struct guarded *guarded);
/* Takes and gives it often enough to earn a bias or to open the reader slots. */
void burst(struct guarded *guarded, enum mode mode);
/* Returns whether it was woken. If it is cancelled, it gives the lock back. */
bool await_signal(struct guarded *guarded, struct attempt attempt);
void send_signal(struct guarded *guarded, bool all);

#endif
