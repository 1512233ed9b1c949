/* The names in one executable or library. It gives no name rather than a wrong one. */
#ifndef CLI_SYMBOLS_BINARY_H
#define CLI_SYMBOLS_BINARY_H

#include "cli/symbols/dwarf.h"
#include "stats/snapshot.h"

/* From the cache, and good until binaries_trim. Never NULL, even if the file is gone. */
struct binary *binary_find(const struct snapshot_module *module,
                           const struct segment_process *process);
/* Empties the cache if it holds too many open files. */
void binaries_trim(void);

/* Why it has no names, as in "has changed since the program started"; or NULL. */
const char *binary_problem(const struct binary *binary);

struct source_lines {
    struct source_line *items; /* innermost first; all but the last were inlined */
    size_t count;              /* at least 1 */
};

const struct source_lines *binary_lines(struct binary *binary, uint64_t address);
/* The variable at `address`, as in "table[3].lock" or "table+0x28"; or NULL. */
const char *binary_variable(struct binary *binary, uint64_t address);

#endif
