/* Takes stacks in the worst places. glibc's backtrace(), which uses libgcc, is the reference. */
#include <alloca.h>
#include <dlfcn.h>
#include <execinfo.h>
#include <fcntl.h>
#include <link.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/user.h>
#include <ucontext.h>

#include "locks/platform.h"
#include "stats/unwind.h"
#include "tests/hosting/check.h"
#include "tests/hosting/plugin.h"
#include "tests/hosting/watchful.h"

enum {
    MOST = 128,
    DEPTH = 12,
    KIB = 1024,
};

#define CALLER ((uintptr_t)__builtin_return_address(0))
/* After a call, keeps it from becoming a jump. */
#define KEEP_FRAME() __asm__ volatile("")

static char **plugin_paths;
static __thread size_t depth_seen;
static atomic_bool stop;

static size_t guarded_capture(uintptr_t *frames, size_t most, uintptr_t first_pc)
{
    int saved = errno;
    errno = EDOM;
    host_is_off_limits++;
    size_t count = unwind_capture(frames, most, first_pc);
    host_is_off_limits--;
    CHECK(errno == EDOM);
    errno = saved;
    return count;
}

static NOINLINE void capture(void)
{
    uintptr_t frames[MOST];
    depth_seen = guarded_capture(frames, MOST, CALLER);
    CHECK(depth_seen == 0 || frames[0] == CALLER);
}

static NOINLINE void compare(void)
{
    uintptr_t frames[MOST];
    void *expected[MOST + 1];
    depth_seen = guarded_capture(frames, MOST, CALLER);
    CHECK((size_t)backtrace(expected, MOST + 1) == depth_seen + 1);
    /* An interrupted instruction is reported one byte on. */
    for (size_t i = 0; i < depth_seen; i++)
        CHECK(frames[i] - (uintptr_t)expected[i + 1] <= 1);
}

static void descend(int depth, void (*at_bottom)(void));

static NOINLINE void growing_frame(int depth, void (*at_bottom)(void))
{
    char *volatile space = alloca(16 + depth);
    *space = 0;
    descend(depth, at_bottom);
    KEEP_FRAME();
}

/* gcc reaches such a frame's top through a pointer that is saved in it. */
static NOINLINE void aligned_frame(int depth, void (*at_bottom)(void))
{
    _Alignas(64) char aligned[64];
    char *volatile space = alloca(16 + depth);
    __asm__ volatile("" : : "r"(aligned), "r"(space) : "memory");
    descend(depth, at_bottom);
    KEEP_FRAME();
}

static NOINLINE void descend(int depth, void (*at_bottom)(void))
{
    if (depth == 0)
        at_bottom();
    else if (depth % 3 == 0)
        growing_frame(depth - 1, at_bottom);
    else if (depth % 3 == 1)
        aligned_frame(depth - 1, at_bottom);
    else
        descend(depth - 1, at_bottom);
    KEEP_FRAME();
}

static void *capture_deep(void *unused)
{
    descend(DEPTH, capture);
    CHECK(depth_seen > DEPTH);
    return unused;
}

static void *compare_deep(void *unused)
{
    descend(DEPTH, compare);
    CHECK(depth_seen > DEPTH);
    return unused;
}

static void frames_of_every_kind(void)
{
    unsigned long descriptors = open_descriptors();
    compare_deep(NULL);
    compare_deep(NULL);
    join_thread(start_thread(compare_deep, NULL, 0));
    descend(MOST, capture);
    CHECK(depth_seen == MOST);
    CHECK(open_descriptors() == descriptors);
}

static NOINLINE void limits(void)
{
    uintptr_t frames[2] = {0, 0};
    CHECK(unwind_capture(frames, 0, CALLER) == 0 && !frames[0]);
    CHECK(unwind_capture(frames, 1, CALLER) == 1 && frames[0] == CALLER && !frames[1]);
    CHECK(unwind_capture(frames, 2, 1) == 0);
}

static void handle_with(int signal, void (*handler)(int), int flags)
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags | SA_RESTART};
    CHECK(sigaction(signal, &action, NULL) == 0);
}

static void compare_in_handler(int signal)
{
    (void)signal;
    compare_deep(NULL);
}

static void signal_handlers(void)
{
    static char other_stack[64 * KIB];
    CHECK(sigaltstack(&(stack_t){.ss_sp = other_stack, .ss_size = sizeof other_stack}, NULL) == 0);
    handle_with(SIGUSR1, compare_in_handler, 0);
    handle_with(SIGUSR2, compare_in_handler, SA_ONSTACK);
    CHECK(raise(SIGUSR1) == 0 && raise(SIGUSR2) == 0 && depth_seen > DEPTH);
}

