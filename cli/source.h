/*
 * Where profiles come from. Symbols are cached for the life of the command, so reading a process
 * a second time is cheap.
 */
#ifndef CLI_SOURCE_H
#define CLI_SOURCE_H

#include "cli/profile.h"

/* $LOCKSTAT_DIR, or the default. */
const char *source_folder(void);
/* The segments in that folder. */
bool source_list(struct segment_list *list, struct error *error);

/* `what` is as for profile_open. The choice of process is made here, once. NULL on failure. */
struct source *source_open(const char *what, struct error *error);
/* Everything since the start, as it stands now. For a window, see profile_subtract. */
struct profile *source_read(struct source *source, struct error *error);
/* True of a file, which reads the same every time. */
bool source_is_saved(const struct source *source);
void source_close(struct source *source);

/* The profile of one segment, as segment_list_read names it. */
struct profile *profile_read_segment(const char *path, struct error *error);
/* Whether any of its processes was running when it was read. */
bool profile_is_live(const struct profile *profile);

#endif
