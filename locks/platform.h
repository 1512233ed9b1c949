/*
 * All that the locks ask of the kernel and the processor. Nothing here changes errno, is a
 * cancellation point, or goes through a function that the host could have replaced.
 */
#ifndef LOCKS_PLATFORM_H
#define LOCKS_PLATFORM_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#if !defined(__x86_64__)
#error "locks/platform.h has no port to this architecture"
#endif

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
/* Puts one side first, and yet keeps the other out of the cold code. */
#define mostly(condition) __builtin_expect_with_probability(!!(condition), 1, 0.6)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define COLD __attribute__((cold, noinline))
#define HIDDEN __attribute__((visibility("hidden")))
/* The other TLS models may call malloc on a thread's first access. */
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

#define CACHE_LINE 64
#define MICROSECOND UINT64_C(1000)
#define MILLISECOND UINT64_C(1000000)
#define SECOND UINT64_C(1000000000)

/* Returns the kernel's own result: -errno on failure. */
ALWAYS_INLINE long platform_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    register long r10 __asm__("r10") = d;
    register long r8 __asm__("r8") = e;
    register long r9 __asm__("r9") = f;
    long result;
    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "a"(number), "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return result;
}

ALWAYS_INLINE void platform_pause(void)
{
    __builtin_ia32_pause();
}

/* Asks for a line in the state that a write needs, so that a load and a CAS cost one miss. */
ALWAYS_INLINE void platform_prefetch_write(const void *address)
{
    __asm__("prefetchw %0" : : "m"(*(const char *)address));
}

/* For a counter with one writer. One instruction, so a signal handler cannot split it. */
ALWAYS_INLINE void platform_count(uint64_t *counter, uint64_t amount)
{
    __asm__("addq %1, %0" : "+m"(*counter) : "er"(amount) : "cc");
}

/* A CAS that is atomic against this thread's signal handlers only, and costs a plain store. */
ALWAYS_INLINE bool platform_local_swap(_Atomic uint64_t *word, uint64_t expected, uint64_t next)
{
    bool swapped;
    __asm__ volatile("cmpxchgq %3, %1"
                     : "=@ccz"(swapped), "+m"(*(uint64_t *)word), "+a"(expected)
                     : "r"(next)
                     : "memory");
    return swapped;
}

/*
 * A relaxed load and a comparison in one instruction, which compilers do not make of an atomic
 * load. The four bytes may be part of a larger atomic word.
 */
ALWAYS_INLINE bool platform_equals(const void *four_bytes, uint32_t value)
{
    bool equal;
    __asm__ volatile("cmpl %2, %1"
                     : "=@ccz"(equal)
                     : "m"(*(const char(*)[4])four_bytes), "ri"(value)
                     : "memory");
    return equal;
}

/* The same for a relaxed load and an addition. */
ALWAYS_INLINE uintptr_t platform_add_loaded(uintptr_t sum, _Atomic uintptr_t *word)
{
    __asm__ volatile("addq %1, %0" : "+r"(sum) : "m"(*(uintptr_t *)word) : "cc");
    return sum;
}

/* The middle of an atomic word is its bits 16 to 47. The load is relaxed. */
#define WORD_BYTES(word, first, count) (*(char(*)[count])((char *)(word) + (first)))

ALWAYS_INLINE uint32_t platform_load_middle(_Atomic uint64_t *word)
{
    uint32_t middle;
    __asm__ volatile("movl %1, %0" : "=r"(middle) : "m"(WORD_BYTES(word, 2, 4)) : "memory");
    return middle;
}

ALWAYS_INLINE bool platform_swap_middle(_Atomic uint64_t *word, uint32_t expected, uint32_t next)
{
    bool swapped;
    __asm__ volatile("lock cmpxchgl %3, %1"
                     : "=@ccz"(swapped), "+m"(WORD_BYTES(word, 2, 4)), "+a"(expected)
                     : "r"(next)
                     : "memory");
    return swapped;
}

/* One instruction, though not atomic. Returns whether the sum carried out of the middle. */
ALWAYS_INLINE bool platform_local_add_middle(_Atomic uint64_t *word, uint32_t amount)
{
    bool carried;
    __asm__ volatile("addl %2, %1"
                     : "=@ccc"(carried), "+m"(WORD_BYTES(word, 2, 4))
                     : "ri"(amount)
                     : "memory");
    return carried;
}

/*
 * Whether these bits, which lie below the middle, are all clear. A load of the whole word would
 * stall until a recent store to the middle had left the store buffer.
 */
ALWAYS_INLINE bool platform_low_byte_lacks(_Atomic uint64_t *word, int8_t bits)
{
    bool clear;
    __asm__ volatile("testb %2, %1"
                     : "=@ccz"(clear)
                     : "m"(WORD_BYTES(word, 0, 1)), "qi"(bits)
                     : "memory");
    return clear;
}

/* `a < b ? yes : no` with no branch, for when neither is likely. */
ALWAYS_INLINE uint32_t platform_select_below(uint32_t a, uint32_t b, uint32_t yes, uint32_t no)
{
    __asm__("cmpl %2, %1; cmovb %3, %0" : "+r"(no) : "r"(a), "ri"(b), "r"(yes) : "cc");
    return no;
}

/* Spreads locks at any regular spacing over a table. One hash for all, so it is computed once. */
ALWAYS_INLINE uint32_t address_hash(const void *address, unsigned bits)
{
    const uint32_t golden_ratio = 0x61c88647;
    return (uint32_t)(uintptr_t)address * golden_ratio >> (32 - bits);
}

/* Keeps the compiler, though not the processor, from moving accesses across it. */
ALWAYS_INLINE void compiler_barrier(void)
{
    atomic_signal_fence(memory_order_seq_cst);
}

/* The preloaded library points this at glibc's own, past anything like libfaketime. */
extern HIDDEN int (*platform_clock)(clockid_t clock, struct timespec *now);

uint64_t platform_read_clock(clockid_t clock);

static inline uint64_t platform_now(void)
{
    return platform_read_clock(CLOCK_MONOTONIC);
}

#define PLATFORM_FOREVER UINT64_MAX

/* Sleeps while *word == expected. Returns false if the clock reached `until`; may return early. */
bool platform_futex_wait(_Atomic uint32_t *word, uint32_t expected, clockid_t clock,
                         uint64_t until);
/* Wakes every sleeper, and returns whether there was one. */
bool platform_futex_wake(_Atomic uint32_t *word);

void platform_yield(void);
void platform_sleep(uint64_t nanoseconds);

/* Registers for platform_barrier(). Microseconds with one thread, milliseconds with more. */
bool platform_barrier_register(void);
/* A full fence on every thread of the process. Returns false if the kernel refused. */
bool platform_barrier(void);

int platform_thread_id(void);
int platform_process_id(void);
/* True only if the thread has certainly ended. */
bool platform_thread_gone(int process_id, int thread_id);

/* Zeroed private pages, or NULL. */
void *platform_map(size_t size);
void platform_unmap(void *pages, size_t size);

/* A lock that unrelated objects share must be held between these two: see docs/locks.md. */
uint64_t platform_block_signals(void);
void platform_restore_signals(uint64_t mask);

#endif
