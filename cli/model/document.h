/* What the writer and the loader of a saved profile agree on. See docs/profile-format.md. */
#ifndef CLI_MODEL_DOCUMENT_H
#define CLI_MODEL_DOCUMENT_H

#include "cli/profile.h"

#include <jansson.h>

enum {
    PROFILE_VERSION = 1
};

extern const char *const origin_kind_names[ORIGIN_KIND_COUNT];
extern const char *const left_out_names[LEFT_OUT_COUNT];

/* Jansson's integers are signed: this one stops at their largest. */
json_t *json_count(uint64_t value);
#define ID_OF(object) ((object) ? json_count((object)->id) : json_null())
/* A call on one lock that reads by itself: its place, "kind", "lock", "address" and "stack". */
json_t *named_call_json(const struct call *call, uint64_t lock_address);

#endif
