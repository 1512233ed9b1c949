// workloads NAME ours|peer THREADS STEPS: runs that many steps on each thread, and prints the
// seconds that they took. Peers.java has the same workloads.
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <latch>
#include <map>
#include <pthread.h>
#include <semaphore.h>
#include <string>
#include <thread>
#include <vector>

#include "lockstat/sync.h"

namespace
{

constexpr int WRITE_PERIOD = 100;
constexpr int PERMITS = 2;
constexpr int QUEUE_CAPACITY = 64;
constexpr unsigned KEY_STRIDE = 40503;

int threads;
long steps;

// `step` gets the thread's number and the step's.
template <typename Step> void measure(Step step)
{
    std::vector<std::thread> crew(threads);
    auto start = std::chrono::steady_clock::now();
    for (int thread = 0; thread < threads; thread++)
        crew[thread] = std::thread([&step, thread] {
            for (long i = 0; i < steps; i++)
                step(thread, i);
        });
    for (std::thread &member : crew)
        member.join();
    std::printf("%f\n",
                std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
}

void require(bool holds)
{
    if (!holds) {
        std::fputs("workloads: wrong result\n", stderr);
        std::exit(1);
    }
}

template <unsigned order> struct Lock {
    lockstat_lock_t own = LOCKSTAT_LOCK_INIT(order);
    void lock()
    {
        lockstat_lock_acquire(&own, LOCKSTAT_FOREVER);
    }
    void unlock()
    {
        lockstat_lock_release(&own);
    }
};

struct Monitor {
    lockstat_monitor_t own = LOCKSTAT_MONITOR_INIT;
    void lock()
    {
        lockstat_monitor_enter(&own, LOCKSTAT_FOREVER);
    }
    void unlock()
    {
        lockstat_monitor_exit(&own);
    }
};

struct Synchronizer {
    static int flip(uint64_t *state, uint64_t to)
    {
        if (*state == to)
            return EBUSY;
        *state = to;
        return 0;
    }
    static constexpr lockstat_rules_t rules = {flip, flip, nullptr, nullptr};
    lockstat_synchronizer_t own = LOCKSTAT_SYNCHRONIZER_INIT(&rules, 0, LOCKSTAT_BARGING);
    void lock()
    {
        lockstat_synchronizer_acquire(&own, 1, LOCKSTAT_FOREVER);
    }
    void unlock()
    {
        lockstat_synchronizer_release(&own, 0);
    }
};

struct alignas(64) Mutex {
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    void lock()
    {
        pthread_mutex_lock(&own);
    }
    void unlock()
    {
        pthread_mutex_unlock(&own);
    }
};

template <typename Kind> void count_under()
{
    Kind guard;
    long count = 0;
    measure([&](int, long) {
        guard.lock();
        count++;
        guard.unlock();
    });
    require(count == threads * steps);
}

uint64_t key_of(int thread, long step)
{
    return (step + thread * steps) * KEY_STRIDE;
}

void our_stripes()
{
    static lockstat_striped_t striped = LOCKSTAT_STRIPED_INIT;
    measure([](int thread, long i) {
        lockstat_lock_t *lock = lockstat_striped_lock(&striped, key_of(thread, i));
        lockstat_lock_acquire(lock, LOCKSTAT_FOREVER);
        lockstat_lock_release(lock);
    });
}

void peer_stripes()
{
    static Mutex stripes[LOCKSTAT_STRIPES];
    measure([](int thread, long i) {
        Mutex &lock = stripes[key_of(thread, i) % LOCKSTAT_STRIPES];
        lock.lock();
        lock.unlock();
    });
}

void our_turns()
{
    Lock<LOCKSTAT_BARGING> guard;
    lockstat_condition_t changed = LOCKSTAT_CONDITION_INIT(&guard.own);
    int turn = 0;
    measure([&](int thread, long) {
        guard.lock();
        while (turn != thread)
            lockstat_condition_wait(&changed, LOCKSTAT_FOREVER);
        turn = !thread;
        lockstat_condition_signal(&changed);
        guard.unlock();
    });
}

void peer_turns()
{
    Mutex guard;
    pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
    int turn = 0;
    measure([&](int thread, long) {
        guard.lock();
        while (turn != thread)
            pthread_cond_wait(&changed, &guard.own);
        turn = !thread;
        pthread_cond_signal(&changed);
        guard.unlock();
    });
}

struct alignas(64) Pair {
    std::atomic<long> first{0}, second{0};
    void set(long value)
    {
        first.store(value, std::memory_order_relaxed);
        second.store(value, std::memory_order_relaxed);
    }
    bool is_whole() const
    {
        return first.load(std::memory_order_relaxed) == second.load(std::memory_order_relaxed);
    }
} pair;

void our_rwlock()
{
    lockstat_rwlock_t lock = LOCKSTAT_RWLOCK_INIT(LOCKSTAT_BARGING);
    measure([&](int, long i) {
        if (i % WRITE_PERIOD) {
            lockstat_rwlock_acquire_read(&lock, LOCKSTAT_FOREVER);
            require(pair.is_whole());
            lockstat_rwlock_release_read(&lock);
        } else {
            lockstat_rwlock_acquire_write(&lock, LOCKSTAT_FOREVER);
            pair.set(i);
            lockstat_rwlock_release_write(&lock);
        }
    });
}

void our_stamps()
{
    lockstat_stamped_t lock = LOCKSTAT_STAMPED_INIT;
    measure([&](int, long i) {
        lockstat_stamp_t stamp;
        if (i % WRITE_PERIOD) {
            stamp = lockstat_stamped_optimistic(&lock);
            bool whole = pair.is_whole();
            if (lockstat_stamped_validate(&lock, stamp))
                return require(whole);
            lockstat_stamped_acquire_read(&lock, &stamp, LOCKSTAT_FOREVER);
            require(pair.is_whole());
        } else {
            lockstat_stamped_acquire_write(&lock, &stamp, LOCKSTAT_FOREVER);
            pair.set(i);
        }
        lockstat_stamped_release(&lock, stamp);
    });
}

void peer_rwlock()
{
    pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;
    measure([&](int, long i) {
        if (i % WRITE_PERIOD) {
            pthread_rwlock_rdlock(&lock);
            require(pair.is_whole());
        } else {
            pthread_rwlock_wrlock(&lock);
            pair.set(i);
        }
        pthread_rwlock_unlock(&lock);
    });
}

void our_semaphore()
{
    lockstat_semaphore_t semaphore = LOCKSTAT_SEMAPHORE_INIT(PERMITS, LOCKSTAT_BARGING);
    measure([&](int, long) {
        lockstat_semaphore_acquire(&semaphore, 1, LOCKSTAT_FOREVER);
        lockstat_semaphore_release(&semaphore, 1);
    });
}

void peer_semaphore()
{
    sem_t semaphore;
    sem_init(&semaphore, 0, PERMITS);
    measure([&](int, long) {
        sem_wait(&semaphore);
        sem_post(&semaphore);
    });
}

void our_barrier()
{
    lockstat_barrier_t barrier = LOCKSTAT_BARRIER_INIT(unsigned(threads));
    measure([&](int, long) { lockstat_barrier_wait(&barrier, nullptr, LOCKSTAT_FOREVER); });
}

void peer_barrier()
{
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, nullptr, threads);
    measure([&](int, long) { pthread_barrier_wait(&barrier); });
}

void our_latches()
{
    std::vector<lockstat_latch_t> latches(steps);
    for (lockstat_latch_t &latch : latches)
        lockstat_latch_init(&latch, threads);
    measure([&](int, long i) {
        lockstat_latch_count_down(&latches[i], 1);
        lockstat_latch_wait(&latches[i], LOCKSTAT_FOREVER);
    });
}

void peer_latches()
{
    std::deque<std::latch> latches;
    for (long i = 0; i < steps; i++)
        latches.emplace_back(threads);
    measure([&](int, long i) { latches[i].arrive_and_wait(); });
}

void our_permits()
{
    std::atomic<lockstat_thread_t> handles[2] = {};
    measure([&](int thread, long i) {
        if (i == 0)
            handles[thread] = lockstat_self();
        while (!handles[!thread])
            std::this_thread::yield();
        if (thread || i)
            lockstat_park(nullptr, LOCKSTAT_FOREVER);
        lockstat_unpark(handles[!thread]);
    });
}

void peer_permits()
{
    sem_t permits[2];
    sem_init(&permits[0], 0, 1);
    sem_init(&permits[1], 0, 0);
    measure([&](int thread, long) {
        sem_wait(&permits[thread]);
        sem_post(&permits[!thread]);
    });
}

void our_queue()
{
    lockstat_queue_t queue = LOCKSTAT_QUEUE_INIT(QUEUE_CAPACITY, sizeof(long));
    measure([&](int thread, long item) {
        require((thread % 2 ? lockstat_queue_put(&queue, &item, LOCKSTAT_FOREVER)
                            : lockstat_queue_take(&queue, &item, LOCKSTAT_FOREVER)) == 0);
    });
    require(lockstat_queue_destroy(&queue) == 0);
}

void peer_queue()
{
    Mutex guard;
    pthread_cond_t may_go[2] = {PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER};
    long items[QUEUE_CAPACITY], taken = 0, put = 0;
    measure([&](int thread, long item) {
        bool puts = thread % 2;
        guard.lock();
        while (put - taken == (puts ? QUEUE_CAPACITY : 0))
            pthread_cond_wait(&may_go[puts], &guard.own);
        if (puts)
            items[put++ % QUEUE_CAPACITY] = item;
        else
            require(items[taken++ % QUEUE_CAPACITY] < steps);
        pthread_cond_signal(&may_go[!puts]);
        guard.unlock();
    });
}

} // namespace

