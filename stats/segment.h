/* The writer's hold on its segment: making it, and handing out its bytes. Lock-free. */
#ifndef STATS_SEGMENT_H
#define STATS_SEGMENT_H

#include "stats/layout.h"
#include "stats/record.h"
#include "stats/snapshot.h"

struct segment {
    struct segment_header *header; /* the start of the mapping */
    size_t capacity;
    _Atomic size_t allocated, reserved;
    _Atomic bool full;
    uint32_t generation; /* differs from that of every ancestor's segment */
};

extern HIDDEN struct stats_config stats_settings;

/* Warns and returns false if there can be none. `scratch` is for housekeeping. */
bool segment_create(struct segment *segment, int pid, void *scratch);
/* In a child: lets go of the parent's file, but leaves memory for a call that was under way. */
void segment_abandon(const struct segment *segment);

/* Zeroed bytes that are safe to touch, or NULL when there is no more room. */
void *segment_allocate(struct segment *segment, size_t size, size_t alignment);

/* Call it with RECORD_UNFINISHED before filling a record, and with its type afterwards. */
void segment_stamp(const struct segment *segment, void *record, enum record_type type, size_t size);

void segment_leave_out(const struct segment *segment, enum left_out what);

#endif
