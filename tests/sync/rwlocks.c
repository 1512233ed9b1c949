/* The read-write lock and the stamped lock. */
#include "tests/sync/support.h"

enum {
    READS_THAT_OPEN_SLOTS = 5000,
    MANY_LOCKS = 300,
};

static lockstat_rwlock_t lock = LOCKSTAT_RWLOCK_INIT(LOCKSTAT_BARGING);
static lockstat_stamped_t stamped = LOCKSTAT_STAMPED_INIT;
static int writes, writes_seen;

static int read_once(lockstat_wait_t wait)
{
    int error = lockstat_rwlock_acquire_read(&lock, wait);
    if (error)
        return error;
    writes_seen = writes;
    return lockstat_rwlock_release_read(&lock);
}

static int write_once(lockstat_wait_t wait)
{
    int error = lockstat_rwlock_acquire_write(&lock, wait);
    if (error)
        return error;
    writes++;
    return lockstat_rwlock_release_write(&lock);
}

static int misuse(lockstat_wait_t wait)
{
    (void)wait;
    EXPECT(lockstat_rwlock_release_read(&lock), EPERM);
    EXPECT(lockstat_rwlock_downgrade(&lock), EPERM);
    return lockstat_rwlock_release_write(&lock);
}

SYNC_SCENARIO(writer_excludes_all_and_reenters)
{
    FOR_EACH_ORDER (order) {
        OK(lockstat_rwlock_init(&lock, order));
        OK(lockstat_rwlock_acquire_write(&lock, LOCKSTAT_FOREVER));
        EXPECT(lockstat_rwlock_writer(&lock), lockstat_self());
        OK(write_once(LOCKSTAT_TRY) || read_once(LOCKSTAT_TRY));
        EXPECT(lockstat_rwlock_write_holds(&lock), 1);
        EXPECT(elsewhere(misuse, LOCKSTAT_FOREVER), EPERM);
        expect_to_give_up(read_once, &lock);
        expect_to_give_up(write_once, &lock);
        OK(lockstat_rwlock_release_write(&lock));
        OK(lockstat_rwlock_destroy(&lock));
    }
}

SYNC_SCENARIO(reader_reenters_past_a_writer_and_cannot_upgrade)
{
    for (int variant = 0; variant < 4; variant++) {
        struct task writer;
        OK(lockstat_rwlock_init(&lock, variant % 2));
        for (int i = 0; variant / 2 && i < READS_THAT_OPEN_SLOTS; i++)
            OK(read_once(LOCKSTAT_FOREVER));
        OK(lockstat_rwlock_acquire_read(&lock, LOCKSTAT_FOREVER));
        OK(elsewhere(read_once, LOCKSTAT_TRY));
        EXPECT(elsewhere(misuse, LOCKSTAT_FOREVER), EPERM);
        EXPECT(write_once(LOCKSTAT_FOREVER), EDEADLK);
        EXPECT(lockstat_rwlock_destroy(&lock), EBUSY);
        expect_to_give_up(write_once, &lock);
        task_start(&writer, write_once, LOCKSTAT_FOREVER);
        AWAIT(lockstat_rwlock_queue_length(&lock) == 1);
        OK(read_once(LOCKSTAT_TRY));
        EXPECT(lockstat_rwlock_read_holds(&lock), 1);
        OK(lockstat_rwlock_release_read(&lock));
        OK(task_result(&writer));
        OK(lockstat_rwlock_destroy(&lock));
    }
}

SYNC_SCENARIO(downgrade_admits_readers_and_no_writer)
{
    FOR_EACH_ORDER (order) {
        struct task reader, writer;
        writes = 0;
        OK(lockstat_rwlock_init(&lock, order));
        OK(lockstat_rwlock_acquire_write(&lock, LOCKSTAT_FOREVER));
        task_start(&reader, read_once, LOCKSTAT_FOREVER);
        AWAIT(lockstat_rwlock_queue_length(&lock) == 1);
        task_start(&writer, write_once, LOCKSTAT_FOREVER);
        AWAIT(lockstat_rwlock_queue_length(&lock) == 2);
        OK(lockstat_rwlock_downgrade(&lock));
        OK(task_result(&reader));
        EXPECT(lockstat_rwlock_writer(&lock), LOCKSTAT_NO_THREAD);
        EXPECT(writes, 0);
        OK(lockstat_rwlock_release_read(&lock));
        OK(task_result(&writer));
    }
}

SYNC_SCENARIO(fair_reader_queues_behind_a_writer)
{
    struct task reader, writer;
    OK(lockstat_rwlock_init(&lock, LOCKSTAT_FAIR));
    OK(lockstat_rwlock_acquire_read(&lock, LOCKSTAT_FOREVER));
    task_start(&writer, write_once, LOCKSTAT_FOREVER);
    AWAIT(lockstat_rwlock_queue_length(&lock) == 1);
    expect_to_give_up(read_once, &lock);
    task_start(&reader, read_once, LOCKSTAT_FOREVER);
    AWAIT(lockstat_rwlock_queue_length(&lock) == 2);
    OK(lockstat_rwlock_release_read(&lock));
    OK(task_result(&reader) || task_result(&writer));
    EXPECT(writes_seen, 1);
}

