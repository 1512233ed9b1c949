/* The library's only output: a line on stderr. Safe anywhere. */
#ifndef PRELOAD_WARN_H
#define PRELOAD_WARN_H

/* Says nothing if it has been given the same pointer before. */
void warn(const char *message);
void warn_each_time(const char *message);

#endif
