#include "cli/metrics/listener.h"

#include "cli/util/memory.h"
#include "cli/util/text.h"
#include "cli/util/units.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char *host_before(const char *where, const char *colon)
{
    int length = colon ? (int)(colon - where) : 0;
    if (length == 0)
        return xstrdup("127.0.0.1");
    bool bracketed = length > 2 && where[0] == '[' && where[length - 1] == ']';
    return bracketed ? xprintf("%.*s", length - 2, where + 1) : xprintf("%.*s", length, where);
}

static struct addrinfo *resolve(const char *where, struct error *error)
{
    const char *colon = strrchr(where, ':');
    const char *port = colon ? colon + 1 : where;
    uint64_t number;
    bool is_bare_ipv6 = colon != strchr(where, ':') && where[0] != '[';
    if (is_bare_ipv6 || !parse_count(port, &number) || number > UINT16_MAX) {
        fail(error, "--listen takes PORT, HOST:PORT or [IPV6]:PORT, with a port up to %d, not '%s'",
             UINT16_MAX, where);
        return NULL;
    }
    char *host = host_before(where, colon);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    int status = getaddrinfo(host, port, &hints, &found);
    if (status != 0)
        fail(error, "cannot find the host '%s': %s", host, gai_strerror(status));
    free(host);
    return found;
}

/* Returns -1 and sets errno on failure. */
static int listen_at(const struct addrinfo *address)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0)
        return -1;
    const int yes = 1;
    if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) == 0 &&
        bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

static bool describe(struct listener *listener)
{
    struct sockaddr_storage bound = {0};
    socklen_t size = sizeof bound;
    char host[NI_MAXHOST];
    char port[NI_MAXSERV];
    if (getsockname(listener->socket, (struct sockaddr *)&bound, &size) != 0 ||
        getnameinfo((struct sockaddr *)&bound, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return false;
    snprintf(listener->address, sizeof listener->address,
             bound.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host, port);
    listener->loopback = text_starts_with(host, "127.") || strcmp(host, "::1") == 0;
    return true;
}

bool listener_open(struct listener *listener, const char *where, struct error *error)
{
    struct addrinfo *addresses = resolve(where, error);
    if (!addresses)
        return false;
    /* A name can have an address of a family that is switched off. A taken port is final. */
    for (const struct addrinfo *next = addresses; next; next = next->ai_next) {
        listener->socket = listen_at(next);
        if (listener->socket >= 0 || errno == EADDRINUSE)
            break;
    }
    bool listening = listener->socket >= 0 && describe(listener);
    if (!listening)
        fail(error, "cannot listen on %s: %s", where, strerror(errno));
    freeaddrinfo(addresses);
    return listening;
}
