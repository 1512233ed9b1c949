/* The harness's own tally of the calls that it makes, which the profile must equal. */
#ifndef TESTS_STRESS_COUNTS_H
#define TESTS_STRESS_COUNTS_H

#include "stats/counters.h"

void counts_add(enum stats_kind kind, enum counter counter);
/* With no other thread running, before and after a round. */
void counts_begin(void);
void counts_check(void);

#endif
