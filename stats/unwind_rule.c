/*
 * libunwind has no call that returns a rule, so we let it take one step in an imaginary thread.
 * Each register there holds a symbol, and each load from a symbolic address yields a new one. What
 * it then reports for the caller's registers is the rule, and it has not touched a real stack.
 */
#include "stats/unwind_rule.h"

#include <dlfcn.h>
#include <stddef.h>
#include <string.h>
#include <sys/ucontext.h>

#include "stats/annex.h"
#include "stats/system.h"
#include "stats/unwind.h"
#include "stats/unwind_libunwind.h"

enum {
    WORD = sizeof(uintptr_t),
    SYMBOL_SHIFT = 56, /* above every real address */
    FIRST_LOAD = 32,   /* the symbols below are registers */
    MOST_LOADS = 32,
};

/* The start of .eh_frame_hdr, in the one encoding that linkers write. */
struct table_header {
    uint8_t encodings[4];
    int32_t frames;
    uint32_t count;
    uint64_t entries[] __attribute__((packed));
};
static const uint8_t usual_encodings[] = {0x01, 0x1b, 0x03, 0x3b};

struct probe {
    uintptr_t pc;
    const struct table_header *table;
    uintptr_t loaded_from[MOST_LOADS];
    size_t load_count;
    union frame_rule rule;
};

static WRITTEN_EARLY struct annex annex;
static WRITTEN_EARLY struct libunwind libunwind;
static WRITTEN_EARLY _Atomic enum {
    UNTRIED,
    LOADED,
    MISSING
} state;

static uintptr_t symbol(size_t number)
{
    /* In the middle of its range, so that an offset of either sign stays inside. */
    return (uintptr_t)(number + 1) << SYMBOL_SHIFT | (uintptr_t)1 << (SYMBOL_SHIFT - 1);
}

/* The address that `value` was loaded from, or 0 if it is not the plain result of a load. */
static uintptr_t source(const struct probe *probe, uintptr_t value)
{
    for (size_t i = 0; i < probe->load_count; i++)
        if (value == symbol(FIRST_LOAD + i))
            return probe->loaded_from[i];
    return 0;
}

static int access_register(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value,
                           int write, void *argument)
{
    (void)space;
    const struct probe *probe = argument;
    if (write || number < 0 || number > UNW_X86_64_RIP)
        return -UNW_EBADREG;
    *value = number == UNW_X86_64_RIP ? probe->pc : symbol(number);
    return 0;
}

/* A real address is one of the tables', whose module is loaded because its code is on our stack. */
__attribute__((no_sanitize("address"))) static int access_memory(unw_addr_space_t space,
                                                                 unw_word_t address,
                                                                 unw_word_t *value, int write,
                                                                 void *argument)
{
    (void)space;
    struct probe *probe = argument;
    if (write || probe->load_count == MOST_LOADS)
        return -UNW_EINVAL;
    if (address >> SYMBOL_SHIFT) {
        *value = symbol(FIRST_LOAD + probe->load_count);
        probe->loaded_from[probe->load_count++] = address;
    } else {
        *value = *(const unw_word_t *)address;
    }
    return 0;
}

static int find_procedure(unw_addr_space_t space, unw_word_t pc, unw_proc_info_t *found,
                          int need_unwind_info, void *argument)
{
    const struct probe *probe = argument;
    unw_dyn_info_t table = {
        .start_ip = pc,
        .end_ip = pc + 1,
        .format = UNW_INFO_FORMAT_REMOTE_TABLE,
        .u.rti = {.segbase = (uintptr_t)probe->table,
                  .table_data = (uintptr_t)probe->table + offsetof(struct table_header, entries),
                  .table_len = probe->table->count},
    };
    int error = libunwind.search_table(space, pc, &table, found, need_unwind_info, argument);
    /* Told that there is no information, libunwind would guess. */
    return error < 0 ? -UNW_EINVAL : 0;
}

static void release_procedure(unw_addr_space_t space, unw_proc_info_t *found, void *argument)
{
    (void)space, (void)found, (void)argument;
}

static int no_registered_code(unw_addr_space_t space, unw_word_t *list, void *argument)
{
    (void)space, (void)list, (void)argument;
    return -UNW_ENOINFO;
}

