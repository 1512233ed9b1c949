#include "tests/hosting/watchful.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>

#include "tests/hosting/check.h"

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);

__thread volatile int host_is_off_limits;

static void forbid(const char *call)
{
    int forbidden = host_is_off_limits;
    host_is_off_limits = 0;
    check(!forbidden, call, __FILE__, __LINE__);
}

#define FORWARD(name, ...)                                                                         \
    (forbid(#name), ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))(__VA_ARGS__))

void *malloc(size_t size)
{
    forbid("malloc");
    return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    forbid("calloc");
    return __libc_calloc(count, size);
}

int pthread_mutex_lock(pthread_mutex_t *mutex)
{
    return FORWARD(pthread_mutex_lock, mutex);
}

int pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    return FORWARD(pthread_mutex_trylock, mutex);
}

int pthread_key_create(pthread_key_t *key, void (*destructor)(void *))
{
    return FORWARD(pthread_key_create, key, destructor);
}

int dl_iterate_phdr(int (*callback)(struct dl_phdr_info *, size_t, void *), void *argument)
{
    return FORWARD(dl_iterate_phdr, callback, argument);
}

unsigned long open_descriptors(void)
{
    unsigned long open = 0;
    for (int descriptor = 0; descriptor < 64; descriptor++)
        if (fcntl(descriptor, F_GETFD) >= 0)
            open |= 1UL << descriptor;
    return open;
}

long process_status(const char *field)
{
    char line[256];
    long value = -1;
    FILE *status = fopen("/proc/self/status", "r");
    CHECK(status);
    while (fgets(line, sizeof line, status))
        if (strncmp(line, field, strlen(field)) == 0)
            value = strtol(line + strlen(field), NULL, 10);
    fclose(status);
    CHECK(value >= 0);
    return value;
}
