/* What the text report and the HTML page both say about a profile as a whole. */
#ifndef CLI_VIEWS_FACTS_H
#define CLI_VIEWS_FACTS_H

#include "cli/profile.h"

/* Each is the caller's to free. */
struct facts {
    char *who;      /* "pid 42", "3 processes" */
    char *threads;  /* "5 threads" */
    char *duration; /* "1.06s", "running for 527ms" */
    char *policy;   /* "policy biased", "policy mixed" */
};

/* The profile must have a process. */
struct facts profile_facts(const struct profile *profile);
/* Its command line, or else its executable, without the folder. */
const char *process_title(const struct process *process);
/* A sentence, for the caller to free. */
char *left_out_text(const struct profile *profile, enum left_out what);

#endif
