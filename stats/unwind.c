/* Walks the stack with rules that are decoded once for each pc, and kept for all threads. */
#include "stats/unwind.h"

#include <sys/ucontext.h>
#include <sys/user.h>

#include "stats/layout.h"
#include "stats/system.h"
#include "stats/unwind_memory.h"
#include "stats/unwind_rule.h"

enum {
    WORD = sizeof(uintptr_t),
    MOST_OWN_FRAMES = 32,
    SET_BITS = 11,
    SET_COUNT = 1 << SET_BITS,
    WAYS = 4,
    PC_BITS = SET_BITS + 64 - RULE_BITS,
    FIRST_RULE_BITS = 8,
    FIRST_RULE_COUNT = 1 << FIRST_RULE_BITS,
    FIRST_RULE_PROBES = 8,
};
_Static_assert(PC_BITS >= 47, "an entry tells any two addresses in user space apart");

/*
 * An entry is a rule and those bits of its pc that its set does not imply. Being one word, it needs
 * no lock and no ordering. Zero is free.
 */
static _Alignas(CACHE_LINE) _Atomic uint64_t cache[SET_COUNT][WAYS];
static WRITTEN_EARLY atomic_bool cache_used;

/*
 * A few rules would touch every page of the cache, so a process keeps its first ones in one page.
 * Each slot is written once. When they are crowded, or a module is unloaded, the cache takes over.
 */
static _Alignas(PAGE_SIZE) struct first_rule {
    _Atomic uintptr_t pc;
    _Atomic uint32_t bits;
} first_rules[FIRST_RULE_COUNT];
static WRITTEN_EARLY atomic_bool first_rules_retired;

struct frame {
    uintptr_t pc; /* inside the instruction being run: for a caller, the return address less one */
    uintptr_t sp;
    uintptr_t bp;
};

static COLD union frame_rule learn_rule(uintptr_t pc, _Atomic uint64_t *set)
{
    static _Atomic unsigned evictions;
    union frame_rule rule = frame_rule_decode(pc);
    if (rule.kind == FRAME_UNKNOWN || pc >> PC_BITS)
        return rule;
    size_t way = 0;
    while (way < WAYS && atomic_load_explicit(&set[way], memory_order_relaxed))
        way++;
    if (way == WAYS)
        way = atomic_fetch_add_explicit(&evictions, 1, memory_order_relaxed) % WAYS;
    atomic_store(&cache_used, true);
    atomic_store_explicit(&set[way], pc >> SET_BITS << RULE_BITS | rule.bits, memory_order_relaxed);
    return rule;
}

static COLD union frame_rule learn_first_rule(uintptr_t pc, struct first_rule *slot)
{
    union frame_rule rule = frame_rule_decode(pc);
    uintptr_t none = 0;
    if (rule.kind != FRAME_UNKNOWN &&
        (atomic_compare_exchange_strong(&slot->pc, &none, pc) || none == pc))
        atomic_store_explicit(&slot->bits, rule.bits, memory_order_relaxed);
    return rule;
}

ALWAYS_INLINE union frame_rule find_first_rule(uintptr_t pc)
{
    size_t home = pc * GOLDEN_RATIO >> (64 - FIRST_RULE_BITS);
    for (size_t probe = 0; probe < FIRST_RULE_PROBES; probe++) {
        struct first_rule *slot = &first_rules[(home + probe) % FIRST_RULE_COUNT];
        uintptr_t owner = atomic_load_explicit(&slot->pc, memory_order_relaxed);
        uint32_t bits = atomic_load_explicit(&slot->bits, memory_order_relaxed);
        if (likely(owner == pc && owner && bits))
            return (union frame_rule){.bits = bits};
        if (owner == pc || !owner)
            return learn_first_rule(pc, slot);
    }
    atomic_store(&first_rules_retired, true);
    return frame_rule_decode(pc);
}

ALWAYS_INLINE union frame_rule find_rule(uintptr_t pc)
{
    if (!atomic_load_explicit(&first_rules_retired, memory_order_relaxed))
        return find_first_rule(pc);
    uintptr_t tag = pc >> SET_BITS;
    _Atomic uint64_t *set = cache[(pc ^ tag) % SET_COUNT];
    for (size_t way = 0; way < WAYS; way++) {
        uint64_t entry = atomic_load_explicit(&set[way], memory_order_relaxed);
        if (likely(entry >> RULE_BITS == tag))
            return (union frame_rule){.bits = (uint32_t)entry};
    }
    return learn_rule(pc, set);
}

ALWAYS_INLINE bool leave_signal_frame(struct frame *frame, struct stack_window *window)
{
    uintptr_t registers = frame->sp + offsetof(ucontext_t, uc_mcontext.gregs);
    return stack_read(window, registers + REG_RIP * sizeof(greg_t), &frame->pc) &&
           stack_read(window, registers + REG_RSP * sizeof(greg_t), &frame->sp) &&
           stack_read(window, registers + REG_RBP * sizeof(greg_t), &frame->bp);
}

/* Moves to the caller's frame, or returns false. */
ALWAYS_INLINE bool leave_frame(struct frame *frame, struct stack_window *window)
{
    union frame_rule rule = find_rule(frame->pc);
    uintptr_t size = (uintptr_t)rule.size * WORD;
    uintptr_t top;
    if (likely(rule.kind == FRAME_ON_SP))
        top = frame->sp + size;
    else if (rule.kind == FRAME_ON_BP)
        top = frame->bp + size;
    else if (rule.kind == FRAME_SIGNAL)
        return leave_signal_frame(frame, window);
    else if (rule.kind != FRAME_ALIGNED || !stack_read(window, frame->bp - size, &top) ||
             !stack_read(window, frame->bp, &frame->bp))
        return false;

    uintptr_t return_address;
    if (top <= frame->sp || !stack_read(window, top - WORD, &return_address) || !return_address)
        return false;
    frame->pc = return_address - 1;
    frame->sp = top;
    return !rule.saved_bp || stack_read(window, top - (uintptr_t)rule.saved_bp * WORD, &frame->bp);
}

NOINLINE size_t unwind_capture(uintptr_t *frames, size_t most, uintptr_t first_pc)
{
    struct frame frame;
    __asm__ volatile("mov %%rbp, %2\n"
                     "mov %%rsp, %1\n"
                     "lea -1(%%rip), %0"
                     : "=a"(frame.pc), "=c"(frame.sp), "=d"(frame.bp));
    struct stack_window window = stack_window_open(frame.sp);
    size_t count = 0;
    size_t skipped = 0;
    while (count < most && skipped < MOST_OWN_FRAMES && leave_frame(&frame, &window)) {
        if (count || frame.pc + 1 == first_pc)
            frames[count++] = frame.pc + 1;
        else
            skipped++;
    }
    return count;
}

void unwind_flush(void)
{
    atomic_store(&first_rules_retired, true);
    if (!atomic_load(&cache_used))
        return;
    /* Looking first leaves the pages that were never written without memory. */
    for (size_t set = 0; set < SET_COUNT; set++)
        for (size_t way = 0; way < WAYS; way++)
            if (atomic_load_explicit(&cache[set][way], memory_order_relaxed))
                atomic_store_explicit(&cache[set][way], 0, memory_order_relaxed);
}
