#include "cli/supervisor.h"

#include "cli/util/error.h"
#include "cli/util/memory.h"
#include "cli/util/units.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    SIGNALLED_BASE = 128
};

/* Not the signals of job control, which must stop and continue us too, nor those of a crash. */
static void choose_signals(sigset_t *set)
{
    static const int watched[] = {SIGCHLD, SIGHUP,  SIGINT,  SIGQUIT,  SIGTERM, SIGUSR1,
                                  SIGUSR2, SIGALRM, SIGABRT, SIGWINCH, SIGPWR};
    sigemptyset(set);
    for (size_t i = 0; i < COUNT_OF(watched); i++)
        sigaddset(set, watched[i]);
    for (int number = SIGRTMIN; number <= SIGRTMAX; number++)
        sigaddset(set, number);
}

static _Noreturn void become_program(const struct supervisor *supervisor, char *const *command,
                                     sighandler_t on_child, int complaints)
{
    signal(SIGCHLD, on_child);
    sigprocmask(SIG_SETMASK, &supervisor->original_mask, NULL);
    execvp(command[0], command);
    int cause = errno;
    _exit(write(complaints, &cause, sizeof cause) > 0 ? EXIT_NOT_FOUND : EXIT_CANNOT_EXECUTE);
}

bool supervisor_start(struct supervisor *supervisor, char *const *command)
{
    int complaints[2];
    if (pipe2(complaints, O_CLOEXEC) != 0)
        return false;
    choose_signals(&supervisor->watched);
    sigprocmask(SIG_BLOCK, &supervisor->watched, &supervisor->original_mask);
    /* If it was left ignored, the kernel would throw the exit status away. */
    sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
    supervisor->child = fork();
    if (supervisor->child == 0)
        become_program(supervisor, command, on_child, complaints[1]);

    int cause = supervisor->child < 0 ? errno : 0;
    close(complaints[1]);
    if (read(complaints[0], &cause, sizeof cause) > 0)
        waitpid(supervisor->child, NULL, 0);
    close(complaints[0]);
    /* A reader that leaves early must not cost the program its exit status. */
    signal(SIGPIPE, SIG_IGN);
    errno = cause;
    return cause == 0;
}

/*
 * What the terminal sends reaches the program by itself, except for the hang-up, which goes to the
 * session's leader alone. What the program sent, it does not want back.
 */
static bool is_for_the_program(const struct supervisor *supervisor, const siginfo_t *info)
{
    if (info->si_signo == SIGCHLD)
        return false;
    if (info->si_code == SI_KERNEL)
        return info->si_signo == SIGALRM || (info->si_signo == SIGHUP && getsid(0) == getpid());
    return info->si_pid != supervisor->child;
}

/* Any child: as the first process of a container we inherit orphans. */
static bool reap(struct supervisor *supervisor)
{
    int status;
    for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;) {
        if (ended == supervisor->child) {
            supervisor->status = status;
            return true;
        }
    }
    return false;
}

/* A signal that was meant for the program must not cost the user the report. */
static void stop_watching(const struct supervisor *supervisor)
{
    while (sigtimedwait(&supervisor->watched, NULL, &(struct timespec){0}) > 0) {
    }
    sigprocmask(SIG_SETMASK, &supervisor->original_mask, NULL);
}

bool supervisor_wait(struct supervisor *supervisor, uint64_t nanoseconds)
{
    uint64_t end = clock_now(CLOCK_MONOTONIC) + nanoseconds;
    while (!reap(supervisor)) {
        uint64_t now = clock_now(CLOCK_MONOTONIC);
        if (now >= end)
            return false;
        struct timespec left = timespec_of(end - now);
        siginfo_t info;
        if (sigtimedwait(&supervisor->watched, &info, &left) > 0 &&
            is_for_the_program(supervisor, &info))
            kill(supervisor->child, info.si_signo);
    }
    stop_watching(supervisor);
    return true;
}

int supervisor_finish(const struct supervisor *supervisor)
{
    if (WIFEXITED(supervisor->status))
        return WEXITSTATUS(supervisor->status);
    int number = WTERMSIG(supervisor->status);
    fflush(NULL);
    prctl(PR_SET_DUMPABLE, 0); /* our core would overwrite the program's */
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    signal(number, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(number);
    return SIGNALLED_BASE + number;
}
