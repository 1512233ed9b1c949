/* How much processor this process can count on. */
#ifndef LOCKS_CPUS_H
#define LOCKS_CPUS_H

/* The CPUs that this thread or the main thread may run on. Two system calls. */
unsigned cpus_usable(void);
/* How many CPUs' worth of time the cgroup allows, or 0 for no limit. Reads files. */
double cpus_quota(void);

#endif