static bool fits(uintptr_t bytes, int bits)
{
    return bytes % WORD == 0 && bytes / WORD < (uintptr_t)1 << bits;
}

static union frame_rule make_rule(enum frame_kind kind, uintptr_t size, uintptr_t saved_bp)
{
    union frame_rule rule = {.bits = 0};
    rule.kind =
        fits(size, RULE_SIZE_BITS) && fits(saved_bp, RULE_SAVED_BP_BITS) ? kind : FRAME_LAST;
    rule.size = size / WORD;
    rule.saved_bp = saved_bp / WORD;
    return rule;
}

static union frame_rule classify(const struct probe *probe, uintptr_t top, uintptr_t caller_pc,
                                 uintptr_t caller_bp)
{
    const uintptr_t sp = symbol(UNW_X86_64_RSP);
    const uintptr_t bp = symbol(UNW_X86_64_RBP);
    if (source(probe, top) == sp + offsetof(ucontext_t, uc_mcontext.gregs[REG_RSP]) &&
        source(probe, caller_pc) == sp + offsetof(ucontext_t, uc_mcontext.gregs[REG_RIP]))
        return make_rule(FRAME_SIGNAL, 0, 0);
    if (source(probe, caller_pc) != top - WORD)
        return make_rule(FRAME_LAST, 0, 0);
    if (source(probe, top) && source(probe, caller_bp) == bp)
        return make_rule(FRAME_ALIGNED, bp - source(probe, top), 0);
    uintptr_t saved_bp = caller_bp == bp ? 0 : top - source(probe, caller_bp);
    if (fits(top - sp, RULE_SIZE_BITS))
        return make_rule(FRAME_ON_SP, top - sp, saved_bp);
    return make_rule(FRAME_ON_BP, top - bp, saved_bp);
}

static union frame_rule step_once(struct probe *probe)
{
    unw_cursor_t cursor;
    unw_word_t top, caller_pc, caller_bp;
    if (libunwind.init_remote(&cursor, libunwind.space, probe) < 0 ||
        libunwind.step(&cursor) <= 0 || libunwind.get_reg(&cursor, UNW_X86_64_RSP, &top) < 0 ||
        libunwind.get_reg(&cursor, UNW_X86_64_RIP, &caller_pc) < 0 ||
        libunwind.get_reg(&cursor, UNW_X86_64_RBP, &caller_bp) < 0)
        return make_rule(FRAME_LAST, 0, 0);
    return classify(probe, top, caller_pc, caller_bp);
}

static void load(void *unused)
{
    (void)unused;
    /* A copy that fork caught in the middle of a step is abandoned. */
    if (state != UNTRIED && !annex.torn)
        return;
    unw_accessors_t accessors = {
        .find_proc_info = find_procedure,
        .put_unwind_info = release_procedure,
        .get_dyn_info_list_addr = no_registered_code,
        .access_mem = access_memory,
        .access_reg = access_register,
    };
    state = libunwind_load(&libunwind, &accessors) ? LOADED : MISSING;
    annex.torn = false;
}

static void decode(void *argument)
{
    struct probe *probe = argument;
    load(NULL);
    if (state == LOADED)
        probe->rule = step_once(probe);
}

static const struct table_header *find_table(uintptr_t pc)
{
#if __GLIBC_PREREQ(2, 35)
    /* Unlike dl_iterate_phdr, this takes no lock. */
    struct dl_find_object object;
    if (_dl_find_object((void *)pc, &object) == 0 && object.dlfo_eh_frame &&
        memcmp(object.dlfo_eh_frame, usual_encodings, sizeof usual_encodings) == 0)
        return object.dlfo_eh_frame;
#endif
    return NULL;
}

union frame_rule frame_rule_decode(uintptr_t pc)
{
    struct probe probe = {.pc = pc, .table = state == MISSING ? NULL : find_table(pc)};
    if (probe.table)
        annex_run(&annex, decode, &probe);
    return probe.rule;
}

bool unwind_prepare(void)
{
    if (state == UNTRIED)
        annex_run(&annex, load, NULL);
    return state == LOADED;
}
