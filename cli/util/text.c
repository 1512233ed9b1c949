#include "cli/util/text.h"

#include "cli/util/memory.h"
#include "cli/util/terminal.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

enum {
    LAST_CHARACTER = 0x10ffff,
    FIRST_SURROGATE = 0xd800,
    LAST_SURROGATE = 0xdfff,
    ESCAPE_GROWTH = 4, /* one byte becomes \xNN */
    LONGEST_WORD = 63,
};

size_t text_decode(const char *text, uint32_t *character)
{
    static const uint32_t least_of_length[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *character = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;
    size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t value = bytes[0] & (0x7fu >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    if (value < least_of_length[length] || value > LAST_CHARACTER ||
        (value >= FIRST_SURROGATE && value <= LAST_SURROGATE))
        return 0;
    *character = value;
    return length;
}

/* Controls, and the characters that hide or reorder the text around them. */
static bool is_unsafe(uint32_t character)
{
    static const struct {
        uint32_t first, last;
    } ranges[] = {{0x00, 0x1f},     {0x7f, 0x9f},     {0x061c, 0x061c}, {0x200b, 0x200f},
                  {0x2028, 0x202e}, {0x2060, 0x206f}, {0xfeff, 0xfeff}};
    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        if (character >= ranges[i].first && character <= ranges[i].last)
            return true;
    }
    return false;
}

static char *spell_out(const char *text, bool unsafe_too)
{
    char *result = xcalloc(strlen(text) + 1, ESCAPE_GROWTH);
    char *end = result;
    while (*text) {
        uint32_t character;
        size_t length = text_decode(text, &character);
        if (length > 0 && !(unsafe_too && is_unsafe(character)))
            end = mempcpy(end, text, length);
        else if (length > 1)
            end += sprintf(end, "\\u%04x", character);
        else
            end += sprintf(end, "\\x%02x", character);
        text += length ? length : 1;
    }
    return result;
}

char *text_repair(const char *text)
{
    return spell_out(text, false);
}

char *text_escape(const char *text)
{
    return spell_out(text, true);
}

/* Steps over one character and gives its width, whatever the user's locale. */
static size_t step(const char **text)
{
    uint32_t character;
    size_t length = text_decode(*text, &character);
    *text += length ? length : 1;
    if (length <= 1)
        return 1;

    static locale_t utf8;
    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t previous = uselocale(utf8);
    int width = wcwidth((wchar_t)character);
    uselocale(previous);
    return width < 0 ? 1 : (size_t)width;
}

size_t text_width(const char *escaped)
{
    size_t width = 0;
    while (*escaped)
        width += step(&escaped);
    return width;
}

/* The end of the longest start of `text` that fits. */
static const char *end_of_head(const char *text, size_t room)
{
    size_t used = 0;
    for (const char *next = text; *next && (used += step(&next)) <= room;)
        text = next;
    return text;
}

static const char *start_of_tail(const char *text, size_t room)
{
    for (size_t left = text_width(text); left > room;)
        left -= step(&text);
    return text;
}

/* How much of `room` goes to the start of a name. */
static size_t head_of_name(const char *name, size_t room)
{
    const char *scope = strstr(name, "::");
    const char *offset = strstr(name, "+0x");
    if (!scope && offset && text_width(offset) < room)
        return room - text_width(offset);
    if (!scope)
        return room / 3;
    /* Words before it stay, as in "made in ns::f". */
    const char *space = memrchr(name, ' ', (size_t)(scope - name));
    size_t words = space ? (size_t)(space + 1 - name) : 0;
    return words < room / 2 ? words : 0;
}

/* "db::Table::get" reads better without the "db::" that is left of "rocksdb::". */
static const char *skip_broken_scope(const char *tail)
{
    const char *end = tail + strcspn(tail, ":");
    const char *next = end + strspn(end, ":");
    return *end && strstr(next, "::") ? next : tail;
}

char *text_fit(const char *text, size_t width, enum text_cut cut)
{
    char *whole = text_escape(text);
    if (text_width(whole) <= width)
        return whole;
    const char *ellipsis = terminal_is_utf8() ? "…" : "..";
    if (text_width(ellipsis) > width)
        ellipsis = "";
    size_t room = width - text_width(ellipsis);
    size_t head = cut == CUT_END      ? room
                  : cut == CUT_MIDDLE ? room / 3
                  : cut == CUT_NAME   ? head_of_name(whole, room)
                                      : 0;
    const char *tail = cut == CUT_END ? "" : start_of_tail(whole, room - head);
    if (cut == CUT_NAME)
        tail = skip_broken_scope(tail);
    char *fitted =
        xprintf("%.*s%s%s", (int)(end_of_head(whole, head) - whole), whole, ellipsis, tail);
    free(whole);
    return fitted;
}

bool text_starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool text_ends_with(const char *text, const char *suffix)
{
    size_t length = strlen(text);
    return length >= strlen(suffix) && strcmp(text + length - strlen(suffix), suffix) == 0;
}

const char *text_basename(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *text_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

char *text_join(word_list *words)
{
    char *joined = xstrdup("");
    for (size_t i = 0; words(i); i++) {
        const char *separator = i == 0 ? "" : words(i + 1) ? ", " : " or ";
        char *longer = xprintf("%s%s%s", joined, separator, words(i));
        free(joined);
        joined = longer;
    }
    return joined;
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Letters added, dropped, changed or swapped with a neighbour. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, LONGEST_WORD);
    size_t b_length = strnlen(b, LONGEST_WORD);
    unsigned char cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = least(cost[i - 1][j], cost[i][j - 1]) + 1;
                best =
                    least(best, cost[i - 1][j - 1] + (strncasecmp(a + i - 1, b + j - 1, 1) != 0));
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = least(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[a_length][b_length];
}

const char *text_nearest(const char *typed, word_list *words)
{
    const char *nearest = NULL;
    size_t to_beat = strlen(typed) > 4 ? 3 : 2;
    for (size_t i = 0; words(i); i++) {
        bool abbreviated = strlen(typed) > 2 && text_starts_with(words(i), typed);
        size_t distance = abbreviated ? 1 : edit_distance(typed, words(i));
        if (distance < to_beat) {
            to_beat = distance;
            nearest = words(i);
        }
    }
    return nearest;
}
