/* The findings of `lockstat doctor`. */
#ifndef CLI_DOCTOR_CHECKUP_H
#define CLI_DOCTOR_CHECKUP_H

#include "cli/util/memory.h"

enum health {
    HEALTH_OK,
    HEALTH_LIMITED, /* it works, but slower or with less in the report */
    HEALTH_PROBLEM,
};

struct finding {
    const char *check;
    enum health health;
    const char *text;
    const char *remedy; /* or NULL */
};

/* All zeroes is an empty checkup. */
struct checkup {
    struct finding *findings;
    size_t count;
    struct arena arena;
};

/* The result lasts until the next call: set its remedy at once. */
struct finding *checkup_add(struct checkup *checkup, const char *check, enum health health,
                            const char *format, ...) PRINTF_LIKE(4, 5);

void check_library(struct checkup *checkup);
void check_machine(struct checkup *checkup);
void check_program(struct checkup *checkup, const char *name);

#endif
