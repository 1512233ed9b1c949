#include "cli/views/filter.h"

#include "cli/util/text.h"

#include <stdlib.h>
#include <string.h>

void filter_init(struct filter *filter, const char *text)
{
    filter->text = text;
    filter->is_regex =
        text && regcomp(&filter->regex, text, REG_EXTENDED | REG_ICASE | REG_NOSUB) == 0;
}

void filter_free(struct filter *filter)
{
    if (filter->is_regex)
        regfree(&filter->regex);
}

/* Plain text too, so that operator() and libx.so+0x1a2b can be pasted from a report. */
bool filter_keeps_text(const struct filter *filter, const char *text)
{
    return !filter->text || strcasestr(text, filter->text) ||
           (filter->is_regex && regexec(&filter->regex, text, 0, NULL, 0) == 0);
}

bool filter_keeps_place(const struct filter *filter, const struct frame *place,
                        enum stats_kind kind)
{
    if (!filter->text)
        return true;
    char *where = frame_where(place);
    bool by_folder = strchr(filter->text, '/') != NULL;
    bool kept =
        filter_keeps_text(filter, place->function) || filter_keeps_text(filter, where) ||
        strcasecmp(filter->text, stats_kind_names[kind]) == 0 ||
        filter_keeps_text(filter, by_folder ? place->module : text_basename(place->module)) ||
        (by_folder && filter_keeps_text(filter, place->file));
    free(where);
    return kept;
}
