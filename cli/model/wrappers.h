/* Which frames only pass a lock call on, and so say nothing about who wanted the lock. */
#ifndef CLI_MODEL_WRAPPERS_H
#define CLI_MODEL_WRAPPERS_H

#include "cli/profile.h"

enum {
    MOST_ADDED_WRAPPERS = 200,
    LONGEST_WRAPPER_PATTERN = 500,
};

bool is_wrapper(const struct frame *frame, const struct wrappers *wrappers);

/* Whether it looks like a wrapper's other half. Ask only where a lock went through a wrapper. */
bool is_unlocker(const struct frame *frame);

#endif
