/* The counts that a program of tests/scenarios/ leaves, as `lockstat report` gives them. */
#ifndef TESTS_SUPPORT_SCENARIO_REPORT_H
#define TESTS_SUPPORT_SCENARIO_REPORT_H

#include <jansson.h>

/* `scenario` is "PROGRAM NAME cold|warm". It must pass, with nothing on stderr. */
json_t *scenario_report(const char *policy, const char *scenario);
/* The report on the one process in $LOCKSTAT_DIR. */
json_t *latest_report(void);

/* Adds up a field over the sites of one kind; in one function, unless that is NULL. */
long long sum_of_sites(json_t *report, const char *function, const char *kind, const char *field);
/* The figure that says how much of this the counts had no room for. */
long long left_out_of(json_t *report, const char *what);

#endif
