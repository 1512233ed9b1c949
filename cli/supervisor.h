/* Runs a program so that whoever started us cannot tell that we stand in between. */
#ifndef CLI_SUPERVISOR_H
#define CLI_SUPERVISOR_H

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>

struct supervisor {
    pid_t child;
    int status;
    sigset_t watched;
    sigset_t original_mask;
};

/* Sets errno on failure. */
bool supervisor_start(struct supervisor *supervisor, char *const *command);
/* Passes signals on to the program for this long. Returns true as soon as the program has ended. */
bool supervisor_wait(struct supervisor *supervisor, uint64_t nanoseconds);
/* Returns the program's exit code, or dies of the signal that killed it. */
int supervisor_finish(const struct supervisor *supervisor);

#endif
