/* Workloads that wait on condition variables. Each has one cell, whose mutex guards its state. */
#include "bench/workloads/workload.h"

#include <unistd.h>

enum {
    QUEUE_CAPACITY = 16,
    THREADS_PER_HOG = 3, /* of every three threads, two meet at the barrier and one hogs a CPU */
    HOG_SLICE_NS = 10000,
    TASK_NS = 5000,
    TASK_INTERVAL_US = 500,
};

static struct {
    pthread_cond_t has_item, has_room;
    uint64_t items[QUEUE_CAPACITY];
    uint64_t put, taken;
    int producers_finished;
} OWN_LINE queue = {.has_item = PTHREAD_COND_INITIALIZER, .has_room = PTHREAD_COND_INITIALIZER};

static struct {
    pthread_cond_t changed;
    uint64_t generation;
    int arrived;
    bool finished;
} OWN_LINE meeting = {.changed = PTHREAD_COND_INITIALIZER};

static void put_item(void)
{
    pthread_mutex_lock(&cells->mutex);
    while (queue.put - queue.taken == QUEUE_CAPACITY)
        pthread_cond_wait(&queue.has_room, &cells->mutex);
    queue.items[queue.put % QUEUE_CAPACITY] = queue.put;
    queue.put++;
    pthread_cond_signal(&queue.has_item);
    pthread_mutex_unlock(&cells->mutex);
}

static void finish_producing(void)
{
    pthread_mutex_lock(&cells->mutex);
    queue.producers_finished++;
    pthread_cond_broadcast(&queue.has_item);
    pthread_mutex_unlock(&cells->mutex);
}

/* False once the queue is empty for good. */
static bool take_item(int producers)
{
    pthread_mutex_lock(&cells->mutex);
    while (queue.put == queue.taken && queue.producers_finished < producers)
        pthread_cond_wait(&queue.has_item, &cells->mutex);
    bool found = queue.put != queue.taken;
    if (found) {
        if (queue.items[queue.taken % QUEUE_CAPACITY] != queue.taken)
            fail("the queue gave an item out of order");
        queue.taken++;
        pthread_cond_signal(&queue.has_room);
    }
    pthread_mutex_unlock(&cells->mutex);
    return found;
}

static void produce_or_consume(struct worker *self)
{
    int producers = self->threads / 2;
    if (self->index < producers) {
        while (running())
            put_item();
        finish_producing();
    } else {
        while (take_item(producers))
            completed(self);
    }
}

static void serve_rare_tasks(struct worker *self)
{
    if (self->index == 0) {
        for (; running(); usleep(TASK_INTERVAL_US))
            put_item();
        finish_producing();
    } else {
        for (; take_item(1); completed(self))
            compute(TASK_NS);
    }
}

static bool every_item_taken(uint64_t operations)
{
    return queue.put == operations && queue.taken == operations;
}

/* The last to arrive decides for all whether there is another round. */
static bool meet(int parties)
{
    pthread_mutex_lock(&cells->mutex);
    cells->count++;
    uint64_t generation = meeting.generation;
    if (++meeting.arrived == parties) {
        meeting.arrived = 0;
        meeting.generation++;
        meeting.finished = !running();
        pthread_cond_broadcast(&meeting.changed);
    }
    while (meeting.generation == generation)
        pthread_cond_wait(&meeting.changed, &cells->mutex);
    if (meeting.generation != generation + 1)
        fail("a thread missed a round of the barrier");
    bool again = !meeting.finished;
    pthread_mutex_unlock(&cells->mutex);
    return again;
}

static void meet_until_finished(struct worker *self, int parties)
{
    for (bool again = true; again; completed(self))
        again = meet(parties);
}

static void all_meet(struct worker *self)
{
    meet_until_finished(self, self->threads);
}

static void meet_or_hog(struct worker *self)
{
    int hogs = self->threads / THREADS_PER_HOG;
    if (self->index >= hogs)
        meet_until_finished(self, self->threads - hogs);
    else
        while (running())
            compute(HOG_SLICE_NS);
}

static void ping_pong(struct worker *self)
{
    for (bool again = true; again; completed(self)) {
        pthread_mutex_lock(&cells->mutex);
        while (cells->count % 2 != (uint64_t)self->index)
            pthread_cond_wait(&meeting.changed, &cells->mutex);
        cells->count++;
        if (self->index == 0)
            meeting.finished = !running();
        again = !meeting.finished;
        pthread_cond_signal(&meeting.changed);
        pthread_mutex_unlock(&cells->mutex);
    }
}

#define ON_QUEUE(body) .prepare = make_one_cell, .work = (body), .check = every_item_taken
#define MEETING(body) .prepare = make_one_cell, .work = (body), .check = one_count_per_operation

/* clang-format off */
const struct workload condvar_workloads[] = {
    {"queue", "bounded queue", 4, .target = 2.0, ON_QUEUE(produce_or_consume)},
    {"barrier", "condvar barrier", 16, .target = 2.0, MEETING(all_meet)},
    {"barrier-hogs", "condvar barrier, a third are CPU hogs", 6, .target = 1.0,
     MEETING(meet_or_hog)},
    {"ping-pong", "condvar ping-pong", 2, .fixed_threads = true, MEETING(ping_pong)},
    {"idle-pool", "a mostly idle thread pool", 9, ON_QUEUE(serve_rare_tasks)},
    {"one-cpu-queue", "bounded queue on one CPU", 4, .confinement = "one-cpu",
     ON_QUEUE(produce_or_consume)},
    {"quota-queue", "bounded queue under a CPU quota", 4, .confinement = "quota",
     ON_QUEUE(produce_or_consume)},
    {0},
};
/* clang-format on */
