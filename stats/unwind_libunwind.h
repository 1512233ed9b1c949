/* A private copy of libunwind, cut off from the host. For use inside one annex only. */
#ifndef STATS_UNWIND_LIBUNWIND_H
#define STATS_UNWIND_LIBUNWIND_H

#include <libunwind.h>
#include <stdbool.h>

struct libunwind {
    unw_addr_space_t space;
    int (*init_remote)(unw_cursor_t *cursor, unw_addr_space_t space, void *argument);
    int (*step)(unw_cursor_t *cursor);
    int (*get_reg)(unw_cursor_t *cursor, unw_regnum_t number, unw_word_t *value);
    int (*search_table)(unw_addr_space_t space, unw_word_t pc, unw_dyn_info_t *table,
                        unw_proc_info_t *found, int need_unwind_info, void *argument);
};

/* Maps a new copy, which sees memory and registers only through `accessors`. */
bool libunwind_load(struct libunwind *libunwind, unw_accessors_t *accessors);

#endif
