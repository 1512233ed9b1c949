/* The table of formats, and the choice among them. */
#include "cli/format.h"

#include "cli/util/file.h"

#include <string.h>
#include <unistd.h>

#define FORMATS(X)                                                                                 \
    X(table)                                                                                       \
    X(json)                                                                                        \
    X(html)                                                                                        \
    X(csv)                                                                                         \
    X(folded)                                                                                      \
    X(pprof)                                                                                       \
    X(prometheus)                                                                                  \
    /* end of the table */

#define DECLARE(name) extern const struct format name##_format;
FORMATS(DECLARE)

#define ROW(name) &name##_format,
static const struct format *const formats[] = {FORMATS(ROW)};

static const char *format_names(size_t index)
{
    return index < COUNT_OF(formats) ? formats[index]->name : NULL;
}

const struct flag output_flags[] = {
    {"format", 'f', "FORMAT", "How to write the report.", format_names},
    {"output", 'o', "FILE",
     "Write to FILE, or with - to stdout. Unless --format or the file's extension says otherwise, "
     "this saves the whole profile, which report opens on any machine.",
     NULL},
    {0},
};

static const struct format *chosen_format(const struct arguments *arguments)
{
    if (flag_given(arguments, "format"))
        return formats[flag_choice(arguments, "format", 0)];
    const char *path = flag_text(arguments, "output", NULL);
    if (!path)
        return &table_format;
    const char *dot = strrchr(text_basename(path), '.');
    for (size_t i = 0; dot && i < COUNT_OF(formats); i++) {
        if (formats[i]->extension && strcasecmp(dot + 1, formats[i]->extension) == 0)
            return formats[i];
    }
    return &json_format;
}

void check_report_flags(const struct arguments *arguments, FILE *usual)
{
    view_from_flags(arguments);
    const char *path = flag_text(arguments, "output", NULL);
    const struct format *format = chosen_format(arguments);
    FILE *stream = !path ? usual : strcmp(path, "-") == 0 ? stdout : NULL;
    if (format->binary && stream && isatty(fileno(stream)))
        usage_error(arguments->command, "%s is a binary format: write it to a file with -o FILE",
                    format->name);
    struct error error;
    if (path && !output_possible(path, &error))
        die("%s", error.message);
}

bool deliver_report(const struct arguments *arguments, struct profile *profile, FILE *usual,
                    bool always_table, struct error *error)
{
    struct view view = view_from_flags(arguments);
    apply_wrapper_flags(arguments, profile);
    const struct format *format = chosen_format(arguments);
    const char *path = flag_text(arguments, "output", NULL);
    if (!path) {
        format->write(usual, profile, &view);
        return true;
    }
    /* The file first: a closed pipe must not cost the user the profile. */
    struct output output;
    bool written = output_open(&output, path, error);
    if (written) {
        format->write(output.stream, profile, &view);
        written = output_commit(&output, error);
    }
    if (always_table && (format != &table_format || !written))
        table_format.write(usual, profile, &view);
    return written;
}
