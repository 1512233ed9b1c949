/* Every lock here goes through a wrapper. A hog holds, and never waits; a victim waits. */
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <shared_mutex>
#include <thread>

#define APART __attribute__((noinline))

using namespace std::chrono_literals;

namespace port
{
class Mutex
{
  public:
    APART void Lock()
    {
        if (pthread_mutex_lock(&mutex) != 0)
            std::abort();
    }
    void Unlock()
    {
        pthread_mutex_unlock(&mutex);
    }

  private:
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
};
} // namespace port

namespace shop
{
constexpr int rounds = 10;

std::mutex stock_lock;
std::shared_mutex price_lock;
port::Mutex till_lock;
pthread_mutex_t door_lock = PTHREAD_MUTEX_INITIALIZER;
struct {
    long visitors;
    struct {
        long sales;
        std::mutex lock;
    } aisles[4];
} store;
std::atomic<int> held_round, done_round;

APART void enter_door()
{
    if (pthread_mutex_lock(&door_lock) != 0)
        std::abort();
}

APART void hog(int round)
{
    std::lock_guard<std::mutex> guard(stock_lock);
    held_round = round;
    std::this_thread::sleep_for(20ms);
}

template <typename Item> struct Cart {
    APART void victim(int round)
    {
        std::unique_lock<std::mutex> guard(stock_lock); /* line of victim */
        done_round = round;
    }
};

namespace
{
struct Clerk {
    APART static void read_prices()
    {
        std::shared_lock<std::shared_mutex> guard(price_lock);
    }
};
} // namespace

APART void use_till()
{
    till_lock.Lock();
    till_lock.Unlock();
}

APART void use_door()
{
    enter_door();
    pthread_mutex_unlock(&door_lock);
}

APART void use_aisle()
{
    std::lock_guard<std::mutex> guard(store.aisles[2].lock);
}

APART void idle()
{
    std::mutex mutex;
    std::condition_variable never;
    std::unique_lock<std::mutex> guard(mutex);
    never.wait_for(guard, 1ms, [] { return false; });
}
} // namespace shop

static void await(const std::atomic<int> &counter, int value)
{
    while (counter < value)
        std::this_thread::sleep_for(100us);
}

int main()
{
    std::thread customer([] {
        for (int round = 1; round <= shop::rounds; round++) {
            await(shop::held_round, round);
            shop::Cart<long>().victim(round);
        }
    });
    for (int round = 1; round <= shop::rounds; round++) {
        shop::hog(round);
        await(shop::done_round, round);
        std::this_thread::sleep_for(1ms);
        shop::Clerk::read_prices();
        shop::use_till();
        shop::use_door();
        shop::use_aisle();
    }
    customer.join();
    shop::idle();
}
