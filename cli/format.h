/* Output formats. To add one, define it under cli/formats/ and list it in cli/formats.c. */
#ifndef CLI_FORMAT_H
#define CLI_FORMAT_H

#include "cli/view.h"

struct format {
    const char *name;
    const char *extension; /* without --format, -o FILE.extension picks it; may be NULL */
    bool binary;           /* never written to a terminal */
    void (*write)(FILE *out, const struct profile *profile, const struct view *view);
};

/* --format and --output. */
extern const struct flag output_flags[];

/* Exits if the flags ask for something that deliver_report could not do. */
void check_report_flags(const struct arguments *arguments, FILE *usual);
/*
 * Writes the profile as the output, view and wrapper flags ask: to the file of --output, or else
 * to `usual`. With `always_table`, `usual` gets the table even when there is a file.
 */
bool deliver_report(const struct arguments *arguments, struct profile *profile, FILE *usual,
                    bool always_table, struct error *error);

#endif
