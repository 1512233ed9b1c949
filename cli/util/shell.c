#include "cli/util/shell.h"

#include "cli/util/memory.h"
#include "cli/util/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_SPELLING = 4, /* of one byte: \xNN, or '\'' */
};

static bool needs_no_quotes(const char *word)
{
    for (const char *at = word; *at; at++) {
        if (!(isascii(*at) && isalnum(*at)) && !strchr("_-+=/.,:@%", *at))
            return false;
    }
    return *word;
}

static bool is_printable(const char *word)
{
    char *escaped = text_escape(word);
    bool same = strcmp(escaped, word) == 0;
    free(escaped);
    return same;
}

char *shell_quote(const char *word)
{
    if (needs_no_quotes(word))
        return xstrdup(word);
    bool printable = is_printable(word);
    char *quoted = xcalloc(strlen(word) * LONGEST_SPELLING + sizeof "$''", 1);
    char *end = stpcpy(quoted, printable ? "'" : "$'");
    for (const unsigned char *at = (const unsigned char *)word; *at; at++) {
        if (printable && *at == '\'')
            end = stpcpy(end, "'\\''");
        else if (printable || (*at >= ' ' && *at <= '~' && *at != '\'' && *at != '\\'))
            *end++ = (char)*at;
        else
            end += sprintf(end, "\\x%02x", *at);
    }
    *end = '\'';
    return quoted;
}

char *shell_join(char *const *words)
{
    char *line = xstrdup("");
    for (char *const *word = words; *word; word++) {
        char *quoted = shell_quote(*word);
        char *longer = xprintf("%s%s%s", line, word == words ? "" : " ", quoted);
        free(quoted);
        free(line);
        line = longer;
    }
    return line;
}
