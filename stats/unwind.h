/* Stacks of the calling thread, without frame pointers. docs/hosting.md says how. */
#ifndef STATS_UNWIND_H
#define STATS_UNWIND_H

#include <stddef.h>
#include <stdint.h>

/*
 * Stores up to `most` return addresses, innermost first, and returns how many. frames[0] is
 * `first_pc`: the frames inside it are dropped. Returns 0 if no stack can be had.
 *
 * Safe inside any lock call: it takes no lock, allocates nothing, keeps errno and is no
 * cancellation point. A stack ends early at code that has no unwind tables, such as a JIT's.
 */
size_t unwind_capture(uintptr_t *frames, size_t most, uintptr_t first_pc);

/* After a library was unloaded: forgets what was learnt about every address. */
void unwind_flush(void);

#endif
