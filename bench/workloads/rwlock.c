/* Workloads on read-write locks. */
#include "bench/workloads/workload.h"

enum {
    TABLE_LOCKS = 1024,
    PERCENT = 100,
    TASK_NS = 300,
    TASK_PERCENT_WRITES = 10,
};

/* The two counts are equal, except while a writer is inside. */
struct record {
    pthread_rwlock_t lock;
    volatile uint64_t count;
    volatile uint64_t copy;
} OWN_LINE;

static struct record *records;
static _Atomic uint64_t writes_made;

static void make_records(int threads)
{
    (void)threads;
    records = allocate(TABLE_LOCKS, sizeof *records);
    for (int i = 0; i < TABLE_LOCKS; i++)
        pthread_rwlock_init(&records[i].lock, NULL);
}

static inline void read_record(struct record *record)
{
    pthread_rwlock_rdlock(&record->lock);
    if (record->count != record->copy)
        fail("a reader saw half of a write");
    pthread_rwlock_unlock(&record->lock);
}

static inline void write_record(struct record *record)
{
    pthread_rwlock_wrlock(&record->lock);
    record->count++;
    record->copy++;
    pthread_rwlock_unlock(&record->lock);
}

static inline void mix(struct worker *self, uint32_t locks, uint32_t percent_writes)
{
    uint64_t writes = 0;
    for (; running(); completed(self)) {
        struct record *record = locks == 1 ? records : &records[random_below(self, locks)];
        if (random_below(self, PERCENT) < percent_writes) {
            write_record(record);
            writes++;
        } else {
            read_record(record);
        }
    }
    writes_made += writes;
}

static void only_read(struct worker *self)
{
    for (; running(); completed(self))
        read_record(records);
}

static void rarely_write(struct worker *self)
{
    mix(self, 1, 1);
}

static void often_write(struct worker *self)
{
    mix(self, 1, 50);
}

/* Two threads together do more than one here, so holding either back is a loss. */
static void rarely_write_between_tasks(struct worker *self)
{
    uint64_t writes = 0;
    for (; running(); completed(self)) {
        bool writing = random_below(self, PERCENT) < TASK_PERCENT_WRITES;
        if (writing)
            write_record(records);
        else
            read_record(records);
        writes += writing;
        compute(TASK_NS);
    }
    writes_made += writes;
}

static void use_table(struct worker *self)
{
    mix(self, TABLE_LOCKS, 10);
}

static bool no_write_lost(uint64_t operations)
{
    (void)operations;
    uint64_t total = 0;
    for (int i = 0; i < TABLE_LOCKS; i++)
        total += records[i].count;
    return total == writes_made;
}

#define ON_RECORDS(body) .prepare = make_records, .work = (body), .check = no_write_lost

const struct workload rwlock_workloads[] = {
    {"rw-read", "rwlock, only reads", 2, .target = 4.0, ON_RECORDS(only_read)},
    {"rw-1", "rwlock, 1% writes", 8, .target = 1.3, ON_RECORDS(rarely_write)},
    {"rw-50", "rwlock, 50% writes", 4, ON_RECORDS(often_write)},
    {"rw-tasks", "rwlock, 10% writes, 300 ns between", 2, ON_RECORDS(rarely_write_between_tasks)},
    {"rw-table", "1,024 rwlocks, 10% writes", 2, ON_RECORDS(use_table)},
    {"rw-alone", "rwlock, a single reader", 1, .fixed_threads = true, ON_RECORDS(only_read)},
    {0},
};