SYNC_SCENARIO(one_thread_reads_many_locks)
{
    static lockstat_rwlock_t locks[MANY_LOCKS];
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < MANY_LOCKS; i++)
            OK(lockstat_rwlock_acquire_read(&locks[i], LOCKSTAT_FOREVER));
        for (int i = 0; i < MANY_LOCKS; i++) {
            lockstat_rwlock_t *scattered = &locks[i * 7 % MANY_LOCKS];
            EXPECT(lockstat_rwlock_acquire_write(scattered, LOCKSTAT_TRY), EDEADLK);
            OK(lockstat_rwlock_release_read(scattered));
            OK(lockstat_rwlock_destroy(scattered));
        }
    }
}

static int write_stamped(lockstat_wait_t wait)
{
    lockstat_stamp_t stamp;
    int error = lockstat_stamped_acquire_write(&stamped, &stamp, wait);
    EXPECT(stamp == 0, error != 0);
    return error ? error : lockstat_stamped_release(&stamped, stamp);
}

static int read_stamped(lockstat_wait_t wait)
{
    lockstat_stamp_t stamp;
    int error = lockstat_stamped_acquire_read(&stamped, &stamp, wait);
    return error ? error : lockstat_stamped_release(&stamped, stamp);
}

SYNC_SCENARIO(only_a_write_spoils_a_stamp)
{
    lockstat_stamp_t held, seen = lockstat_stamped_optimistic(&stamped);
    CHECK(!lockstat_stamped_validate(&stamped, 0));
    EXPECT(lockstat_stamped_release(&stamped, seen), EPERM);
    OK(lockstat_stamped_acquire_read(&stamped, &held, LOCKSTAT_FOREVER));
    expect_to_give_up(write_stamped, &stamped);
    OK(lockstat_stamped_release(&stamped, held));
    EXPECT(lockstat_stamped_release(&stamped, held), EPERM);
    CHECK(lockstat_stamped_validate(&stamped, seen));

    OK(lockstat_stamped_acquire_write(&stamped, &held, LOCKSTAT_FOREVER));
    CHECK(!lockstat_stamped_validate(&stamped, seen) && !lockstat_stamped_optimistic(&stamped));
    expect_to_give_up(read_stamped, &stamped);
    EXPECT(lockstat_stamped_destroy(&stamped), EBUSY);
    OK(lockstat_stamped_release(&stamped, held));
    EXPECT(lockstat_stamped_release(&stamped, held), EPERM);
    EXPECT(lockstat_stamped_to_write(&stamped, &seen), ESTALE);
    EXPECT(lockstat_stamped_to_read(&stamped, &seen), ESTALE);
    EXPECT(lockstat_stamped_to_optimistic(&stamped, &held), ESTALE);
    OK(lockstat_stamped_destroy(&stamped));
}

SYNC_SCENARIO(stamps_convert_between_all_modes)
{
    static const struct {
        int (*convert)(lockstat_stamped_t *, lockstat_stamp_t *);
        int others_read, others_write;
    } modes[] = {{lockstat_stamped_to_optimistic, 0, 0},
                 {lockstat_stamped_to_read, 0, EBUSY},
                 {lockstat_stamped_to_write, EBUSY, EBUSY}};
    for (int from = 0; from < COUNT_OF(modes); from++) {
        for (int to = 0; to < COUNT_OF(modes); to++) {
            lockstat_stamp_t stamp = lockstat_stamped_optimistic(&stamped);
            OK(modes[from].convert(&stamped, &stamp));
            OK(modes[to].convert(&stamped, &stamp));
            CHECK(lockstat_stamped_validate(&stamped, stamp));
            EXPECT(elsewhere(read_stamped, LOCKSTAT_TRY), modes[to].others_read);
            EXPECT(elsewhere(write_stamped, LOCKSTAT_TRY), modes[to].others_write);
            EXPECT(lockstat_stamped_release(&stamped, stamp), to ? 0 : EPERM);
        }
    }
    lockstat_stamp_t first, second;
    OK(lockstat_stamped_acquire_read(&stamped, &first, LOCKSTAT_FOREVER));
    OK(lockstat_stamped_acquire_read(&stamped, &second, LOCKSTAT_FOREVER));
    EXPECT(lockstat_stamped_to_write(&stamped, &first), EBUSY);
    OK(lockstat_stamped_release(&stamped, second));
    OK(lockstat_stamped_to_write(&stamped, &first));
}
