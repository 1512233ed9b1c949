/* Which member of a variable a lock is. */
#ifndef CLI_SYMBOLS_MEMBERS_H
#define CLI_SYMBOLS_MEMBERS_H

#include <elfutils/libdw.h>

/*
 * The way from a variable to the lock that lies `offset` bytes into it, as in ".shards[3].lock",
 * or "" for the variable itself. The caller frees it. NULL if its type does not tell.
 */
char *member_path(Dwarf_Die *variable, Dwarf_Word offset);

#endif
