/* The library leaves no trace in its host. The suite checks stdout and stderr of every scenario. */
#include "tests/scenarios/support/locking.h"

#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>

enum {
    UNUSUAL_ERRNO = 12345,
    SMALL_STACK = 16384,
    /* The thread's own frames; glibc's descriptor and static TLS come out of the stack too. */
    STACK_IN_USE = 6144,
    THREADS = 4,
    ROUNDS = 2000,
};

static struct gate gate;
static pthread_rwlock_t rwlock;

#define KEEPS_ERRNO(call, wanted)                                                                  \
    (errno = UNUSUAL_ERRNO, EXPECT(call, wanted), EXPECT(errno, UNUSUAL_ERRNO))

/* Starts with calls that must wait, if the scenario holds the locks. */
static int use_every_call(void *unused)
{
    (void)unused;
    struct timespec past = {0};
    KEEPS_ERRNO(lock(&gate.mutex), 0);
    KEEPS_ERRNO(try_lock(&gate.mutex), EBUSY);
    KEEPS_ERRNO(lock_briefly(&gate.mutex), ETIMEDOUT);
    KEEPS_ERRNO(pthread_cond_timedwait(&gate.cond, &gate.mutex, &past), ETIMEDOUT);
    KEEPS_ERRNO(pthread_cond_broadcast(&gate.cond), 0);
    KEEPS_ERRNO(unlock(&gate.mutex), 0);
    KEEPS_ERRNO(read_lock(&rwlock), 0);
    KEEPS_ERRNO(write_briefly(&rwlock), ETIMEDOUT);
    KEEPS_ERRNO(rw_unlock(&rwlock), 0);
    KEEPS_ERRNO(warm_rwlock(&rwlock), 0);
    KEEPS_ERRNO(pass_write(&rwlock), 0);
    KEEPS_ERRNO(warm_mutex(&gate.mutex), 0);
    KEEPS_ERRNO(take_ticket(&gate), 0);
    return 0;
}

static void contend_with(const pthread_attr_t *attributes, operation *call)
{
    gate.arrived = 0;
    KEEPS_ERRNO(warm_mutex(&gate.mutex), 0);
    KEEPS_ERRNO(lock(&gate.mutex), 0);
    KEEPS_ERRNO(write_lock(&rwlock), 0);
    struct actor *other = new_actor_with(attributes);
    begin(other, call, NULL);
    CHECK(!settle(other));
    KEEPS_ERRNO(unlock(&gate.mutex), 0);
    sleep_microseconds(4L * BRIEFLY);
    KEEPS_ERRNO(rw_unlock(&rwlock), 0);
    AWAIT(gate.arrived);
    CHECK(!settle(other));
    KEEPS_ERRNO(give_ticket(&gate), 0);
    OK(finish_and_retire(other));
}

static void contend(void)
{
    contend_with(NULL, use_every_call);
}

SCENARIO(errno_is_kept)
{
    contend();
}

SCENARIO_WITH(errno_is_kept_when_no_descriptor_is_free, MAY_WARN)
{
    struct rlimit limit;
    OK(getrlimit(RLIMIT_NOFILE, &limit));
    OK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, limit.rlim_max}));
    gate.tickets = 1;
    OK(elsewhere(use_every_call, NULL));
    OK(setrlimit(RLIMIT_NOFILE, &limit));
    contend();
}

