#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>

#include "tests/stress/counts.h"
#include "tests/stress/harness.h"
#include "tests/stress/leftovers.h"

enum {
    LONGEST_TIMEOUT_BITS = 21, /* 2 ms */
};

bool has(const struct subject *subject, unsigned traits)
{
    return (subject->traits & traits) == traits;
}

enum mode random_mode(const struct subject *subject)
{
    if (has(subject, HAS_EXCLUSIVE | HAS_SHARED))
        return one_in(3) ? EXCLUSIVE : SHARED;
    return has(subject, HAS_SHARED) ? SHARED : EXCLUSIVE;
}

struct attempt random_attempt(const struct subject *subject, enum mode mode)
{
    if (one_in(6))
        return (struct attempt){mode, BY_TRYING, 0};
    if (one_in(3))
        return (struct attempt){mode, BY_TIMEOUT,
                                random_below(1U << (LONGEST_TIMEOUT_BITS - random_below(10)))};
    bool interruptible = has(subject, INTERRUPTIBLE) && one_in(2);
    return (struct attempt){mode, interruptible ? BY_INTERRUPTION : BY_WAITING, 0};
}

static void *map_object(void)
{
    void *page =
        mmap(NULL, OBJECT_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(page != MAP_FAILED, "mmap: %s", strerror(errno));
    return page;
}

static void close_object(void **object, int (*destroy)(void *object))
{
    if (destroy)
        MUST(destroy(*object));
    MUST(munmap(*object, OBJECT_SIZE));
    *object = NULL;
}

void guarded_open(struct guarded *guarded, const struct subject *subject)
{
    *guarded = (struct guarded){.subject = subject, .lock = map_object()};
    MUST(subject->init(guarded->lock, subject->variant));
}

void guarded_open_condition(struct guarded *guarded)
{
    const struct subject *subject = guarded->subject;
    guarded->condition = map_object();
    MUST(subject->condition_init(guarded->condition, guarded->lock, subject->variant));
}

void guarded_close_condition(struct guarded *guarded)
{
    close_object(&guarded->condition, guarded->subject->condition_destroy);
}

void guarded_close(struct guarded *guarded)
{
    if (guarded->condition)
        guarded_close_condition(guarded);
    close_object(&guarded->lock, guarded->subject->destroy);
}

void guarded_check_idle(struct guarded *guarded)
{
    const char *left = guarded->subject->left_over(guarded->lock);
    REQUIRE(!left, "left over in the lock: %s (%#" PRIx64 ")", left, *(uint64_t *)guarded->lock);
}

static void check_exclusion(struct guarded *guarded, enum mode mode)
{
    unsigned writers = RELAXED_LOAD(&guarded->holders[EXCLUSIVE]);
    unsigned readers = RELAXED_LOAD(&guarded->holders[SHARED]);
    unsigned capacity = guarded->subject->capacity;
    REQUIRE(mode == EXCLUSIVE ? writers == 1 && !readers
                              : !writers && (!capacity || readers <= capacity),
            "exclusion lost: %u exclusive and %u shared holders", writers, readers);
    REQUIRE(guarded->data == RELAXED_LOAD(&guarded->writes), "exclusion lost: stale data");
}

static void enter(struct guarded *guarded, enum mode mode)
{
    RELAXED_ADD(&guarded->holders[mode], 1);
    check_exclusion(guarded, mode);
}

static void leave(struct guarded *guarded, enum mode mode)
{
    check_exclusion(guarded, mode);
    if (mode == EXCLUSIVE) {
        RELAXED_ADD(&guarded->writes, 1);
        guarded->data++;
    }
    RELAXED_ADD(&guarded->holders[mode], -1);
}

/* Fails on a result that the attempt may not have, and tallies the others. */
static bool succeeded(const struct subject *subject, enum stats_kind kind, struct attempt attempt,
                      int result)
{
    bool may_be_interrupted = attempt.manner == BY_INTERRUPTION ||
                              (attempt.manner == BY_TIMEOUT && has(subject, INTERRUPTIBLE));
    if (result == 0)
        counts_add(kind, COUNTER_ACQUIRED);
    else if (result == EBUSY && attempt.manner == BY_TRYING)
        counts_add(kind, COUNTER_FAILED_TRIES);
    else if (result == ETIMEDOUT && attempt.manner == BY_TIMEOUT)
        counts_add(kind, COUNTER_TIMEOUTS);
    else
        REQUIRE(result == EINTR && may_be_interrupted, "a %s call of manner %d gave: %s",
                stats_kind_names[kind], attempt.manner, strerror(result));
    return result == 0;
}

static bool acquire(struct guarded *guarded, struct attempt attempt)
{
    const struct subject *subject = guarded->subject;
    enum stats_kind kind = attempt.mode == SHARED     ? STATS_READ
                           : has(subject, HAS_SHARED) ? STATS_WRITE
                                                      : STATS_MUTEX;
    return succeeded(subject, kind, attempt, subject->acquire(guarded->lock, attempt));
}

bool take(struct guarded *guarded, struct attempt attempt)
{
    bool taken = acquire(guarded, attempt);
    if (taken)
        enter(guarded, attempt.mode);
    return taken;
}

void hold(struct guarded *guarded, enum mode mode)
{
    take(guarded, (struct attempt){.mode = mode});
}

void give(struct guarded *guarded, enum mode mode)
{
    leave(guarded, mode);
    MUST(guarded->subject->release(guarded->lock, mode));
}

void reenter(struct guarded *guarded, enum mode mode)
{
    acquire(guarded, (struct attempt){.mode = mode});
    MUST(guarded->subject->release(guarded->lock, mode));
    check_exclusion(guarded, mode);
}

enum mode convert(struct guarded *guarded, enum mode mode)
{
    enum mode other = mode == SHARED ? EXCLUSIVE : SHARED;
    leave(guarded, mode);
    uint64_t data = guarded->data;
    if (guarded->subject->convert(guarded->lock, other))
        mode = other;
    REQUIRE(mode == SHARED || other == EXCLUSIVE, "a downgrade failed");
    enter(guarded, mode);
    REQUIRE(guarded->data == data, "a writer got in during a conversion");
    return mode;
}

void burst(struct guarded *guarded, enum mode mode)
{
    unsigned streak = mode == SHARED ? RWLOCK_STREAK_STEP : MUTEX_STREAK_STEP;
    for (unsigned left = streak + random_below(streak); left; left--) {
        hold(guarded, mode);
        give(guarded, mode);
    }
}

static void wait_cancelled(void *guarded)
{
    enter(guarded, EXCLUSIVE);
    give(guarded, EXCLUSIVE);
}

bool await_signal(struct guarded *guarded, struct attempt attempt)
{
    struct _pthread_cleanup_buffer cleanup;
    counts_add(STATS_COND, COUNTER_COND_WAITS);
    leave(guarded, EXCLUSIVE);
    _pthread_cleanup_push(&cleanup, wait_cancelled, guarded);
    int result = guarded->subject->wait(guarded->condition, guarded->lock, attempt);
    _pthread_cleanup_pop(&cleanup, false);
    enter(guarded, EXCLUSIVE);
    return succeeded(guarded->subject, STATS_COND, attempt, result);
}

void send_signal(struct guarded *guarded, bool all)
{
    counts_add(STATS_COND, all ? COUNTER_BROADCASTS : COUNTER_SIGNALS);
    MUST(guarded->subject->signal(guarded->condition, all));
}
