/* The library's environment variables. Parsing, help and the manual all follow from one table. */
#ifndef PRELOAD_OPTIONS_H
#define PRELOAD_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All but the last are, in this order, the values of enum mutex_policy. */
enum policy {
    POLICY_BIASED,
    POLICY_ADAPTIVE,
    POLICY_AQS,
    POLICY_AQS_FAIR,
    POLICY_NATIVE,
    POLICY_KINDS,
};

extern const char *const policy_names[POLICY_KINDS];

enum {
    OPTION_SPIN_ADAPTIVE = -1,
    OPTION_FOLDER_SIZE = 256,
    OPTION_RUN_SIZE = 64,
};

/* Strings are copied, because servers overwrite their environment to set a process title. */
struct options {
    enum policy policy;
    long spin; /* OPTION_SPIN_ADAPTIVE, or a number of tries */
    long bias_delay_ms;
    bool stats;
    bool order;
    char folder[OPTION_FOLDER_SIZE];
    char run[OPTION_RUN_SIZE];
};

struct option_entry {
    const char *name;
    const char *values; /* as a user would be told them */
    const char *fallback;
    const char *help;
    /* Leaves the options as they were if the value is wrong. */
    bool (*parse)(struct options *options, const char *value);
};

extern const struct option_entry option_table[];
extern const size_t option_count;

/*
 * Fills in every option from "NAME=value" strings, which end with NULL. Each wrong value and each
 * unknown LOCKSTAT_ name gets one call of `complain`, and the default. Allocates nothing.
 */
void options_parse(struct options *options, char *const *environment,
                   void (*complain)(const char *message));

#endif
