/* The small program that `lockstat doctor` runs on the library: one wait, which times out. */
#include "cli/command.h"
#include "cli/util/units.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>

static const uint64_t WAIT_NS = 10 * MILLISECOND;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void *wait_in_vain(void *result)
{
    uint64_t end = clock_now(CLOCK_REALTIME) + WAIT_NS;
    struct timespec deadline = {(time_t)(end / SECOND), (long)(end % SECOND)};
    *(int *)result = pthread_mutex_timedlock(&mutex, &deadline);
    return NULL;
}

static int probe_main(const struct arguments *arguments)
{
    (void)arguments;
    int result = 0;
    pthread_t waiter;
    pthread_mutex_lock(&mutex);
    int error = pthread_create(&waiter, NULL, wait_in_vain, &result);
    if (error)
        die("cannot start a thread: %s", strerror(error));
    pthread_join(waiter, NULL);
    pthread_mutex_unlock(&mutex);
    if (result != ETIMEDOUT)
        die("a wait for a held mutex gave '%s'", strerror(result));
    return EXIT_FINE;
}

const struct command probe_command = {
    .name = "probe",
    .summary = "wait for a lock once, for doctor",
    .hidden = true,
    .main = probe_main,
};
