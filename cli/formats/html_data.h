/* The profile as the HTML page reads it. Its types are in cli/formats/page/data.js. */
#ifndef CLI_FORMATS_HTML_DATA_H
#define CLI_FORMATS_HTML_DATA_H

#include "cli/format.h"

#include <jansson.h>

json_t *html_data(const struct profile *profile, const struct view *view);

#endif
