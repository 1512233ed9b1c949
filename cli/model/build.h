/*
 * Filling a profile. Each function copies what it is given, strings included, and returns the
 * profile's own object. Pointers to frames, stacks, origins and so on must be this profile's.
 */
#ifndef CLI_MODEL_BUILD_H
#define CLI_MODEL_BUILD_H

#include "cli/profile.h"
#include "cli/util/map.h"

struct profile_store {
    struct arena measured;
    struct arena derived; /* sites, locks and pairs */
    struct map texts, warnings, frames, stacks, origins, shares, blames;
};

NEVER_NULL struct profile *profile_new(void);

/* NULL counts as "". */
const char *profile_text(struct profile *profile, const char *text);
/* The same sentence is kept once. */
void profile_warn(struct profile *profile, const char *format, ...) PRINTF_LIKE(2, 3);

/* These find the equal object, or else add it. */
const struct frame *profile_frame(struct profile *profile, const struct frame *like);
const struct stack *profile_stack(struct profile *profile, const struct frame *const *frames,
                                  size_t depth, bool at_release);
struct share *profile_share(struct profile *profile, struct call call);
struct blame *profile_blame(struct profile *profile, const struct share *waiter,
                            const struct share *holder);

/* These add to the equal object, if there is one. */
const struct origin *profile_add_origin(struct profile *profile, const struct origin *like);
const struct share *profile_add_share(struct profile *profile, const struct share *like);
void profile_add_blame(struct profile *profile, const struct blame *like);

const struct process *profile_add_process(struct profile *profile, const struct process *like);
const struct thread *profile_add_thread(struct profile *profile, const struct thread *like);
void profile_add_hold(struct profile *profile, const struct activity *like);
void profile_add_wait(struct profile *profile, const struct activity *like);
void profile_add_order(struct profile *profile, const struct order *like);
/* Stretches the profile's time to cover this too. */
void profile_cover(struct profile *profile, uint64_t started_unix_ns, uint64_t duration_ns);

/* Adds a process. Without `with_names`, frames are only modules and offsets. */
void profile_import(struct profile *profile, const struct snapshot *snapshot, bool with_names);

/* The last step: finds the wrappers, and makes the sites, locks and pairs. */
void profile_derive(struct profile *profile);

/* The same bytes for all the shares of one return address and kind, whose sum is exact. */
struct call_key {
    const struct frame *innermost;
    uint64_t kind;
};

static inline struct call_key call_key(const struct call *call)
{
    return (struct call_key){call->stack->frames[0], call->kind};
}

#endif
