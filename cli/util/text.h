/* Untrusted text on its way to a terminal. A function that returns `char *` allocates it. */
#ifndef CLI_UTIL_TEXT_H
#define CLI_UTIL_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The length of the UTF-8 character at `text`, or 0 if the bytes there are not one. */
size_t text_decode(const char *text, uint32_t *character);

/* Valid UTF-8: each stray byte is spelt \xNN. */
char *text_repair(const char *text);
/* The same, and control and invisible characters are spelt \xNN or \uNNNN. */
char *text_escape(const char *text);

/* The columns that escaped text takes. */
size_t text_width(const char *escaped);

enum text_cut {
    CUT_END,
    CUT_MIDDLE,
    CUT_START,
    CUT_NAME, /* namespaces go first, or the end of the module in module+0xoffset */
};
/* Escapes `text` and cuts it to `width` columns, with an ellipsis at the cut. */
char *text_fit(const char *text, size_t width, enum text_cut cut);

bool text_starts_with(const char *text, const char *prefix);
bool text_ends_with(const char *text, const char *suffix);
/* What follows the last slash. */
const char *text_basename(const char *path);
/* "s" unless `count` is 1. */
const char *text_plural(uint64_t count);

/* A list of words: gives word number `index`, and NULL after the last. */
typedef const char *word_list(size_t index);
/* "a, b or c" */
char *text_join(word_list *words);
/* The word that `typed` is probably a slip for, or NULL. */
const char *text_nearest(const char *typed, word_list *words);

#endif
