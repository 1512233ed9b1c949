/* Text files as editors and shells on other systems save them. */
#ifndef CLI_UTIL_ENCODING_H
#define CLI_UTIL_ENCODING_H

#include "cli/util/error.h"

#include <stddef.h>

/*
 * Converts UTF-8, UTF-16 or UTF-32 to UTF-8 with no byte-order mark. Without a mark, the text must
 * start in ASCII. Returns a copy for the caller to free and updates `size`, or returns NULL.
 */
char *decode_text(const char *bytes, size_t *size, struct error *error);

#endif
