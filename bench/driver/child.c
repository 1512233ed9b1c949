#include "bench/driver/child.h"

#include "bench/driver/confine.h"
#include "bench/driver/support.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    GRACE_SECONDS = 10, /* between asking a child to end and killing it */
    CANNOT_START = 127,
};

static volatile sig_atomic_t running_child, asked_to_end, stop_requested;

/* Asks first, so that a suite can stop its servers and remove its files. */
static void end_child(int signal_number)
{
    if (signal_number != SIGALRM)
        stop_requested = 1;
    if (running_child > 0) {
        kill(running_child, asked_to_end ? SIGKILL : SIGTERM);
        asked_to_end = 1;
        alarm(GRACE_SECONDS);
    }
}

void catch_interruptions(void)
{
    static const int signals[] = {SIGALRM, SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = end_child, .sa_flags = SA_RESTART};
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaction(signals[i], &action, NULL);
}

bool interrupted(void)
{
    return stop_requested;
}

static _Noreturn void become(const struct child *child, int output)
{
    dup2(output, STDOUT_FILENO);
    for (const char *const *setting = child->settings; setting && *setting; setting++)
        putenv((char *)*setting);
    if (confine_self(child->confinement))
        execv(child->arguments[0], (char *const *)child->arguments);
    fprintf(stderr, "bench: cannot start %s: %s\n", child->arguments[0], strerror(errno));
    _exit(CANNOT_START);
}

static void read_output(struct child *child, int input)
{
    size_t length = 0;
    for (ssize_t got = 1; got > 0 && length < sizeof child->output - 1;) {
        got = read(input, child->output + length, sizeof child->output - 1 - length);
        length += got > 0 ? got : 0;
    }
    child->output[length] = '\0';
}

const char *run_child(struct child *child)
{
    int ends[2];
    pid_t pid = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (pid < 0)
        die("cannot start a process: %s", strerror(errno));
    if (pid == 0)
        become(child, ends[1]);
    asked_to_end = 0;
    running_child = pid;
    alarm(child->deadline_seconds);
    close(ends[1]);
    read_output(child, ends[0]);
    close(ends[0]);
    int status = 0;
    waitpid(pid, &status, 0);
    running_child = 0;
    alarm(0);
    if (asked_to_end)
        return text("no result within %d s", child->deadline_seconds);
    if (WIFSIGNALED(status))
        return strsignal(WTERMSIG(status));
    return status == 0 ? NULL : text("exit status %d", WEXITSTATUS(status));
}
