/* Pairs the sites of two profiles, though the program was edited and rebuilt in between. */
#ifndef CLI_DIFF_MATCH_H
#define CLI_DIFF_MATCH_H

#include "cli/profile.h"

struct site_match {
    const struct site *before; /* NULL if the site is new */
    const struct site *after;  /* NULL if it is gone */
};

/* Every site of both profiles is in exactly one match. The caller frees the array. */
struct site_match *match_sites(const struct profile *before, const struct profile *after,
                               size_t *count);

#endif
