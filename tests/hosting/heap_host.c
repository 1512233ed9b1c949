/* Uses the private heap in the worst places. */
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/user.h>

#include "locks/platform.h"
#include "stats/heap.h"
#include "tests/hosting/check.h"
#include "tests/hosting/watchful.h"

enum {
    SMALL = 48,
    KIB = 1024,
};

static atomic_bool stop;

/* Checks that the memory is zeroed and aligned, and fills it with `mark`. */
static unsigned char *take(size_t size, unsigned char mark)
{
    errno = EDOM;
    host_is_off_limits++;
    unsigned char *memory = heap_alloc(size);
    host_is_off_limits--;
    CHECK(memory && (uintptr_t)memory % _Alignof(max_align_t) == 0 && errno == EDOM);
    for (size_t i = 0; i < size; i++)
        CHECK(memory[i] == 0);
    return memset(memory, mark, size);
}

static void give_back(unsigned char *memory, size_t size, unsigned char mark)
{
    for (size_t i = 0; i < size; i++)
        CHECK(memory[i] == mark);
    host_is_off_limits++;
    heap_free(memory);
    host_is_off_limits--;
}

static void *churn(void *mark)
{
    unsigned char *blocks[100];
    for (size_t i = 0; i < COUNT(blocks); i++)
        blocks[i] = take(i * i * 3, (uintptr_t)mark);
    for (size_t i = 0; i < COUNT(blocks); i++)
        give_back(blocks[i], i * i * 3, (uintptr_t)mark);
    return NULL;
}

/* The first call, which starts jemalloc, is on one of these small stacks too. */
static void threads(void)
{
    pthread_t started[8];
    for (uintptr_t i = 0; i < COUNT(started); i++)
        started[i] = start_thread(churn, (void *)(i + 1), 16L * KIB);
    for (size_t i = 0; i < COUNT(started); i++)
        join_thread(started[i]);
}

static void quiet(void)
{
    unsigned long descriptors = open_descriptors();
    long before = process_status("RssAnon:");
    void *end_of_data = sbrk(0);
    for (int i = 0; i < 5000; i++)
        give_back(take(KIB, 1), KIB, 1);
    CHECK(sbrk(0) == end_of_data && open_descriptors() == descriptors);
    CHECK(process_status("Threads:") == 1 && process_status("RssAnon:") - before < 600);
}

static void exhaustion(void)
{
    heap_free(NULL);
    CHECK(!heap_alloc(SIZE_MAX) && !heap_alloc(PTRDIFF_MAX) && !heap_alloc((size_t)1 << 50));
    unsigned char *earlier = take(SMALL, 2);
    filter_call(SYS_mmap, PROT_WRITE, SECCOMP_RET_ERRNO | ENOMEM);
    errno = EDOM;
    CHECK(!heap_alloc((size_t)1 << 28) && errno == EDOM);
    give_back(take(SMALL, 1), SMALL, 1);
    give_back(earlier, SMALL, 2);
}

static void no_memory_at_all(void)
{
    filter_call(SYS_mmap, PROT_WRITE, SECCOMP_RET_ERRNO | ENOMEM);
    CHECK(!heap_alloc(1) && !heap_alloc(1));
}

static volatile sig_atomic_t nested_calls;

static void allocate_in_handler(int signal)
{
    (void)signal;
    nested_calls += host_is_off_limits;
    give_back(take(SMALL, 2), SMALL, 2);
}

static void signal_handler(void)
{
    CHECK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = allocate_in_handler}, NULL) == 0);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 500}, {0, 500}}, NULL) == 0);
    while (nested_calls < 50)
        give_back(take(SMALL, 1), SMALL, 1);
}

static void *allocate_until_stopped(void *unused)
{
    while (!stop)
        give_back(take(SMALL, 1), SMALL, 1);
    return unused;
}

static unsigned char *inherited;

/* A child that was forked in the middle of a call gives every block its own page. */
static int allocate_and_tell_if_torn(void)
{
    give_back(inherited, SMALL, 3);
    churn(NULL);
    uintptr_t first = (uintptr_t)take(SMALL, 1);
    return ((uintptr_t)take(SMALL, 1) - first) % PAGE_SIZE == 0 ? 2 : 0;
}

static void forks(void)
{
    inherited = take(SMALL, 3);
    CHECK(run_in_child(allocate_and_tell_if_torn) == 0);
    pthread_t other = start_thread(allocate_until_stopped, NULL, 0);
    for (int torn = 0; torn < 3;) {
        int result = run_in_child(allocate_and_tell_if_torn);
        CHECK(result != EXIT_FAILURE);
        torn += result != 0;
    }
    stop = true;
    join_thread(other);
}

int main(int argc, char **argv)
{
    const struct test_case cases[] = {
        CASE(threads),          CASE(quiet),          CASE(exhaustion),
        CASE(no_memory_at_all), CASE(signal_handler), CASE(forks),
    };
    CHECK(argc == 2);
    return run_case(cases, COUNT(cases), argv[1]);
}
