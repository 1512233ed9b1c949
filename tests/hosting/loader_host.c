/* Reaches for the lock functions in every way that the loader offers. */
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include "tests/hosting/check.h"
#include "tests/hosting/plugin.h"

enum {
    ROUNDS = 50000
};

static const char *plugin_path;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static volatile long total;

static int is_ours(void *function)
{
    Dl_info found;
    return dladdr(function, &found) && strstr(found.dli_fname, "liblockstat.so");
}

static const struct plugin *plugin_in(void *handle)
{
    CHECK(handle);
    const struct plugin *plugin = dlsym(handle, "plugin");
    CHECK(plugin);
    return plugin;
}

static void *open_libc(void)
{
    void *libc = dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD);
    CHECK(libc);
    return libc;
}

static void *add_in_plugin(void *plugin)
{
    for (int i = 0; i < ROUNDS; i++)
        ((const struct plugin *)plugin)->add(&mutex, &total);
    return NULL;
}

static void share_a_mutex_with(const struct plugin *plugin)
{
    pthread_t other = start_thread(add_in_plugin, (void *)plugin, 0);
    for (int i = 0; i < ROUNDS; i++) {
        pthread_mutex_lock(&mutex);
        total++;
        pthread_mutex_unlock(&mutex);
    }
    join_thread(other);
    CHECK(total == 2L * ROUNDS);
}

static void deepbind(void)
{
    const struct plugin *plugin = plugin_in(dlopen(plugin_path, RTLD_LAZY | RTLD_DEEPBIND));
    CHECK(is_ours(plugin->bound_lock()));
    share_a_mutex_with(plugin);
}

static void deepbind_by_dlmopen(void)
{
    void *handle = dlmopen(LM_ID_BASE, plugin_path, RTLD_NOW | RTLD_DEEPBIND);
    CHECK(is_ours(plugin_in(handle)->bound_lock()));
}

/* Such a mutex stays with glibc, whose function the library must still find. */
static void handle(void)
{
    __typeof__(&pthread_mutex_lock) lock = dlsym(open_libc(), "pthread_mutex_lock");
    CHECK(is_ours(lock));
    pthread_mutexattr_t shared;
    pthread_mutexattr_init(&shared);
    pthread_mutexattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
    CHECK(pthread_mutex_init(&mutex, &shared) == 0);
    CHECK(lock(&mutex) == 0 && pthread_mutex_trylock(&mutex) == EBUSY);
    CHECK(!is_ours(dlsym(open_libc(), "pthread_mutexattr_init")));
    CHECK(!is_ours(dlsym(open_libc(), "dlopen")));
}

/* Reads lines of "NAME VERSION". */
static void versions(void)
{
    char name[64], version[64];
    int count = 0;
    for (; scanf("%63s %63s", name, version) == 2; count++) {
        void *function = dlvsym(open_libc(), name, version);
        check(is_ours(function) && function == dlvsym(RTLD_DEFAULT, name, version), name, version,
              count);
    }
    CHECK(count > 50);
}

static void next(void)
{
    const struct plugin *plugin = plugin_in(dlopen(plugin_path, RTLD_NOW));
    CHECK(is_ours(plugin->find_next("pthread_mutex_lock")));
    share_a_mutex_with(plugin);
}

static void caller(void)
{
    const struct plugin *plugin = plugin_in(dlopen(plugin_path, RTLD_NOW));
    CHECK(!dlopen("libtwin.so", RTLD_NOW));
    CHECK(plugin->open_library("libtwin.so"));
    CHECK(plugin->open_library("$ORIGIN/libtwin.so"));
    CHECK(is_ours(dlsym(RTLD_NEXT, "dlopen")) &&
          is_ours(dlvsym(RTLD_NEXT, "dlsym", "GLIBC_2.2.5")));
    CHECK(!is_ours(plugin->find_next("dlopen")));
}

static void errors(void)
{
    CHECK(!dlopen("/no/such/library.so", RTLD_NOW | RTLD_DEEPBIND));
    CHECK(strstr(dlerror(), "/no/such/library.so") && !dlerror());
    void *libc = open_libc();
    CHECK(!dlsym(libc, "pthread_mutex_nonsense"));
    CHECK(strstr(dlerror(), "pthread_mutex_nonsense"));
    errno = EDOM;
    CHECK(dlclose(libc) == 0 && !dlerror() && errno == EDOM);
}

static void *look_up(void *libc)
{
    return dlsym(libc, "pthread_rwlock_wrlock");
}

static void unloading(void)
{
    const struct plugin *plugin = plugin_in(dlopen(plugin_path, RTLD_NOW | RTLD_DEEPBIND));
    __typeof__(&dlclose) close_library = plugin->find_next("dlclose");
    CHECK(is_ours(close_library) && close_library(open_libc()) == 0);
}

static void race(void)
{
    pthread_t threads[8];
    for (size_t i = 0; i < COUNT(threads); i++)
        threads[i] = start_thread(look_up, open_libc(), 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        CHECK(is_ours(join_thread(threads[i])));
}

static void refused(void)
{
    void *libc = open_libc();
    filter_call(SYS_mprotect, PROT_WRITE, SECCOMP_RET_ERRNO | EPERM);
    CHECK(dlsym(libc, "pthread_mutex_lock") && dlsym(libc, "pthread_mutex_unlock"));
}

static void *time_out(void *unused)
{
    struct timespec limit;
    clock_gettime(CLOCK_REALTIME, &limit);
    limit.tv_sec++;
    CHECK(pthread_mutex_timedlock(&mutex, &limit) == ETIMEDOUT);
    return unused;
}

/* The first wait, and so the first stack, comes when opening a file has become fatal. */
static void sandboxed_later(void)
{
    pthread_mutex_lock(&mutex);
    filter_call(SYS_openat, O_CLOEXEC, SECCOMP_RET_KILL_PROCESS);
    join_thread(start_thread(time_out, NULL, 0));
}

static void second_libc(void)
{
    CHECK(dlmopen(LM_ID_NEWLM, plugin_path, RTLD_NOW) &&
          dlmopen(LM_ID_NEWLM, plugin_path, RTLD_NOW));
}

int main(int argc, char **argv)
{
    const struct test_case cases[] = {
        CASE(deepbind),
        CASE(deepbind_by_dlmopen),
        CASE(handle),
        CASE(versions),
        CASE(next),
        CASE(caller),
        CASE(errors),
        CASE(race),
        CASE(sandboxed_later),
        CASE(unloading),
        CASE(refused),
        CASE(second_libc),
    };
    CHECK(argc == 3);
    plugin_path = argv[2];
    return run_case(cases, COUNT(cases), argv[1]);
}
