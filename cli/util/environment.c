#include "cli/util/environment.h"

#include "cli/util/text.h"

#include <stdlib.h>
#include <unistd.h>

bool is_lockstat_setting(const char *assignment)
{
    return text_starts_with(assignment, "LOCKSTAT_") &&
           !text_starts_with(assignment, "LOCKSTAT_DIR=") &&
           !text_starts_with(assignment, "LOCKSTAT_RUN=");
}

char **child_environment(struct arena *arena, const char *preload, const char *run,
                         const char *const *settings)
{
    const char **list = NULL;
    size_t count = 0;
    for (char **entry = environ; *entry; entry++) {
        if (!is_lockstat_setting(*entry) && !text_starts_with(*entry, "LD_PRELOAD=") &&
            !text_starts_with(*entry, "LOCKSTAT_RUN="))
            *APPEND(list, count) = *entry;
    }
    while (*settings)
        *APPEND(list, count) = *settings++;
    if (*preload)
        *APPEND(list, count) = arena_printf(arena, "LD_PRELOAD=%s", preload);
    if (*run)
        *APPEND(list, count) = arena_printf(arena, "LOCKSTAT_RUN=%s", run);
    *APPEND(list, count) = NULL;
    char **environment = arena_copy(arena, list, count * sizeof *list);
    free(list);
    return environment;
}
