/*
 * How many threads are busy sampling. A thread measures its pace in elapsed time, so without this
 * the samples would cost each CPU more with every thread that shares it.
 */
#ifndef STATS_CROWD_H
#define STATS_CROWD_H

#include <stdint.h>

/* One thread's part. Zero at first. */
struct crowd_member {
    uint32_t round;   /* the last in which it was counted */
    uint32_t per_cpu; /* what it found then */
};

/* Before the first crowd_per_cpu. */
void crowd_count_cpus(void);
/* Counts the caller in. Returns the members for each CPU, at least 1. */
uint32_t crowd_per_cpu(struct crowd_member *member, uint64_t now);

#endif
