#include "stats/annex.h"

#include "locks/platform.h"

/* The lock is zero, or the id of the holder's process, which exposes a holder left behind by fork.
 */
#define HAS_SLEEPERS (UINT32_C(1) << 31)

enum {
    STACK_SIZE = 256 * 1024 /* jemalloc's start touches about 20 KiB; the rest costs no memory */
};

HIDDEN void annex_call_on_stack(void *argument, void (*work)(void *), char *top);
__asm__(".pushsection .text\n"
        ".globl annex_call_on_stack\n"
        ".hidden annex_call_on_stack\n"
        ".type annex_call_on_stack, @function\n"
        "annex_call_on_stack:\n"
        "    .cfi_startproc\n"
        "    push %rbp\n"
        "    .cfi_def_cfa_offset 16\n"
        "    .cfi_offset %rbp, -16\n"
        "    mov %rsp, %rbp\n"
        "    .cfi_def_cfa_register %rbp\n"
        "    mov %rdx, %rsp\n"
        "    call *%rsi\n"
        "    leave\n"
        "    .cfi_def_cfa %rsp, 8\n"
        "    ret\n"
        "    .cfi_endproc\n"
        ".size annex_call_on_stack, . - annex_call_on_stack\n"
        ".popsection");

static void enter(struct annex *annex)
{
    const uint32_t process = (uint32_t)platform_process_id();
    for (;;) {
        uint32_t seen = atomic_load(&annex->lock);
        if ((seen & ~HAS_SLEEPERS) != process) {
            if (!atomic_compare_exchange_strong(&annex->lock, &seen, process))
                continue;
            annex->torn |= seen != 0;
            return;
        }
        if (atomic_compare_exchange_strong(&annex->lock, &seen, process | HAS_SLEEPERS))
            platform_futex_wait(&annex->lock, process | HAS_SLEEPERS, CLOCK_MONOTONIC,
                                PLATFORM_FOREVER);
    }
}

static void leave(struct annex *annex)
{
    if (atomic_exchange(&annex->lock, 0) & HAS_SLEEPERS)
        platform_futex_wake(&annex->lock);
}

bool annex_run(struct annex *annex, void (*work)(void *argument), void *argument)
{
    uint64_t mask = platform_block_signals();
    enter(annex);
    if (!annex->stack)
        annex->stack = platform_map(STACK_SIZE);
    char *stack = annex->stack;
    if (stack)
        annex_call_on_stack(argument, work, stack + STACK_SIZE);
    leave(annex);
    platform_restore_signals(mask);
    return stack != NULL;
}

int *annex_errno(void)
{
    static int ignored;
    return &ignored;
}
