/* For programs that watch what the library's parts ask of their host. */
#ifndef TESTS_HOSTING_WATCHFUL_H
#define TESTS_HOSTING_WATCHFUL_H

/* While this is set, a call of malloc, a lock or the loader ends the program. */
extern __thread volatile int host_is_off_limits;

/* A bit for each open descriptor below 64. */
unsigned long open_descriptors(void);
/* A number from /proc/self/status. */
long process_status(const char *field);

#endif
