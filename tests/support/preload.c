#include "tests/support/preload.h"

#include <stdio.h>

const char *preloaded(const char *policy)
{
    static char assignments[128];
    if (!policy)
        return "";
    snprintf(assignments, sizeof assignments,
             "LD_PRELOAD=$LIB LOCKSTAT_BIAS_DELAY=0 LOCKSTAT_POLICY=%s", policy);
    return assignments;
}
