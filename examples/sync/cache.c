/* A cache whose hits write to no shared memory: they read optimistically, and then validate. */
#include <lockstat/sync.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

enum {
    ENTRIES = 256,
    KEYS = 300,
    THREADS = 4,
    LOOKUPS_EACH = 200000,
};

/* Atomic, because an optimistic reader runs beside the writer. Key 0 is an empty entry. */
static struct entry {
    _Atomic long key, value;
} entries[ENTRIES];
static lockstat_stamped_t lock = LOCKSTAT_STAMPED_INIT;
static _Atomic long wrong;

static long compute(long key)
{
    return key * key;
}

static bool read_entry(const struct entry *entry, long key, long *value)
{
    *value = atomic_load_explicit(&entry->value, memory_order_relaxed);
    return atomic_load_explicit(&entry->key, memory_order_relaxed) == key;
}

static long look_up(long key)
{
    struct entry *entry = &entries[key % ENTRIES];
    long value;
    lockstat_stamp_t stamp = lockstat_stamped_optimistic(&lock);
    bool hit = read_entry(entry, key, &value);
    if (!lockstat_stamped_validate(&lock, stamp)) {
        lockstat_stamped_acquire_read(&lock, &stamp, LOCKSTAT_FOREVER);
        hit = read_entry(entry, key, &value);
        lockstat_stamped_release(&lock, stamp);
    }
    if (hit)
        return value;

    value = compute(key);
    lockstat_stamped_acquire_write(&lock, &stamp, LOCKSTAT_FOREVER);
    atomic_store_explicit(&entry->key, key, memory_order_relaxed);
    atomic_store_explicit(&entry->value, value, memory_order_relaxed);
    lockstat_stamped_release(&lock, stamp);
    return value;
}

static void *use_cache(void *unused)
{
    for (long i = 0; i < LOOKUPS_EACH; i++) {
        long key = 1 + i % KEYS;
        if (look_up(key) != compute(key))
            wrong++;
    }
    return unused;
}

int main(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, use_cache, NULL);
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    printf("%d lookups, %ld wrong\n", THREADS * LOOKUPS_EACH, (long)wrong);
    return wrong != 0;
}
