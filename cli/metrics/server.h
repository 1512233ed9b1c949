/* HTTP for `lockstat serve`. */
#ifndef CLI_METRICS_SERVER_H
#define CLI_METRICS_SERVER_H

#include "cli/metrics/watcher.h"

/*
 * Answers requests one at a time on a thread of its own, which alone may use `watcher` until
 * server_stop. Takes over the listening socket. Returns NULL on failure.
 */
struct MHD_Daemon *server_start(int socket, struct watcher *watcher);
void server_stop(struct MHD_Daemon *server);

#endif
