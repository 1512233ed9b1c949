#include "tests/support/command.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <ftw.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    POLL_MICROSECONDS = 2000,
    POLLS_PER_SECOND = 1000000 / POLL_MICROSECONDS
};

const char *const policies[POLICY_COUNT] = {"biased", "adaptive", "aqs", "aqs-fair", "native"};

static char scratch[] = "/tmp/lockstat-test-XXXXXX";
static char segments[] = "/dev/shm/test-of-lockstat-XXXXXX";

const char *build_folder(void)
{
    static char runner[PATH_MAX];
    static const char *folder;
    if (!folder) {
        cr_assert(realpath("/proc/self/exe", runner));
        folder = dirname(dirname(runner));
    }
    return folder;
}

const char *source_folder(void)
{
    static char folder[PATH_MAX];
    cr_assert(getcwd(folder, sizeof folder));
    cr_assert(access("tests/support", F_OK) == 0, "run the tests from the top of the checkout");
    return folder;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
    (void)info, (void)type, (void)walk;
    remove(path);
    return 0;
}

__attribute__((destructor)) static void remove_folders(void)
{
    nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    nftw(segments, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_folder(void)
{
    static bool made;
    if (!made) {
        cr_assert(mkdtemp(scratch) && mkdtemp(segments));
        /* Like /tmp, so that a test can drop its privileges. */
        cr_assert(chmod(scratch, 01777) == 0 && chmod(segments, 01777) == 0);
        made = true;
    }
    return scratch;
}

static void export_path(const char *name, const char *folder, const char *rest)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s", folder, rest);
    setenv(name, path, 1);
}

static void export_paths(void)
{
    export_path("BUILD", build_folder(), "");
    export_path("LIB", build_folder(), "/liblockstat.so");
    export_path("CLI", build_folder(), "/lockstat");
    export_path("PROGRAMS", build_folder(), "/tests/programs");
    export_path("SOURCE", source_folder(), "");
    export_path("SCRATCH", scratch_folder(), "");
    export_path("LOCKSTAT_DIR", segments, "");
}

static char *read_and_close(int fd)
{
    off_t size = lseek(fd, 0, SEEK_END);
    char *text = mmap(NULL, size + 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    cr_assert(text != MAP_FAILED && pread(fd, text, size, 0) == size);
    close(fd);
    return text;
}

static int open_capture(void)
{
    int fd = memfd_create("capture", MFD_CLOEXEC);
    cr_assert(fd >= 0 && fcntl(fd, F_SETFL, O_APPEND) == 0);
    return fd;
}

static _Noreturn void become_shell(const char *command, int out, int err)
{
    if (setsid() >= 0 && chdir(scratch) == 0 && dup2(open("/dev/null", O_RDONLY), 0) == 0 &&
        dup2(out, 1) == 1 && dup2(err, 2) == 2) {
        closefrom(3);
        execlp("bash", "bash", "-o", "pipefail", "-c", command, (char *)NULL);
    }
    _exit(127);
}

static struct command_result run(bool must_pass, int seconds, const char *format, va_list args)
    __attribute__((format(printf, 3, 0)));

static struct command_result run(bool must_pass, int seconds, const char *format, va_list args)
{
    static char command[16384];
    cr_assert(vsnprintf(command, sizeof command, format, args) < (int)sizeof command);
    export_paths();
    int out = open_capture();
    int err = open_capture();
    pid_t shell = fork();
    cr_assert(shell >= 0);
    if (shell == 0)
        become_shell(command, out, err);

    int status = 0;
    int polls_left = seconds * POLLS_PER_SECOND;
    while (waitpid(shell, &status, WNOHANG) != shell && --polls_left > 0)
        usleep(POLL_MICROSECONDS);
    if (polls_left == 0) {
        kill(-shell, SIGKILL);
        waitpid(shell, &status, 0);
    }
    struct command_result result = {
        .status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
        .out = read_and_close(out),
        .err = read_and_close(err),
    };
    cr_assert(polls_left > 0, "still running after %d s: %s\n%.4000s%.4000s", seconds, command,
              result.out, result.err);
    cr_assert(!must_pass || result.status == 0, "status %d: %s\n%.4000s%.4000s", result.status,
              command, result.out, result.err);
    return result;
}

struct command_result run_command(int deadline_seconds, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    struct command_result result = run(false, deadline_seconds, format, args);
    va_end(args);
    return result;
}

struct command_result run_ok(int deadline_seconds, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    struct command_result result = run(true, deadline_seconds, format, args);
    va_end(args);
    return result;
}
