/* The table of commands, in the order in which help lists them. */
#include "cli/command.h"

#define COMMANDS(X)                                                                                \
    X(run)                                                                                         \
    X(report)                                                                                      \
    X(blocked)                                                                                     \
    X(top)                                                                                         \
    X(ab)                                                                                          \
    X(diff)                                                                                        \
    X(list)                                                                                        \
    X(serve)                                                                                       \
    X(clean)                                                                                       \
    X(doctor)                                                                                      \
    X(help)                                                                                        \
    X(probe)                                                                                       \
    X(complete)                                                                                    \
    X(manual)                                                                                      \
    /* end of the table */

#define DECLARE(name) extern const struct command name##_command;
COMMANDS(DECLARE)

#define ROW(name) &name##_command,
const struct command *const commands[] = {COMMANDS(ROW) NULL};
