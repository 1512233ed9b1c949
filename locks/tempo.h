/*
 * How fast a thread goes from one thin hold to the next, whatever the mutex, and what follows from
 * that. Threads that race through a few shared mutexes spend their time moving cache lines, and one
 * of them alone may do more than all together. No single mutex can see this. All of it is advice:
 * a wrong answer only costs time.
 */
#ifndef LOCKS_TEMPO_H
#define LOCKS_TEMPO_H

#include "locks/thread.h"

ALWAYS_INLINE void tempo_count_hold(struct thread *self)
{
    platform_count((uint64_t *)&self->thin_holds, 1);
}

/* A wait for a mutex lies between these two. */
void tempo_pause(const void *mutex, uint64_t now);
void tempo_resume(uint64_t now);
/* Before a wait that is not timed, such as one on a condvar. */
void tempo_forget(void);

/* Whether this thread has other work between its holds, so that to hold it back gains nothing. */
bool tempo_is_leisurely(void);

/* After tempo_pause. Waits for a while if the rival then gains more than this thread loses. */
void tempo_give_way(struct thread *rival);

#endif
