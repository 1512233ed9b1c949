/* What ab, diff and doctor share: a result that is text for people, or JSON for scripts. */
#ifndef CLI_UTIL_RESULT_H
#define CLI_UTIL_RESULT_H

#include "cli/command.h"

#include <jansson.h>

/* --format text|json */
extern const struct flag result_flags[];
bool result_is_json(const struct arguments *arguments);

/* A string from any bytes, or null from NULL. */
json_t *result_string(const char *text);
/* null where there is no finite figure. */
json_t *result_number(double number);
/* Prints it, safe for a terminal, and frees it. */
void result_print(json_t *result, FILE *out);

/* As a fraction. The flag takes 20 or 20%. */
double flag_percent(const struct arguments *arguments, const char *name, double otherwise);

#endif
