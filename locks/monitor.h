/* How a contender for a ladder mutex waits before it joins the queue, and after it is woken. */
#ifndef LOCKS_MONITOR_H
#define LOCKS_MONITOR_H

#include "locks/aqs.h"

enum aqs_verdict monitor_spin(struct aqs_contender *contender);

#endif
