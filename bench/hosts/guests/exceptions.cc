/* Throws through held locks, futures and call_once, and cancels a thread that waits. */
#include <condition_variable>
#include <cstdio>
#include <future>
#include <mutex>
#include <pthread.h>
#include <shared_mutex>
#include <stdexcept>
#include <string>
#include <vector>

namespace
{

constexpr long threads = 8;
constexpr long rounds = 3000;

std::mutex mutex;
std::recursive_timed_mutex recursive;
std::shared_mutex shared;
long under_mutex, under_recursive, under_shared;

template <typename Mutex> long count_and_throw(Mutex &lock, long &counter)
{
    try {
        std::unique_lock guard(lock);
        counter++;
        throw std::runtime_error("with the lock held");
    } catch (const std::runtime_error &) {
        return 1;
    }
}

[[noreturn]] void work()
{
    long caught = 0;
    for (long i = 0; i < rounds; i++) {
        caught += count_and_throw(mutex, under_mutex);
        caught += count_and_throw(shared, under_shared);
        std::shared_lock reading(shared);
        std::unique_lock outer(recursive);
        caught += count_and_throw(recursive, under_recursive);
    }
    throw std::range_error(std::to_string(caught));
}

bool exceptions_release_locks()
{
    std::vector<std::future<void>> workers(threads);
    for (auto &worker : workers)
        worker = std::async(std::launch::async, work);
    long caught = 0;
    for (auto &worker : workers) {
        try {
            worker.get();
        } catch (const std::range_error &error) {
            caught += std::stol(error.what());
        }
    }
    constexpr long each = threads * rounds;
    return caught == 3 * each && under_mutex == each && under_recursive == each &&
           under_shared == each;
}

bool call_once_retries()
{
    std::once_flag once;
    int calls = 0;
    auto fail_at_first = [&] {
        std::lock_guard guard(mutex);
        if (++calls == 1)
            throw std::runtime_error("the first call");
    };
    try {
        std::call_once(once, fail_at_first);
    } catch (const std::runtime_error &) {
        std::call_once(once, fail_at_first);
    }
    return calls == 2;
}

std::condition_variable changed;
bool waiting;

void *wait_for_ever(void *)
{
    std::unique_lock guard(mutex);
    waiting = true;
    changed.notify_all();
    for (;;)
        pthread_cond_wait(changed.native_handle(), mutex.native_handle());
}

/* Cancellation unwinds the stack as an exception does, and the guard must then unlock. */
bool cancellation_runs_destructors()
{
    pthread_t thread;
    if (pthread_create(&thread, nullptr, wait_for_ever, nullptr) != 0)
        return false;
    {
        std::unique_lock guard(mutex);
        changed.wait(guard, [] { return waiting; });
    }
    void *result = nullptr;
    pthread_cancel(thread);
    pthread_join(thread, &result);
    return result == PTHREAD_CANCELED && std::unique_lock(mutex, std::try_to_lock).owns_lock();
}

} // namespace

int main()
{
    try {
        std::puts(!exceptions_release_locks()        ? "wrong counts"
                  : !call_once_retries()             ? "call_once did not retry"
                  : !cancellation_runs_destructors() ? "cancellation left the mutex held"
                                                     : "ok");
    } catch (const std::exception &error) {
        std::puts(error.what());
    }
}
