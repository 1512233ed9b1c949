/* What it takes to start a program on the library. A `char *` result is the caller's to free. */
#ifndef CLI_LAUNCH_H
#define CLI_LAUNCH_H

#include "cli/util/error.h"

#include <stddef.h>

/* The absolute path of liblockstat.so: beside this executable, or in ../lib/lockstat. */
char *launch_find_library(struct error *error);
/* Looks along $PATH as execvp does. NULL if there is no such program. */
char *launch_find_program(const char *name);
/*
 * False, with the reason, if the loader would not preload into the program at `path`: it is
 * static, privileged or for another architecture. A script is judged by its interpreter.
 */
bool launch_can_preload(const char *path, struct error *why_not);
/* The value for LD_PRELOAD: `library` unless it is NULL, then the others that it holds already. */
char *launch_preload_list(const char *library);

/* The values of LOCKSTAT_POLICY, as a word_list. */
const char *launch_policies(size_t index);
/* Makes $LOCKSTAT_DIR absolute: a program may change its directory before its first lock. */
void launch_settle_folder(void);

#endif
