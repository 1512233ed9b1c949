#ifndef TESTS_SUPPORT_PRELOAD_H
#define TESTS_SUPPORT_PRELOAD_H

#include <stdbool.h>

/*
 * The assignments that put the command after them under a policy, with biases allowed from the
 * start; none for NULL, which is plain glibc. Valid until the next call.
 */
const char *preloaded(const char *policy);

/* Whether this is exactly one line, from the library. */
bool is_one_warning(const char *text);

#endif
