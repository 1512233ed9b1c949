#include "cli/util/child.h"

#include "cli/util/memory.h"
#include "cli/util/units.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    KEPT_BYTES = 4 << 20,
    CAPTURE_BYTES = 2 * KEPT_BYTES,
};

/* Rare enough not to disturb what is being timed. */
static const uint64_t TICK_NS = 250 * MILLISECOND;
/* For a stopped program to clean up after itself. */
static const uint64_t GRACE_NS = 2 * SECOND;

static int signal_fd = -1;
static sigset_t inherited_mask;

struct watch {
    const struct child_plan *plan;
    struct child *child;
    pid_t pid;
    int output_fd; /* -1 once every writer has closed it */
    int interruption;
};

void child_catch_signals(void)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGPIPE};
    sigset_t caught;
    sigemptyset(&caught);
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        struct sigaction now;
        if (sigaction(endings[i], NULL, &now) == 0 && now.sa_handler != SIG_IGN) /* nohup */
            sigaddset(&caught, endings[i]);
    }
    sigaddset(&caught, SIGCHLD);
    sigaddset(&caught, SIGCONT);
    signal(SIGCHLD, SIG_DFL); /* were it ignored, there would be no status to wait for */
    sigprocmask(SIG_BLOCK, &caught, &inherited_mask);
    signal_fd = signalfd(-1, &caught, SFD_CLOEXEC | SFD_NONBLOCK);
    if (signal_fd < 0)
        die("cannot watch for signals: %s", strerror(errno));
}

void child_release_signals(void)
{
    close(signal_fd);
    sigprocmask(SIG_SETMASK, &inherited_mask, NULL);
}

/* Returns an errno. */
static int spawn(const struct child_plan *plan, int capture_fd, pid_t *pid)
{
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, capture_fd, STDERR_FILENO);
    if (plan->capture_stdout)
        posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
    else
        posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, plan->input, O_RDONLY, 0);

    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &inherited_mask);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK);

    int error =
        posix_spawnp(pid, plan->argv[0], &files, &attributes, plan->argv, plan->environment);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return error;
}

/* Returns how many bytes it took. */
static size_t take_output(struct watch *watch)
{
    struct child *child = watch->child;
    if (child->output_length == CAPTURE_BYTES) {
        memcpy(child->output, child->output + KEPT_BYTES, KEPT_BYTES);
        child->output_length = KEPT_BYTES;
    }
    char *end = child->output + child->output_length;
    ssize_t count = read(watch->output_fd, end, CAPTURE_BYTES - child->output_length);
    if (count <= 0) {
        close(watch->output_fd);
        watch->output_fd = -1;
        return 0;
    }
    if (watch->plan->echo)
        fwrite(end, 1, (size_t)count, stderr);
    child->output_length += (size_t)count;
    return (size_t)count;
}

/* Only what is there now: a daemon that the run left behind may hold the pipe for ever. */
static void take_last_output(struct watch *watch)
{
    int waiting = 0;
    if (watch->output_fd >= 0)
        ioctl(watch->output_fd, FIONREAD, &waiting);
    while (waiting > 0 && watch->output_fd >= 0)
        waiting -= (int)take_output(watch);
    if (watch->output_fd >= 0)
        close(watch->output_fd);
    watch->child->output[watch->child->output_length] = '\0';
}

static void take_signals(struct watch *watch)
{
    struct signalfd_siginfo info;
    while (read(signal_fd, &info, sizeof info) == sizeof info) {
        if (info.ssi_signo == SIGCONT)
            watch->child->suspended = true;
        else if (info.ssi_signo != SIGCHLD)
            watch->interruption = (int)info.ssi_signo;
    }
}

/* Leaves the zombie, which keeps the group's id from being given to a stranger. */
static bool has_ended(pid_t pid)
{
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0;
}

/* Returns whether the child ended, rather than the time running out or a signal arriving. */
static bool watch_until(struct watch *watch, uint64_t deadline)
{
    uint64_t next_tick = clock_now(CLOCK_MONOTONIC) + TICK_NS;
    while (!has_ended(watch->pid)) {
        uint64_t now = clock_now(CLOCK_MONOTONIC);
        if (now >= deadline || watch->interruption)
            return false;
        if (now >= next_tick) {
            if (watch->plan->tick)
                watch->plan->tick(watch->plan->context);
            next_tick = now + TICK_NS;
        }
        uint64_t wake = deadline < next_tick ? deadline : next_tick;
        struct pollfd sources[] = {{signal_fd, POLLIN, 0}, {watch->output_fd, POLLIN, 0}};
        poll(sources, COUNT_OF(sources), (int)((wake - now) / MILLISECOND) + 1);
        if (sources[0].revents)
            take_signals(watch);
        if (sources[1].revents)
            take_output(watch);
    }
    return true;
}

static uint64_t nanoseconds_of(struct timeval time)
{
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_usec * MICROSECOND;
}

static void see_out(struct watch *watch, uint64_t start)
{
    struct child *child = watch->child;
    bool ended = watch_until(watch, start + watch->plan->limit_ns);
    child->wall_ns = clock_now(CLOCK_MONOTONIC) - start;
    take_signals(watch);
    int interruption = watch->interruption;
    if (!ended) {
        kill(-watch->pid, SIGTERM);
        watch->interruption = 0;
        watch_until(watch, clock_now(CLOCK_MONOTONIC) + GRACE_NS);
        interruption = interruption ? interruption : watch->interruption;
    }
    kill(-watch->pid, SIGKILL); /* what it left in the background would slow the next run */

    int status = 0;
    struct rusage usage = {0};
    wait4(watch->pid, &status, 0, &usage);
    child->cpu_ns = nanoseconds_of(usage.ru_utime) + nanoseconds_of(usage.ru_stime);
    if (interruption) {
        child->ending = CHILD_INTERRUPTED;
        child->code = interruption;
    } else if (!ended) {
        child->ending = CHILD_HUNG;
    } else {
        child->ending = WIFEXITED(status) ? CHILD_EXITED : CHILD_KILLED;
        child->code = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
    }
}

struct child child_run(const struct child_plan *plan)
{
    int capture[2];
    if (pipe2(capture, O_CLOEXEC) != 0)
        die("cannot make a pipe: %s", strerror(errno));
    struct child child = {.ending = CHILD_NOT_STARTED, .output = xcalloc(CAPTURE_BYTES + 1, 1)};
    struct watch watch = {.plan = plan, .child = &child, .output_fd = capture[0]};
    take_signals(&watch);

    uint64_t start = clock_now(CLOCK_MONOTONIC);
    child.code = spawn(plan, capture[1], &watch.pid);
    close(capture[1]);
    if (child.code == 0)
        see_out(&watch, start);
    take_last_output(&watch);
    return child;
}

bool child_ended_well(const struct child *child, struct error *error)
{
    switch (child->ending) {
    case CHILD_EXITED:
        return child->code == 0 || fail(error, "exited with status %d", child->code);
    case CHILD_KILLED:
        return fail(error, "was killed by signal %d (%s)", child->code, strsignal(child->code));
    case CHILD_HUNG:
        return fail(error, "hung, and was stopped after %s", duration_text(child->wall_ns).text);
    case CHILD_NOT_STARTED:
        return fail(error, "could not start: %s", strerror(child->code));
    default:
        return fail(error, "was interrupted");
    }
}
