/* Finds the very file that a program loaded, and its debug information, on this machine alone. */
#ifndef CLI_SYMBOLS_FILES_H
#define CLI_SYMBOLS_FILES_H

#include "stats/snapshot.h"

#include <elfutils/libdwfl.h>

/* Returns a descriptor, or -1 and what is wrong with the file. */
int open_module_file(const struct snapshot_module *module, const struct segment_process *process,
                     const char **problem);

/* libdwfl's standard callbacks would ask debuginfod servers. */
extern const Dwfl_Callbacks local_callbacks;

#endif