static volatile sig_atomic_t nested_captures;

static void capture_in_handler(int signal)
{
    (void)signal;
    uintptr_t frames[MOST];
    nested_captures += host_is_off_limits;
    CHECK(guarded_capture(frames, MOST, CALLER) > 0);
}

static void interrupted_by_itself(void)
{
    handle_with(SIGALRM, capture_in_handler, 0);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL) == 0);
    while (nested_captures < 50) {
        unwind_flush();
        capture_deep(NULL);
    }
}

/* Even the first capture, which loads libunwind, fits in what is left here. */
static void *capture_near_the_guard(void *unused)
{
    pthread_attr_t attributes;
    void *bottom;
    size_t size;
    CHECK(pthread_getattr_np(pthread_self(), &attributes) == 0);
    CHECK(pthread_attr_getstack(&attributes, &bottom, &size) == 0);
    char *volatile taken = alloca((char *)&size - (char *)bottom - 3L * KIB);
    *taken = 0;
    capture();
    CHECK(depth_seen >= 2);
    return unused;
}

static void small_stack(void)
{
    join_thread(start_thread(capture_near_the_guard, NULL, 16L * KIB));
}

/* Between two pages that fault. */
static char *map_fenced(size_t size)
{
    char *pages = mmap(NULL, size + 2 * PAGE_SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(pages != MAP_FAILED && mprotect(pages + PAGE_SIZE, size, PROT_READ | PROT_WRITE) == 0);
    return pages + PAGE_SIZE;
}

static void coroutine_body(void)
{
    capture_deep(NULL);
}

static NOINLINE void run_coroutine(size_t size)
{
    ucontext_t home, coroutine;
    CHECK(getcontext(&coroutine) == 0);
    coroutine.uc_stack = (stack_t){.ss_sp = map_fenced(size), .ss_size = size};
    coroutine.uc_link = &home;
    makecontext(&coroutine, coroutine_body, 0);
    CHECK(swapcontext(&home, &coroutine) == 0);
    munmap((char *)coroutine.uc_stack.ss_sp - PAGE_SIZE, size + 2 * PAGE_SIZE);
}

static void *run_coroutines(void *unused)
{
    for (size_t size = 64L * KIB; size >= 16L * KIB; size /= 2) {
        run_coroutine(size);
        compare_deep(NULL);
    }
    return unused;
}

static void coroutines(void)
{
    run_coroutines(NULL);
    join_thread(start_thread(run_coroutines, NULL, 0));
}

/* Calls `function` with `bp` in rbp, while its unwind table claims that rbp is a frame pointer. */
void call_with_wrong_table(void (*function)(void), uintptr_t bp);
__asm__(".pushsection .text\n"
        "call_with_wrong_table:\n"
        "    .cfi_startproc\n"
        "    push %rbp\n"
        "    mov %rsi, %rbp\n"
        "    .cfi_def_cfa %rbp, 16\n"
        "    call *%rdi\n"
        "    pop %rbp\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".popsection");

static void *follow_wrong_tables(void *hole)
{
    const uintptr_t wild[] = {0, 1, (uintptr_t)hole, (uintptr_t)hole - 12, (uintptr_t)1 << 47, -24};
    for (size_t i = 0; i < COUNT(wild); i++) {
        call_with_wrong_table(capture, wild[i]);
        CHECK(depth_seen == 1);
    }
    return NULL;
}

static void wrong_tables(void)
{
    char *hole = map_fenced(PAGE_SIZE) + PAGE_SIZE;
    follow_wrong_tables(hole);
    join_thread(start_thread(follow_wrong_tables, hole, 0));
}

static void generated_code(void)
{
    static const char push_call_rdi_pop_ret[] = "\x55\xff\xd7\x5d\xc3";
    char *code = map_fenced(PAGE_SIZE);
    memcpy(code, push_call_rdi_pop_ret, sizeof push_call_rdi_pop_ret);
    CHECK(mprotect(code, PAGE_SIZE, PROT_READ | PROT_EXEC) == 0);
    ((void (*)(void (*)(void)))code)(capture);
    CHECK(depth_seen == 1);
}

static void capture_in_another_thread(void)
{
    join_thread(start_thread(capture_deep, NULL, 0));
}

static int wait_for_a_capture(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)module, (void)size, (void)unused;
    capture_in_another_thread();
    return 1;
}

static void loader_is_locked(void)
{
    CHECK(dl_iterate_phdr(wait_for_a_capture, NULL) == 1);
}

static void *capture_until_stopped(void *unused)
{
    while (!stop) {
        unwind_flush();
        capture_deep(NULL);
    }
    return unused;
}

static void libraries_come_and_go(void)
{
    pthread_t other = start_thread(capture_until_stopped, NULL, 0);
    int reused = 0;
    void *previous = NULL;
    for (int round = 0; round < 40; round++) {
        void *handle = dlopen(plugin_paths[round % 2], RTLD_NOW);
        CHECK(handle);
        const struct plugin *plugin = dlsym(handle, "plugin");
        CHECK(plugin && plugin->call);
        reused += (void *)plugin->call == previous;
        previous = plugin->call;
        plugin->call(compare);
        CHECK(dlclose(handle) == 0);
        unwind_flush();
    }
    stop = true;
    join_thread(other);
    CHECK(reused > 0);
}

static int copies_of_libunwind(void)
{
    char line[512];
    int copies = 0;
    FILE *maps = fopen("/proc/self/maps", "r");
    CHECK(maps);
    while (fgets(line, sizeof line, maps))
        copies += strstr(line, "libunwind") && strstr(line, "r-xp");
    fclose(maps);
    return copies;
}

/* A child that was forked in the middle of a decoding maps another copy. */
static int capture_and_count_new_copies(void)
{
    int before = copies_of_libunwind();
    unwind_flush();
    capture_deep(NULL);
    return copies_of_libunwind() > before ? 2 : 0;
}

static void forks(void)
{
    CHECK(unwind_prepare());
    pthread_t other = start_thread(capture_until_stopped, NULL, 0);
    for (int torn = 0; torn < 3;) {
        int result = run_in_child(capture_and_count_new_copies);
        CHECK(result != EXIT_FAILURE);
        torn += result != 0;
    }
    stop = true;
    join_thread(other);
}

static void *capture_while_cancelled(void *unused)
{
    pthread_cancel(pthread_self());
    return capture_deep(unused);
}

static void cancellation(void)
{
    CHECK(join_thread(start_thread(capture_while_cancelled, NULL, 0)) != PTHREAD_CANCELED);
}

static void no_global_symbols(void)
{
    capture_deep(NULL);
    Dl_info found;
    CHECK(dladdr(dlsym(RTLD_DEFAULT, "backtrace"), &found) && strstr(found.dli_fname, "libc.so"));
    CHECK(!dlsym(RTLD_DEFAULT, "_Unwind_RaiseException") && !dlsym(RTLD_DEFAULT, "_Ux86_64_step"));
}

static void files_refused(void)
{
    filter_call(SYS_openat, O_CLOEXEC, SECCOMP_RET_ERRNO | EACCES);
    capture();
    CHECK(depth_seen == 0 && !unwind_prepare());
}

static void sandboxed_later(void)
{
    CHECK(unwind_prepare());
    filter_call(SYS_openat, O_CLOEXEC, SECCOMP_RET_KILL_PROCESS);
    capture_deep(NULL);
}

static pthread_barrier_t in_step;

static void *capture_between_measurements(void *unused)
{
    pthread_barrier_wait(&in_step);
    pthread_barrier_wait(&in_step);
    capture_deep(NULL);
    pthread_barrier_wait(&in_step);
    pthread_barrier_wait(&in_step);
    return unused;
}

static void memory(void)
{
    pthread_t threads[8];
    pthread_barrier_init(&in_step, NULL, COUNT(threads) + 1);
    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start_thread(capture_between_measurements, NULL, 0);
    pthread_barrier_wait(&in_step);
    long before = process_status("RssAnon:");
    pthread_barrier_wait(&in_step);
    pthread_barrier_wait(&in_step);
    long growth = process_status("RssAnon:") - before;
    pthread_barrier_wait(&in_step);
    for (size_t i = 0; i < COUNT(threads); i++)
        join_thread(threads[i]);
    printf("%ld KiB\n", growth);
    CHECK(growth < 400);
}

int main(int argc, char **argv)
{
    const struct test_case cases[] = {
        CASE(frames_of_every_kind),
        CASE(limits),
        CASE(signal_handlers),
        CASE(interrupted_by_itself),
        CASE(small_stack),
        CASE(coroutines),
        CASE(wrong_tables),
        CASE(generated_code),
        CASE(loader_is_locked),
        CASE(libraries_come_and_go),
        CASE(forks),
        CASE(cancellation),
        CASE(no_global_symbols),
        CASE(files_refused),
        CASE(sandboxed_later),
        CASE(memory),
    };
    CHECK(argc == 4);
    plugin_paths = argv + 2;
    return run_case(cases, COUNT(cases), argv[1]);
}
