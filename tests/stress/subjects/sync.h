/* What the subjects of lockstat/sync.h share. */
#ifndef TESTS_STRESS_SUBJECTS_SYNC_H
#define TESTS_STRESS_SUBJECTS_SYNC_H

#include "lockstat/sync.h"
#include "tests/stress/harness.h"

lockstat_wait_t sync_wait_of(struct attempt attempt);
/* Every one of them is INTERRUPTIBLE. */
void sync_subject_add(struct subject subject);

#endif
