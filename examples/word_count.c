/*
 * Counts words on several threads, in three ways. docs/guide.md walks from the first to the last.
 *
 *     lockstat run -- build/examples/word_count [slow|better|best]
 */
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    WORKERS = 4,
    WORDS_PER_WORKER = 2000000,
    VOCABULARY = 1024,
    SAVE_MICROSECONDS = 8000,
    BETWEEN_SAVES_MICROSECONDS = 1000,
};

struct counts {
    long of[VOCABULARY];
};

static enum {
    SLOW,
    BETTER,
    BEST
} version;
static pthread_mutex_t totals_lock = PTHREAD_MUTEX_INITIALIZER;
static struct counts totals;
static atomic_int working = WORKERS;

static void count_word(int word)
{
    pthread_mutex_lock(&totals_lock);
    totals.of[word]++;
    pthread_mutex_unlock(&totals_lock);
}

static void merge_counts(const struct counts *own)
{
    pthread_mutex_lock(&totals_lock);
    for (int word = 0; word < VOCABULARY; word++)
        totals.of[word] += own->of[word];
    pthread_mutex_unlock(&totals_lock);
}

static void *work(void *number)
{
    unsigned seed = (unsigned)(size_t)number;
    struct counts own = {0};
    for (int i = 0; i < WORDS_PER_WORKER; i++) {
        int word = rand_r(&seed) % VOCABULARY;
        if (version == BEST)
            own.of[word]++;
        else
            count_word(word);
    }
    if (version == BEST)
        merge_counts(&own);
    working--;
    return NULL;
}

/* Stands for a write to a slow disk. Returns how many words it wrote. */
static long write_counts(const struct counts *counts)
{
    long sum = 0;
    for (int word = 0; word < VOCABULARY; word++)
        sum += counts->of[word];
    usleep(SAVE_MICROSECONDS);
    return sum;
}

static long save(void)
{
    pthread_mutex_lock(&totals_lock);
    long words = write_counts(&totals);
    pthread_mutex_unlock(&totals_lock);
    return words;
}

static long save_a_copy(void)
{
    pthread_mutex_lock(&totals_lock);
    struct counts copy = totals;
    pthread_mutex_unlock(&totals_lock);
    return write_counts(&copy);
}

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "slow";
    version = strcmp(name, "best") == 0 ? BEST : strcmp(name, "better") == 0 ? BETTER : SLOW;
    if (argc > 2 || (version == SLOW && strcmp(name, "slow") != 0)) {
        fputs("usage: word_count [slow|better|best]\n", stderr);
        return EXIT_FAILURE;
    }
    pthread_t workers[WORKERS];
    for (size_t i = 0; i < WORKERS; i++) {
        if (pthread_create(&workers[i], NULL, work, (void *)i) != 0)
            abort();
    }
    long words = 0;
    for (bool is_last = false; !is_last;) {
        usleep(BETWEEN_SAVES_MICROSECONDS);
        is_last = working == 0;
        words = version == SLOW ? save() : save_a_copy();
    }
    for (size_t i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);
    printf("%ld words\n", words);
    return words == (long)WORKERS * WORDS_PER_WORKER ? EXIT_SUCCESS : EXIT_FAILURE;
}
