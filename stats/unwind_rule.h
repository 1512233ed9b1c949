/* How to get from a frame to its caller's: what libunwind makes of the unwind tables at one pc. */
#ifndef STATS_UNWIND_RULE_H
#define STATS_UNWIND_RULE_H

#include <stdint.h>

/*
 * A frame's "top" is the caller's stack pointer, and the return address is the word below it.
 * Distances are in words.
 */
enum frame_kind {
    FRAME_UNKNOWN, /* no answer now, though there may be one later */
    FRAME_LAST,    /* the outermost frame, or one that these rules cannot describe */
    FRAME_ON_SP,   /* the top is `size` above sp */
    FRAME_ON_BP,   /* the top is `size` above bp */
    FRAME_ALIGNED, /* the top is stored `size` below bp, and the caller's bp at bp */
    FRAME_SIGNAL,  /* sp points to a ucontext_t */
};

enum {
    RULE_KIND_BITS = 3,
    RULE_SAVED_BP_BITS = 7,
    RULE_SIZE_BITS = 18,
    RULE_BITS = RULE_KIND_BITS + RULE_SAVED_BP_BITS + RULE_SIZE_BITS,
};

union frame_rule {
    struct {
        uint32_t kind : RULE_KIND_BITS;
        uint32_t saved_bp : RULE_SAVED_BP_BITS; /* below the top; 0 if bp is still the caller's */
        uint32_t size : RULE_SIZE_BITS;
    };
    uint32_t bits;
};

/* Takes microseconds, and may wait for another thread's call, but for nothing of the host's. */
union frame_rule frame_rule_decode(uintptr_t pc);

#endif
