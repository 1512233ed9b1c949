/* The socket of `lockstat serve`. */
#ifndef CLI_METRICS_LISTENER_H
#define CLI_METRICS_LISTENER_H

#include "cli/util/error.h"

#include <netdb.h>

struct listener {
    int socket;
    bool loopback;
    char address[NI_MAXHOST + NI_MAXSERV + sizeof "[]:"]; /* as in a URL, with the real port */
};

/* `where` is PORT, :PORT, HOST:PORT or [IPV6]:PORT. Without a host it means IPv4 loopback. */
bool listener_open(struct listener *listener, const char *where, struct error *error);

#endif
