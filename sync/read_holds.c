#include "sync/read_holds.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "locks/fault.h"

THREAD_LOCAL struct read_holds read_holds;

COLD bool read_holds_grow(void)
{
    int old_errno = errno;
    uint32_t capacity = 2 * read_holds.used;
    struct read_hold *far = FAILS("read holds") ? NULL : calloc(capacity, sizeof *far);
    if (far) {
        memcpy(far, read_holds_all(), read_holds.used * sizeof *far);
        struct read_hold *old = read_holds.far;
        read_holds.far = far;
        read_holds.far_capacity = capacity;
        free(old);
    }
    errno = old_errno;
    return far;
}

COLD void read_holds_shrink(void)
{
    struct read_hold *far = read_holds.far;
    read_holds.far = NULL;
    read_holds.far_capacity = 0;
    free(far);
}
