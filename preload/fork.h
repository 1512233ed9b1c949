#ifndef PRELOAD_FORK_H
#define PRELOAD_FORK_H

/* Arranges for the child of every fork to be put right before any of the host's handlers run. */
void fork_watch(void);

#endif
