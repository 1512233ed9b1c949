#include "cli/format.h"

/* The document is always whole, so that it can be opened again and viewed another way. */
static void write_json(FILE *out, const struct profile *profile, const struct view *view)
{
    (void)view;
    profile_write(out, profile);
}

const struct format json_format = {.name = "json", .extension = "json", .write = write_json};
