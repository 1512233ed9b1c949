/*
 * One record per live thread. Records are never freed, so any thread may touch any record at any
 * time; a new thread inherits the record of one that has ended, with its biases and its slots.
 * No hook runs at thread exit, because a thread goes on locking after its last destructor.
 */
#ifndef LOCKS_THREAD_H
#define LOCKS_THREAD_H

#include "locks/platform.h"

enum {
    THREAD_ID_BITS = 16,
    THREAD_SLOT_BITS = 6,
    /* The record that threads share when they can't have their own. Its slots stay empty. */
    THREAD_SHARED_ID = 0,
};

/* A thread's first bias_token; mutex.h gives the bits their meaning. */
#define THREAD_FIRST_TOKEN(id) ((uint32_t)(id) << 13 | 1U << 29)

/* Says that the thread holds one lock, without writing to the lock: see slot.h. */
struct slot {
    _Atomic uintptr_t key;
    _Atomic uint32_t watch;
};

struct thread {
    _Alignas(CACHE_LINE) struct slot slots[1 << THREAD_SLOT_BITS]; /* first, to spare an addition */

    /* Read on every acquisition, and seldom written. */
    _Alignas(CACHE_LINE) _Atomic uint32_t bias_token;
    uint32_t id;
    _Atomic int kernel_id;
    _Atomic uint32_t settled_token; /* the last bias_token that a barrier has followed */
    _Atomic uint32_t revokers;      /* threads now taking a bias from this one */

    /* Written all the time, and seldom read by another thread. */
    _Alignas(CACHE_LINE) _Atomic uint64_t thin_holds; /* these two are tempo.h's */
    _Atomic uint64_t crowded_tempo;
    _Atomic uint32_t steps_to_skip; /* see mutex_skips_step */

    /* Parking. */
    _Alignas(CACHE_LINE) _Atomic uint32_t wakeups; /* the futex: changes at every wake-up */
    _Atomic uint32_t nudges;
    _Atomic bool parked; /* a hint to spinners, wrong either way */
    _Atomic bool interrupted;
    _Atomic(const void *) cond, cond_lock; /* during a condvar wait */
    _Atomic(struct slot *) watched;        /* where its last interruptible slot_wait slept */

    /* For sync/thread.c. */
    _Atomic uint64_t handle;
    _Atomic(const void *) blocker;
    _Atomic uint32_t permit, visitors;
};

extern HIDDEN THREAD_LOCAL struct thread *thread_current;
extern HIDDEN THREAD_LOCAL int thread_kernel_id;
/* Changes in the child of each fork. */
extern HIDDEN unsigned fork_generation;

struct thread *thread_register(void);

/* Never NULL. Also sets thread_kernel_id. */
ALWAYS_INLINE struct thread *thread_self(void)
{
    struct thread *self = thread_current;
    return likely(self) ? self : thread_register();
}

/* Ids are below this. thread_by_id gives NULL for one that has no record yet. */
uint32_t thread_id_limit(void);
struct thread *thread_by_id(uint32_t id);

/* At start-up. */
void thread_setup(void);
/* In the child of a fork, before it locks anything. */
void thread_forked(void);

#endif