static int count_entries(const char *path)
{
    DIR *folder = opendir(path);
    CHECK(folder);
    int count = 0;
    for (struct dirent *entry; (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    closedir(folder);
    return count;
}

static int inherited_descriptors;

BEFORE_CONSTRUCTORS(name)
{
    if (strcmp(name, "no_descriptor_is_kept") == 0)
        inherited_descriptors = count_entries("/proc/self/fd");
}

SCENARIO(no_descriptor_is_kept)
{
    contend();
    EXPECT(count_entries("/proc/self/fd"), inherited_descriptors);
}

/* As a daemon does, which then expects open to give it 0, 1 and 2. */
SCENARIO(every_descriptor_may_be_closed)
{
    contend();
    closefrom(STDERR_FILENO + 1);
    OK(close(STDIN_FILENO));
    OK(close(STDOUT_FILENO));
    contend();
    EXPECT(open("/dev/null", O_RDWR), STDIN_FILENO);
    EXPECT(open("/dev/null", O_RDWR), STDOUT_FILENO);
}

SCENARIO(no_thread_or_child_is_started)
{
    contend();
    AWAIT(count_entries("/proc/self/task") == 1); /* a joined thread lingers for a moment */
    EXPECT(waitpid(-1, NULL, WNOHANG | __WALL), -1);
}

SCENARIO(no_signal_is_handled_or_left_blocked)
{
    sigset_t before, after;
    OK(pthread_sigmask(SIG_BLOCK, NULL, &before));
    contend();
    OK(pthread_sigmask(SIG_BLOCK, NULL, &after));
    for (int signal_number = 1; signal_number < NSIG; signal_number++) {
        struct sigaction action = {0};
        if (sigaction(signal_number, NULL, &action) == 0)
            CHECK(action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN);
        EXPECT(sigismember(&after, signal_number), sigismember(&before, signal_number));
    }
    stack_t alternate;
    OK(sigaltstack(NULL, &alternate));
    EXPECT(alternate.ss_flags, SS_DISABLE);
}

SCENARIO(a_pending_dlerror_is_kept)
{
    CHECK(!dlerror());
    CHECK(!dlsym(RTLD_DEFAULT, "no_such_symbol"));
    OK(lock(&gate.mutex));
    EXPECT(lock_briefly(&gate.mutex), ETIMEDOUT);
    OK(unlock(&gate.mutex));
    contend();
    const char *error = dlerror();
    CHECK(error && strstr(error, "no_such_symbol"));
}

static int use_every_call_deep_in_the_stack(void *unused)
{
    volatile char frames[STACK_IN_USE];
    frames[0] = 0;
    return use_every_call(unused) + frames[0];
}

static pthread_attr_t small_stack(void)
{
    pthread_attr_t attributes;
    OK(pthread_attr_init(&attributes));
    OK(pthread_attr_setstacksize(&attributes, SMALL_STACK));
    return attributes;
}

SCENARIO(a_16_kib_stack_is_enough_to_wait)
{
    pthread_attr_t attributes = small_stack();
    contend_with(&attributes, use_every_call_deep_in_the_stack);
}

SCENARIO(a_16_kib_stack_is_enough_for_the_first_call)
{
    pthread_attr_t attributes = small_stack();
    gate.tickets = 1;
    struct actor *small = new_actor_with(&attributes);
    OK(perform(small, use_every_call_deep_in_the_stack, NULL));
    retire(small);
}

/* A file-size limit turns a careless ftruncate or fallocate into SIGXFSZ. */
SCENARIO_WITH(a_file_size_limit_kills_nobody, MAY_WARN)
{
    enum {
        ROOM_FOR_A_WARNING = 1024
    };
    OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ROOM_FOR_A_WARNING, ROOM_FOR_A_WARNING}));
    contend();
}

static int take_many(void *unused)
{
    (void)unused;
    for (int i = 0; i < ROUNDS; i++) {
        OK(give_ticket(&gate));
        OK(take_ticket(&gate));
        OK(i % THREADS ? pass_read(&rwlock) : pass_write(&rwlock));
    }
    return 0;
}

SCENARIO_WITH(locks_work_when_no_memory_can_be_mapped, MAY_WARN)
{
    struct actor *actors[THREADS];
    for (int i = 0; i < THREADS; i++)
        actors[i] = new_actor();
    warm_mutex(&gate.mutex);
    warm_rwlock(&rwlock);
    OK(setrlimit(RLIMIT_AS, &(struct rlimit){0, 0}));
    OK(lock(&gate.mutex));
    for (int i = 0; i < THREADS; i++) {
        begin(actors[i], take_many, NULL);
        CHECK(!settle(actors[i]));
    }
    OK(unlock(&gate.mutex));
    for (int i = 0; i < THREADS; i++)
        OK(finish(actors[i]));
    EXPECT(gate.tickets, 0);
}
