/* The environment for a child whose lockstat settings must be exactly the ones given. */
#ifndef CLI_UTIL_ENVIRONMENT_H
#define CLI_UTIL_ENVIRONMENT_H

#include "cli/util/memory.h"

/* Whether NAME=VALUE changes what the library does. LOCKSTAT_DIR and LOCKSTAT_RUN do not. */
bool is_lockstat_setting(const char *assignment);

/*
 * Ours, less its settings, plus `settings` (which ends with NULL), with LD_PRELOAD and
 * LOCKSTAT_RUN as given, or unset where they are "".
 */
char **child_environment(struct arena *arena, const char *preload, const char *run,
                         const char *const *settings);

#endif