int main(int argc, char **argv)
{
    using Run = void (*)();
    const std::map<std::string, std::pair<Run, Run>> workloads = {
        {"lock", {count_under<Lock<LOCKSTAT_BARGING>>, count_under<Mutex>}},
        {"fair", {count_under<Lock<LOCKSTAT_FAIR>>, nullptr}},
        {"monitor", {count_under<Monitor>, count_under<Mutex>}},
        {"synchronizer", {count_under<Synchronizer>, count_under<Mutex>}},
        {"striped", {our_stripes, peer_stripes}},
        {"condition", {our_turns, peer_turns}},
        {"rwlock", {our_rwlock, peer_rwlock}},
        {"stamped", {our_stamps, peer_rwlock}},
        {"semaphore", {our_semaphore, peer_semaphore}},
        {"barrier", {our_barrier, peer_barrier}},
        {"latch", {our_latches, peer_latches}},
        {"park", {our_permits, peer_permits}},
        {"queue", {our_queue, peer_queue}},
    };
    auto found = argc == 5 ? workloads.find(argv[1]) : workloads.end();
    Run run = nullptr;
    if (found != workloads.end())
        run = std::string(argv[2]) == "ours" ? found->second.first : found->second.second;
    if (!run) {
        std::fputs("usage: workloads NAME ours|peer THREADS STEPS\n", stderr);
        return 2;
    }
    threads = std::atoi(argv[3]);
    steps = std::atol(argv[4]);
    run();
}
