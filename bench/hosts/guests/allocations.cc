/* Threads free each other's blocks, and fork meanwhile, on the allocator named in the argument. */
#include <algorithm>
#include <array>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <mutex>
#include <random>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <vector>

namespace
{

constexpr int generations = 5;
constexpr int threads = 8;
constexpr int rounds = 4000;
constexpr int largest_block_log = 17;

struct Slot {
    std::mutex mutex;
    std::vector<unsigned char> block;
};

std::array<Slot, 64> slots;
std::atomic<bool> damaged;

void swap_blocks(unsigned seed)
{
    std::minstd_rand random(seed);
    for (int i = 0; i < rounds; i++) {
        size_t size = 1 + random() % (size_t{2} << random() % largest_block_log);
        std::vector<unsigned char> block(size, static_cast<unsigned char>(size));
        Slot &slot = slots[random() % slots.size()];
        {
            std::lock_guard guard(slot.mutex);
            block.swap(slot.block);
        }
        auto filler = static_cast<unsigned char>(block.size());
        if (static_cast<size_t>(std::count(block.begin(), block.end(), filler)) != block.size())
            damaged = true;
    }
}

/* An allocator's fork handlers take all of its locks, and release or renew them in the child. */
bool child_can_allocate()
{
    pid_t child = fork();
    if (child == 0) {
        void *volatile block = std::malloc(size_t{1} << largest_block_log);
        _exit(block ? 0 : 1);
    }
    int status = 0;
    return child > 0 && waitpid(child, &status, 0) == child && status == 0;
}

bool malloc_comes_from(const char *library)
{
    Dl_info found;
    return dladdr(dlsym(RTLD_DEFAULT, "malloc"), &found) && std::strstr(found.dli_fname, library);
}

} // namespace

int main(int argc, char **argv)
{
    if (argc != 2 || !malloc_comes_from(argv[1])) {
        std::puts("malloc does not come from the library in the argument");
        return 1;
    }
    for (int generation = 0; generation < generations; generation++) {
        std::array<std::jthread, threads> workers;
        for (int i = 0; i < threads; i++)
            workers[i] = std::jthread(swap_blocks, 1 + generation * threads + i);
        if (!child_can_allocate())
            damaged = true;
    }
    std::puts(damaged ? "a block was damaged, or a child could not allocate" : "ok");
}
