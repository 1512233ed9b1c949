/* Lock calls at the edges of a process's and a thread's life, and inside the allocator. */
#include "tests/scenarios/support/locking.h"

#include <limits.h>
#include <stdio.h>

enum {
    THREADS = 4,
    ALLOCATIONS = 20000,
    BLOCK = 100,
    KEYS = 40, /* from the 33rd on, glibc allocates in pthread_setspecific */
};

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_rwlock_t rwlock;

/* The program's own allocator, which locks as jemalloc and tcmalloc do. */
static pthread_mutex_t heap_mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static bool heap_locks;
static _Thread_local int heap_calls;

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void __libc_free(void *block);

static void enter_heap(void)
{
    static _Thread_local bool inside;
    bool entered_from_its_own_lock_call = inside;
    CHECK(!entered_from_its_own_lock_call);
    heap_calls++;
    inside = true;
    if (heap_locks)
        OK(pass_mutex(&heap_mutex));
    inside = false;
}

void *malloc(size_t size)
{
    enter_heap();
    return __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    enter_heap();
    return __libc_calloc(count, size);
}

void *realloc(void *block, size_t size)
{
    enter_heap();
    return __libc_realloc(block, size);
}

void free(void *block)
{
    enter_heap();
    __libc_free(block);
}

static void take_keys(void)
{
    pthread_key_t key;
    for (int i = 0; i < KEYS; i++)
        OK(pthread_key_create(&key, NULL));
}

static struct actor *early_waiter;

BEFORE_CONSTRUCTORS(name)
{
    if (strstr(name, "many_keys"))
        take_keys();
    heap_locks = strstr(name, "malloc") != NULL;
    if (strcmp(name, "before_constructors") == 0) {
        expect_working_locks();
        warm_mutex(&mutex);
        OK(lock(&mutex));
        warm_rwlock(&rwlock);
        OK(read_lock(&rwlock));
        early_waiter = blocked_in(pass_mutex, &mutex);
    }
}

/* What was taken then is released now, so both must be the same kind of lock. */
SCENARIO(before_constructors)
{
    EXPECT(elsewhere(try_write, &rwlock), EBUSY);
    OK(rw_unlock(&rwlock));
    expect_working_rwlock(&rwlock);
    OK(unlock(&mutex));
    OK(finish_and_retire(early_waiter));
    expect_working_mutex(&mutex);
}

static int allocate(void *unused)
{
    (void)unused;
    for (int i = 0; i < ALLOCATIONS; i++) {
        void *volatile block = malloc(BLOCK);
        free(block);
    }
    return 0;
}

static void contend_inside_malloc(void)
{
    warm_mutex(&heap_mutex);
    struct actor *allocator = new_actor();
    OK(lock(&heap_mutex));
    begin(allocator, allocate, NULL);
    CHECK(!settle(allocator));
    OK(unlock(&heap_mutex));
    in_parallel(THREADS, allocate, NULL);
    OK(finish_and_retire(allocator));
}

SCENARIO(inside_malloc)
{
    contend_inside_malloc();
}

SCENARIO(inside_malloc_with_many_keys)
{
    contend_inside_malloc();
}

static int lock_without_the_heap(void *unused)
{
    (void)unused;
    int earlier = heap_calls;
    OK(pass_mutex(&mutex));
    warm_mutex(&mutex);
    warm_rwlock(&rwlock);
    OK(pass_write(&rwlock));
    return heap_calls - earlier;
}

static void expect_no_allocation(void)
{
    OK(lock_without_the_heap(NULL));
    OK(lock(&mutex));
    struct actor *waiter = blocked_in(lock_without_the_heap, NULL);
    int earlier = heap_calls;
    OK(unlock(&mutex));
    EXPECT(heap_calls, earlier);
    OK(finish_and_retire(waiter));
}

SCENARIO(a_lock_call_never_allocates)
{
    expect_no_allocation();
}

SCENARIO(nor_does_it_with_many_keys)
{
    expect_no_allocation();
}

static pthread_key_t key;
static atomic_int destructions;

/* Setting the key again asks for another round, so the last one follows the library's own. */
static void destroy_value(void *value)
{
    warm_mutex(&mutex);
    warm_rwlock(&rwlock);
    OK(lock(&mutex));
    OK(pass_read(&rwlock));
    destructions++;
    OK(unlock(&mutex));
    OK(pthread_setspecific(key, value));
}

static int set_value(void *lock_first)
{
    if (lock_first)
        OK(pass_mutex(lock_first));
    return pthread_setspecific(key, &key);
}

SCENARIO(in_every_round_of_tls_destructors)
{
    OK(pass_mutex(&mutex));
    OK(pthread_key_create(&key, destroy_value));
    in_parallel(THREADS, set_value, NULL);
    in_parallel(THREADS, set_value, &mutex);
    EXPECT(destructions, 2 * THREADS * PTHREAD_DESTRUCTOR_ITERATIONS);
    expect_working_mutex(&mutex);
    expect_working_rwlock(&rwlock);
}

static void release_both(void *unused)
{
    (void)unused;
    OK(elsewhere(warm_mutex, &heap_mutex));
    EXPECT(elsewhere(try_lock, &mutex), EBUSY);
    OK(unlock(&mutex));
    OK(rw_unlock(&rwlock));
}

static int hold_both(void *unused)
{
    (void)unused;
    warm_mutex(&mutex);
    warm_rwlock(&rwlock);
    OK(lock(&mutex));
    OK(read_lock(&rwlock));
    return set_value(NULL);
}

SCENARIO(a_tls_destructor_releases_what_its_thread_held)
{
    OK(pass_mutex(&mutex));
    OK(pthread_key_create(&key, release_both));
    OK(elsewhere(hold_both, NULL));
    expect_working_mutex(&mutex);
    expect_working_rwlock(&rwlock);
}

static _Noreturn int lock_for_ever(void *object)
{
    for (;;)
        OK(pass_mutex(object));
}

static ssize_t lock_in_the_last_flush(void *cookie, const char *bytes, size_t size)
{
    (void)cookie, (void)bytes, (void)size;
    OK(pass_mutex(&mutex));
    expect_working_locks();
    _exit(0);
}

/* exit flushes streams after the handlers and after every library's destructor. */
SCENARIO(after_exit_began)
{
    warm_mutex(&mutex);
    started_in(lock_for_ever, &mutex);
    OK(atexit(expect_working_locks));
    FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = lock_in_the_last_flush});
    CHECK(stream && fputs("pending", stream) >= 0);
    exit(EXIT_FAILURE); /* unless the flush gets as far as its own _exit */
}

SCENARIO(the_first_lock_call_comes_after_exit_began)
{
    FILE *stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = lock_in_the_last_flush});
    CHECK(stream && fputs("pending", stream) >= 0);
    exit(EXIT_FAILURE);
}

SCENARIO(exit_while_others_wait)
{
    static struct gate gate;
    warm_mutex(&mutex);
    OK(lock(&mutex));
    OK(write_lock(&rwlock));
    blocked_in(lock, &mutex);
    blocked_in(read_lock, &rwlock);
    waiting_at(&gate, take_ticket);
}

static pthread_t main_thread;

static int outlive_main(void *unused)
{
    (void)unused;
    OK(pthread_join(main_thread, NULL));
    expect_working_mutex(&mutex);
    expect_working_rwlock(&rwlock);
    exit(0);
}

SCENARIO(the_main_thread_ends_first)
{
    warm_mutex(&mutex);
    warm_rwlock(&rwlock);
    main_thread = pthread_self();
    started_in(outlive_main, NULL);
    pthread_exit(NULL);
}
