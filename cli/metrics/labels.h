/* Labels as they stand between a metric's braces. Each result is the caller's to free. */
#ifndef CLI_METRICS_LABELS_H
#define CLI_METRICS_LABELS_H

#include "cli/profile.h"

#define OTHER_PROGRAMS_LABEL "program=\"(other)\""

char *program_label(const struct profile *profile);
char *kind_label(enum stats_kind kind);
char *site_labels(const struct site *site);

#endif
