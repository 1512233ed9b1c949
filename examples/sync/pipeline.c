/* Producers and consumers on a bounded queue, which is closed when the last producer is done. */
#include <lockstat/sync.h>
#include <pthread.h>
#include <stdio.h>

enum {
    PAIRS = 3,
    ITEMS_EACH = 20000,
    CAPACITY = 64,
};

static lockstat_queue_t queue = LOCKSTAT_QUEUE_INIT(CAPACITY, sizeof(long));
static lockstat_latch_t producing = LOCKSTAT_LATCH_INIT(PAIRS);

static void *produce(void *unused)
{
    for (long item = 1; item <= ITEMS_EACH; item++)
        if (lockstat_queue_put(&queue, &item, LOCKSTAT_FOREVER) != 0)
            break;
    lockstat_latch_count_down(&producing, 1);
    return unused;
}

static void *consume(void *sum)
{
    for (long item; lockstat_queue_take(&queue, &item, LOCKSTAT_FOREVER) == 0;)
        *(long *)sum += item;
    return NULL;
}

int main(void)
{
    pthread_t producers[PAIRS], consumers[PAIRS];
    long sums[PAIRS] = {0}, total = 0;
    for (int i = 0; i < PAIRS; i++) {
        pthread_create(&producers[i], NULL, produce, NULL);
        pthread_create(&consumers[i], NULL, consume, &sums[i]);
    }
    lockstat_latch_wait(&producing, LOCKSTAT_FOREVER);
    lockstat_queue_close(&queue);
    for (int i = 0; i < PAIRS; i++) {
        pthread_join(producers[i], NULL);
        pthread_join(consumers[i], NULL);
        total += sums[i];
    }
    printf("the items add up to %ld\n", total);
    return lockstat_queue_destroy(&queue);
}
