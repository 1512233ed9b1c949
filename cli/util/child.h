/* Runs one command to its end, in a session of its own, and times it. */
#ifndef CLI_UTIL_CHILD_H
#define CLI_UTIL_CHILD_H

#include "cli/util/error.h"

#include <stddef.h>
#include <stdint.h>

enum child_ending {
    CHILD_EXITED,      /* `code` is the exit status */
    CHILD_KILLED,      /* `code` is the signal */
    CHILD_HUNG,        /* stopped at the time limit */
    CHILD_NOT_STARTED, /* `code` is an errno */
    CHILD_INTERRUPTED, /* `code` is the signal that lockstat itself got */
};

struct child_plan {
    char *const *argv;
    char *const *environment;
    const char *input;   /* the file for stdin */
    bool capture_stdout; /* stderr always is */
    bool echo;           /* copy what is captured to our stderr */
    uint64_t limit_ns;
    void (*tick)(void *context); /* called a few times a second; may be NULL */
    void *context;
};

struct child {
    enum child_ending ending;
    int code;
    uint64_t wall_ns, cpu_ns;
    bool suspended; /* lockstat itself was stopped meanwhile, so the wall time is wrong */
    char *output;   /* the last mebibytes that were captured, then a NUL; the caller frees it */
    size_t output_length;
};

/* From here on, a signal that would end lockstat ends the run in progress, or the next. */
void child_catch_signals(void);
void child_release_signals(void);
struct child child_run(const struct child_plan *plan);
/* Or else says how it ended, as in "exited with status 3". */
bool child_ended_well(const struct child *child, struct error *error);

#endif
