/* What must not remain once no thread holds or waits. Each returns a description, or NULL. */
#ifndef TESTS_STRESS_LEFTOVERS_H
#define TESTS_STRESS_LEFTOVERS_H

#include "locks/mutex.h"
#include "locks/rwlock.h"

const char *queue_left_over(struct queue *queue);
const char *mutex_left_over(struct mutex *mutex);
const char *rwlock_left_over(struct rwlock *lock);

/* The harness and the preloaded library each have a copy of locks/, and records.c in both. */
void watch_thread_records(const char *(*left_over)(void));
void check_thread_records(void);

#endif
