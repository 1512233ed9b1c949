#ifndef TESTS_SUPPORT_PRELOAD_H
#define TESTS_SUPPORT_PRELOAD_H

/*
 * The assignments that put the command after them under a policy, with biases allowed from the
 * start; none for NULL, which is plain glibc. Valid until the next call.
 */
const char *preloaded(const char *policy);

#endif
