#include "stats/unwind_memory.h"

#include <errno.h>
#include <sys/syscall.h>
#include <sys/user.h>

#include "stats/system.h"

enum {
    /* Less than the gap that the kernel leaves below the main stack, which a probe would grow. */
    LARGEST_STACK = 64 * 1024 * 1024,
    NO_SUCH_OPERATION = -1,
};

extern void *__libc_stack_end;

/*
 * The part of the thread's own stack that has been found readable, and stays so while it lives. Any
 * other stack may be unmapped between two walks, so nothing is kept about it.
 */
static THREAD_LOCAL struct {
    uintptr_t top;
    uint32_t known; /* bytes below the top */
    uint32_t limit; /* no more than this can be */
} own;

/* The kernel reads the new mask before it looks at the operation. Every sandbox allows this call.
 */
static bool page_is_readable(uintptr_t page)
{
    return page && platform_syscall(SYS_rt_sigprocmask, NO_SUCH_OPERATION, (long)page, 0,
                                    sizeof(uint64_t), 0, 0) == -EINVAL;
}

static bool is_main_thread(void)
{
    static WRITTEN_EARLY _Atomic(void *) main_thread;
    if (!main_thread && platform_thread_id() == platform_process_id())
        main_thread = __builtin_thread_pointer();
    return main_thread == __builtin_thread_pointer();
}

static void find_own_top(void)
{
    /* glibc puts a thread's descriptor at the top of its stack. */
    uintptr_t top =
        is_main_thread() ? (uintptr_t)__libc_stack_end : (uintptr_t)__builtin_thread_pointer();
    own.limit = LARGEST_STACK;
    compiler_barrier();
    own.top = (top & PAGE_MASK) + PAGE_SIZE;
}

/* Downwards, so that a guard page is met once and settles every later stack that lies below it. */
static COLD void extend_own(uintptr_t sp)
{
    if (!own.top)
        find_own_top();
    uintptr_t depth = own.top - sp;
    for (uint32_t known = own.known; known < depth && depth <= own.limit; known += PAGE_SIZE) {
        uintptr_t page = own.top - known - PAGE_SIZE;
        /* The first page and the last are in use, which spares a shallow stack every probe. */
        if (known == 0 || page == (sp & PAGE_MASK) || page_is_readable(page))
            own.known = known + PAGE_SIZE;
        else
            own.limit = known;
    }
}

static bool is_own(uintptr_t address)
{
    return own.top - 1 - address < own.known;
}

struct stack_window stack_window_open(uintptr_t sp)
{
    if (unlikely(!is_own(sp)))
        extend_own(sp);
    if (likely(is_own(sp)))
        return (struct stack_window){sp, own.top - sp};
    return (struct stack_window){sp & PAGE_MASK, PAGE_SIZE};
}

struct stack_window stack_window_at(uintptr_t address)
{
    uintptr_t page = address & PAGE_MASK;
    return (struct stack_window){page, page_is_readable(page) ? PAGE_SIZE : 0};
}
