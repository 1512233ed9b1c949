/* Bounds what finished processes leave behind. Each process does it as it makes its segment. */
#ifndef STATS_HOUSEKEEPING_H
#define STATS_HOUSEKEEPING_H

/* Beyond what is always kept, for a `lockstat run` that is alive and has yet to take them in. */
enum {
    SPARED_FILES = 4096,
    SPARED_BYTES = 512 << 20,
};

enum {
    HOUSEKEEPING_SCRATCH_BYTES = 384 << 10
};

struct segment_name;

/*
 * `folder` is a descriptor that has not been read. Only this user's segments are touched. `scratch`
 * comes zeroed and is left so. It is the caller's, so that one page fault can serve them both.
 */
void housekeeping(int folder, const struct segment_name *own, void *scratch);

#endif
