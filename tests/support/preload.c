#include "tests/support/preload.h"

#include <stdio.h>
#include <string.h>

const char *preloaded(const char *policy)
{
    static char assignments[128];
    if (!policy)
        return "";
    snprintf(assignments, sizeof assignments,
             "LD_PRELOAD=$LIB LOCKSTAT_BIAS_DELAY=0 LOCKSTAT_POLICY=%s", policy);
    return assignments;
}

bool is_one_warning(const char *text)
{
    return strncmp(text, "lockstat: ", strlen("lockstat: ")) == 0 &&
           strchr(text, '\n') == text + strlen(text) - 1;
}
