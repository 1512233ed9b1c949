/* Stacks of the calling thread, without frame pointers. docs/hosting.md says how. */
#ifndef STATS_UNWIND_H
#define STATS_UNWIND_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * Stores up to `most` return addresses, innermost first, and returns how many. frames[0] is
 * `first_pc`: the frames inside it are dropped. Returns 0 if no stack can be had.
 *
 * Safe inside any lock call: it waits for nothing of the host's, calls no malloc, keeps errno and
 * is no cancellation point. A stack ends early at code that has no unwind tables, such as a JIT's.
 * Where a signal interrupted, the entry is one past the address, so that it too reads as a return
 * address.
 */
size_t unwind_capture(uintptr_t *frames, size_t most, uintptr_t first_pc);

/*
 * Maps libunwind now, which the first capture would do otherwise: by then the host may have shut
 * itself in a sandbox. Returns whether stacks can be had. As safe as a capture.
 */
bool unwind_prepare(void);

/* After a library was unloaded: forgets what was learnt about every address. */
void unwind_flush(void);

#endif
