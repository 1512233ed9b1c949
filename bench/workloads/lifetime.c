/* Workloads in which locks, threads or processes come and go. */
#include "bench/workloads/workload.h"

#include <dirent.h>
#include <sched.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    RING_SLOTS = 256,
    MOST_USES_LOG = 8, /* an object's maker locks it up to 256 times */
    LOCKS_PER_THREAD = 100,
};

struct object {
    pthread_mutex_t mutex;
    uint32_t uses, expected_uses;
};

/* Takes no lock itself, so that only the objects' own mutexes are measured. */
struct ring {
    struct object *_Atomic slots[RING_SLOTS];
    atomic_bool closed;
} OWN_LINE;

static struct ring *rings;

static void use_object(struct object *object)
{
    pthread_mutex_lock(&object->mutex);
    object->uses++;
    pthread_mutex_unlock(&object->mutex);
}

static struct object *make_object(uint32_t uses)
{
    struct object *object = malloc(sizeof *object);
    if (!object)
        fail("out of memory");
    pthread_mutex_init(&object->mutex, NULL);
    object->uses = 0;
    object->expected_uses = uses + 1;
    while (uses-- > 0)
        use_object(object);
    return object;
}

static void use_and_free(struct object *object)
{
    use_object(object);
    if (object->uses != object->expected_uses || pthread_mutex_destroy(&object->mutex) != 0)
        fail("an object was damaged");
    free(object);
}

static void make_rings(int threads)
{
    rings = allocate(threads / 2, sizeof *rings);
}

static void send_objects(struct worker *self, struct ring *ring)
{
    for (size_t slot = 0; running(); slot = (slot + 1) % RING_SLOTS) {
        struct object *object = make_object(1U << random_below(self, MOST_USES_LOG + 1));
        while (atomic_load(&ring->slots[slot]))
            sched_yield();
        atomic_store_explicit(&ring->slots[slot], object, memory_order_release);
    }
    atomic_store(&ring->closed, true);
}

static void receive_objects(struct worker *self, struct ring *ring)
{
    for (size_t slot = 0;; slot = (slot + 1) % RING_SLOTS) {
        while (!atomic_load(&ring->slots[slot]) && !atomic_load(&ring->closed))
            sched_yield();
        struct object *object = atomic_exchange(&ring->slots[slot], NULL);
        if (!object)
            return;
        use_and_free(object);
        completed(self);
    }
}

static void hand_over(struct worker *self)
{
    if (self->index % 2 == 0)
        send_objects(self, &rings[self->index / 2]);
    else
        receive_objects(self, &rings[self->index / 2]);
}

static void short_lived_objects(struct worker *self)
{
    for (; running(); completed(self))
        use_and_free(make_object(1));
}

static void *lock_and_exit(void *cell)
{
    for (int i = 0; i < LOCKS_PER_THREAD; i++)
        increment(cell);
    return NULL;
}

static void short_lived_threads(struct worker *self)
{
    for (; running(); completed(self)) {
        pthread_t thread;
        if (pthread_create(&thread, NULL, lock_and_exit, &cells[self->index]) != 0)
            fail("cannot start a thread");
        pthread_join(thread, NULL);
    }
}

static bool every_thread_counted(uint64_t operations)
{
    return cells_total() == operations * LOCKS_PER_THREAD;
}

static void start_processes(struct worker *self)
{
    char *arguments[] = {"/bin/true", NULL};
    for (; running(); completed(self)) {
        pid_t child;
        int status;
        if (posix_spawn(&child, arguments[0], NULL, NULL, arguments, environ) != 0 ||
            waitpid(child, &status, 0) != child || status != 0)
            fail("cannot run /bin/true");
    }
}

static bool no_file_left(uint64_t operations)
{
    (void)operations;
    const char *path = getenv("LOCKSTAT_DIR");
    DIR *folder = path ? opendir(path) : NULL;
    if (!folder)
        return true;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (entry->d_name[0] != '.')
            fail("a process that never locks left a file");
    closedir(folder);
    return true;
}

/* clang-format off */
const struct workload lifetime_workloads[] = {
    {"handoff", "objects made, handed over and freed", 2, .prepare = make_rings, .work = hand_over},
    {"new-locks", "mutexes made, locked twice and freed", 2, .work = short_lived_objects},
    {"new-threads", "each starting short-lived threads", 2, .prepare = make_cell_per_thread,
     .work = short_lived_threads, .check = every_thread_counted},
    {"start-up", "starting processes that never lock", 0, .work = start_processes,
     .check = no_file_left},
    {0},
};
/* clang-format on */
