/*
 * A room for code that was not written to run inside a lock call. It admits one thread at a time,
 * with signals blocked, onto a stack of its own. So the code needs no locks, cannot be entered
 * again from a signal handler or stopped by a collector, and cannot overflow a small stack.
 */
#ifndef STATS_ANNEX_H
#define STATS_ANNEX_H

#include <stdbool.h>
#include <stdint.h>

/* All zeroes is an empty annex. */
struct annex {
    _Atomic uint32_t lock;
    /*
     * Set in a process that was forked while another thread was inside: the work is half done. Only
     * the work reads and clears it. A fork handler would miss _Fork(), and may call malloc.
     */
    bool torn;
    char *stack;
};

/*
 * `work` must not wait for anything of the host's. Returns false, without running it, if there is
 * no memory for the stack.
 */
bool annex_run(struct annex *annex, void (*work)(void *argument), void *argument);

/* Stands for __errno_location inside, to keep the host's errno. Nothing may rely on its value. */
int *annex_errno(void);

#endif
