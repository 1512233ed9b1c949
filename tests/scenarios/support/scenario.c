#include "tests/scenarios/support/scenario.h"

#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>

enum {
    WATCHDOG_SECONDS = 60,
    MICROSECONDS_PER_SECOND = 1000000,
    NANOSECONDS_PER_MICROSECOND = 1000,
};

bool warm_run;

void fail(const char *file, int line, const char *what, long got, long wanted)
{
    char text[512]; /* stdio would overflow the smallest stacks with its own buffer */
    snprintf(text, sizeof text, "%s:%d: %s is %ld, not %ld\n", file, line, what, got, wanted);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
    _exit(write(STDERR_FILENO, text, strlen(text)) > 0 ? 1 : 2);
}

void skip(const char *reason)
{
    fprintf(stderr, "%s\n", reason);
    _exit(SCENARIO_SKIPPED);
}

void sleep_microseconds(long microseconds)
{
    struct timespec until = microseconds_from_now(CLOCK_MONOTONIC, microseconds);
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR) {
    }
}

struct timespec microseconds_from_now(clockid_t clock, long microseconds)
{
    struct timespec now;
    OK(clock_gettime(clock, &now));
    long total = now.tv_nsec / NANOSECONDS_PER_MICROSECOND + microseconds;
    return (struct timespec){now.tv_sec + total / MICROSECONDS_PER_SECOND,
                             total % MICROSECONDS_PER_SECOND * NANOSECONDS_PER_MICROSECOND};
}

bool has_passed(clockid_t clock, struct timespec deadline)
{
    struct timespec now;
    OK(clock_gettime(clock, &now));
    return now.tv_sec != deadline.tv_sec ? now.tv_sec > deadline.tv_sec
                                         : now.tv_nsec >= deadline.tv_nsec;
}

static void *map_guarded(size_t size, int sharing)
{
    char *area = mmap(NULL, PAGE + size + PAGE, PROT_NONE, sharing | MAP_ANONYMOUS, -1, 0);
    CHECK(area != MAP_FAILED);
    OK(mprotect(area + PAGE, size, PROT_READ | PROT_WRITE));
    return area + PAGE;
}

void *map_pages(size_t size)
{
    return map_guarded(size, MAP_PRIVATE);
}

void *map_shared_pages(size_t size)
{
    return map_guarded(size, MAP_SHARED);
}

/* After munmap the next mapping would take the address, and hide a late access. */
void unmap_pages(void *pages, size_t size)
{
    CHECK(mmap(pages, size, PROT_NONE, MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == pages);
}

pid_t fork_child(void)
{
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0)
        OK(prctl(PR_SET_PDEATHSIG, SIGKILL));
    return child;
}

void expect_clean_exit(pid_t child)
{
    int child_status;
    EXPECT(waitpid(child, &child_status, 0), child);
    EXPECT(child_status, 0);
}

extern const struct scenario *const __start_scenarios[], *const __stop_scenarios[];

static void list(const struct scenario *scenario, const char *temperature)
{
    printf("%s %s%s%s\n", scenario->name, temperature,
           scenario->traits & MAY_WARN ? " may-warn" : "",
           scenario->traits & NEEDS_BARGE ? " needs-barge" : "");
}

int main(int argc, char **argv)
{
    bool listing = argc == 2 && strcmp(argv[1], "--list") == 0;
    for (const struct scenario *const *entry = __start_scenarios; entry != __stop_scenarios;
         entry++) {
        if (listing) {
            list(*entry, "cold");
            if (!((*entry)->traits & COLD_ONLY))
                list(*entry, "warm");
        } else if (argc == 3 && strcmp(argv[1], (*entry)->name) == 0) {
            warm_run = strcmp(argv[2], "warm") == 0;
            alarm(WATCHDOG_SECONDS);
            (*entry)->run();
            return 0;
        }
    }
    if (!listing)
        fprintf(stderr, "usage: %s --list | NAME cold|warm\n", argv[0]);
    return listing ? 0 : 2;
}
