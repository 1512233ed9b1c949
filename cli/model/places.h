/* Which frame of a stack stands for it. */
#ifndef CLI_MODEL_PLACES_H
#define CLI_MODEL_PLACES_H

#include "cli/profile.h"

/* Marks the wrappers, and gives each stack its place. */
void find_stack_places(struct profile *profile);
/* Only samples say who called a function, so a place beyond the innermost real frame is a guess. */
bool place_is_sampled(const struct stack *stack);
/* The line that each share belongs to, by share id. The caller frees the array. */
const struct frame **places_of_shares(const struct profile *profile);

#endif
