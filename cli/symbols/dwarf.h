/* From an address to its source lines, through inlined calls. */
#ifndef CLI_SYMBOLS_DWARF_H
#define CLI_SYMBOLS_DWARF_H

#include <elfutils/libdw.h>
#include <stdbool.h>

/* The strings are allocated, or NULL when unknown. */
struct source_line {
    char *function;
    char *file;
    int line;
};

struct dwarf_index *dwarf_index_new(Dwarf *dwarf);
void dwarf_index_free(struct dwarf_index *index);

/* Allocates `lines`, innermost first, and returns how many. All but the last were inlined. */
size_t dwarf_index_lines(struct dwarf_index *index, Dwarf_Addr address, struct source_line **lines);

/* The variable that starts at `address`. Only units that were asked for lines are searched. */
bool dwarf_index_variable(struct dwarf_index *index, Dwarf_Addr address, Dwarf_Die *variable);

#endif
