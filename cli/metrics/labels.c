#include "cli/metrics/labels.h"

#include "cli/metrics/metrics.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct label_value {
    char text[2 * METRICS_MAX_LABEL_BYTES + 1]; /* every byte may need a backslash */
};

/* Cut at the end of a character, since Prometheus drops a whole scrape for one invalid label. */
static struct label_value label_value(const char *text)
{
    struct label_value value = {""};
    char *escaped = text_escape(text);
    char *end = value.text;
    for (size_t at = 0, length; escaped[at]; at += length) {
        uint32_t character;
        length = text_decode(&escaped[at], &character);
        if (at + length > METRICS_MAX_LABEL_BYTES)
            break;
        if (character == '"' || character == '\\')
            *end++ = '\\';
        end = mempcpy(end, &escaped[at], length);
    }
    free(escaped);
    return value;
}

char *program_label(const struct profile *profile)
{
    const char *path = profile->process_count ? profile_first_process(profile)->executable : "";
    return xprintf("program=\"%s\"", label_value(*path ? text_basename(path) : "(unknown)").text);
}

char *kind_label(enum stats_kind kind)
{
    return xprintf("kind=\"%s\"", stats_kind_names[kind]);
}

char *site_labels(const struct site *site)
{
    char *function = frame_name(site->place);
    char *labels = xprintf("kind=\"%s\",function=\"%s\",file=\"%s\",line=\"%" PRIu32 "\"",
                           stats_kind_names[site->kind], label_value(function).text,
                           label_value(text_basename(site->place->file)).text, site->place->line);
    free(function);
    return labels;
}
