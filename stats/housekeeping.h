/* Bounds what finished processes leave behind. Each process does it as it makes its segment. */
#ifndef STATS_HOUSEKEEPING_H
#define STATS_HOUSEKEEPING_H

#include "stats/folder.h"

/* `folder` is a descriptor that has not been read. Only this user's segments are touched. */
void housekeeping(int folder, const struct segment_name *own);

#endif
