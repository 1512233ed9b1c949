#include "cli/metrics/server.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_CONNECTIONS = 256,
    IDLE_SECONDS = 30,
};

static const char PLAIN_TEXT[] = "text/plain; charset=utf-8";
static const char METRICS_TEXT[] = "text/plain; version=0.0.4; charset=utf-8";

/* Takes over `body`. */
static enum MHD_Result reply(struct MHD_Connection *connection, unsigned status, const char *type,
                             char *body)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(body), body, MHD_RESPMEM_MUST_COPY);
    free(body);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    MHD_add_response_header(response, MHD_HTTP_HEADER_X_CONTENT_TYPE_OPTIONS, "nosniff");
    MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result reply_with_line(struct MHD_Connection *connection, unsigned status,
                                       const char *line)
{
    return reply(connection, status, PLAIN_TEXT, xprintf("%s\n", line));
}

static enum MHD_Result reply_with_metrics(struct MHD_Connection *connection,
                                          struct watcher *watcher)
{
    struct error error;
    if (!watcher_read(watcher, &error))
        return reply_with_line(connection, MHD_HTTP_INTERNAL_SERVER_ERROR, error.message);
    char *body = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&body, &size);
    if (out)
        watcher_write(out, watcher);
    if (!out || fclose(out) != 0)
        die("out of memory");
    return reply(connection, MHD_HTTP_OK, METRICS_TEXT, body);
}

static enum MHD_Result answer(void *watcher, struct MHD_Connection *connection, const char *url,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **request_state)
{
    (void)version, (void)upload, (void)upload_size, (void)request_state;
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
        return reply_with_line(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "Use GET or HEAD.");
    if (strcmp(url, "/metrics") == 0)
        return reply_with_metrics(connection, watcher);
    return reply_with_line(connection, strcmp(url, "/") == 0 ? MHD_HTTP_OK : MHD_HTTP_NOT_FOUND,
                           "lockstat " LOCKSTAT_VERSION " has its metrics at /metrics");
}

struct MHD_Daemon *server_start(int socket, struct watcher *watcher)
{
    return MHD_start_daemon(MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, answer,
                            watcher, MHD_OPTION_LISTEN_SOCKET, socket, MHD_OPTION_CONNECTION_LIMIT,
                            (unsigned)MAX_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT,
                            (unsigned)IDLE_SECONDS, MHD_OPTION_END);
}

void server_stop(struct MHD_Daemon *server)
{
    MHD_stop_daemon(server);
}
