/* LOCKSTAT_ORDER: which lock was asked for while which was held. */
#ifndef STATS_ORDER_H
#define STATS_ORDER_H

#include "stats/thread.h"

void order_record(const struct stats_call *call);

#endif
