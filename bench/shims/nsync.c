/* pthread calls on Google's nsync. */
#include <nsync.h>

typedef nsync_mu peer_mutex;
typedef nsync_cv peer_cond;

#define peer_lock nsync_mu_lock
#define peer_try_lock nsync_mu_trylock
#define peer_unlock nsync_mu_unlock
#define peer_read_lock nsync_mu_rlock
#define peer_read_unlock nsync_mu_runlock
#define peer_wait nsync_cv_wait
#define peer_signal nsync_cv_signal
#define peer_broadcast nsync_cv_broadcast

#include "bench/shims/shim.h"
