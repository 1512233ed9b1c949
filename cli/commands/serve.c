#include "cli/metrics/listener.h"
#include "cli/metrics/server.h"
#include "cli/util/units.h"

#include <signal.h>

#define DEFAULT_ADDRESS "127.0.0.1:9477"

static const uint64_t DEFAULT_FORGET_NS = 3600 * SECOND;

static void serve_until_signalled(const struct listener *listener, struct watcher *watcher)
{
    /* Before the server's thread starts, so that it inherits the mask. */
    sigset_t endings;
    sigemptyset(&endings);
    sigaddset(&endings, SIGINT);
    sigaddset(&endings, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &endings, NULL);
    signal(SIGPIPE, SIG_IGN);

    struct MHD_Daemon *server = server_start(listener->socket, watcher);
    if (!server)
        die("cannot start the HTTP server on %s", listener->address);
    if (!listener->loopback)
        notify("warning: anyone who can reach this address can read the names of your programs, "
               "functions and files");
    notify("serving http://%s/metrics", listener->address);
    int ending;
    sigwait(&endings, &ending);
    server_stop(server);
}

static int serve(const struct arguments *arguments)
{
    struct view view = view_from_flags(arguments);
    struct watcher watcher = {
        .arguments = arguments,
        .view = {.filter = view.filter},
        .forget_ns = flag_duration(arguments, "forget-after", DEFAULT_FORGET_NS),
        .metrics = {.site_limit = view.top ? view.top : METRICS_DEFAULT_SITES},
    };
    struct listener listener;
    struct error error;
    if (!listener_open(&listener, flag_text(arguments, "listen", DEFAULT_ADDRESS), &error) ||
        !watcher_read(&watcher, &error))
        die("%s", error.message);
    if (flag_given(arguments, "from-now"))
        metrics_restart(&watcher.metrics);
    serve_until_signalled(&listener, &watcher);
    watcher_free(&watcher);
    return EXIT_FINE;
}

static const struct flag serve_flags[] = {
    {"listen", 0, "[HOST:]PORT",
     "Where to listen. The default is " DEFAULT_ADDRESS ". Port 0 takes any free one.", NULL},
    {"top", 'n', "N",
     "Give at most N call sites series of their own. The default is 100; all lifts the limit.",
     NULL},
    {"filter", 0, "PATTERN", "Give series only to the call sites that match.", NULL},
    {"from-now", 0, NULL, "Start the counters at zero, without what has happened so far.", NULL},
    {"forget-after", 0, "DURATION",
     "Drop a series this long after its last process has ended. The default is 1h.", NULL},
    {0},
};

static const struct example serve_examples[] = {
    {"Serve on loopback", "lockstat serve"},
    {"Let a Prometheus on another machine scrape it",
     "lockstat serve --listen 0.0.0.0:9477 --from-now"},
    {0},
};

const struct command serve_command = {
    .name = "serve",
    .summary = "offer Prometheus metrics for all of your profiled processes",
    .description =
        "Answers HTTP requests for /metrics until it is interrupted. Each request reads every "
        "process that runs with the library and that you may read, and adds them up by program.\n"
        "Counters do not fall when a process ends. There is no authentication and no TLS.",
    .operand_kind = OPERANDS_NONE,
    .flags = {serve_flags, wrapper_flags},
    .examples = serve_examples,
    .main = serve,
};
