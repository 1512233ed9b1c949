#include "cli/symbols/names.h"

#include "cli/util/memory.h"
#include "cli/util/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define HAVE_DECL_BASENAME 1 /* or libiberty declares its own */
#include <libiberty/demangle.h>

char *name_demangle(const char *symbol)
{
    char *plain = xprintf("%.*s", (int)strcspn(symbol, "@"), symbol);
    /* Rust first: its older symbols are valid C++ too. */
    char *name = rust_demangle(plain, DMGL_ANSI);
    if (!name)
        name = cplus_demangle_v3(plain, DMGL_ANSI);
    if (name) {
        free(plain);
        return name;
    }
    /* The compiler's copies and parts: f.cold, f.isra.0, f.constprop.0, a static's count.1 */
    if (*plain)
        plain[1 + strcspn(plain + 1, ".")] = '\0';
    return plain;
}

/* The end of the arguments or parameters that open at `open`, or NULL if they never close. */
static const char *skip_brackets(const char *open, char closer)
{
    int depth = 0;
    for (const char *at = open; *at; at++) {
        depth += (*at == *open) - (*at == closer && at[-1] != '-');
        if (depth == 0)
            return at + 1;
    }
    return NULL;
}

/* Where the text to leave out at `at` ends, or NULL. `kept` is what came before. */
static const char *skip_detail(const char *kept, const char *at)
{
    static const char anonymous[] = "(anonymous namespace)::";
    if (text_starts_with(at, anonymous))
        return at + strlen(anonymous);
    if (*at == ':') /* Rust writes f::<T> */
        return text_starts_with(at, "::<") && !text_starts_with(at, "::<impl ")
                   ? skip_brackets(at + 2, '>')
                   : NULL;
    if (text_starts_with(at, "[abi:"))
        return *kept ? skip_brackets(at, ']') : NULL;
    if (!*kept || !(isalnum((unsigned char)at[-1]) || strchr("_)]", at[-1])) ||
        text_ends_with(kept, "operator"))
        return NULL;
    /* Parameters appear only in the function around a lambda or a static variable. */
    return *at == '<' ? skip_brackets(at, '>') : *at == '(' ? skip_brackets(at, ')') : NULL;
}

char *name_simplify(const char *name)
{
    enum {
        LONGEST_NAME = 4096 /* the work grows with the square of a hostile name's length */
    };
    char *whole = xprintf("%.*s", LONGEST_NAME, name);
    char *simple = xcalloc(strlen(whole) + 1, 1);
    char *end = simple;
    for (const char *at = whole; *at;) {
        const char *after = strchr("<([:", *at) ? skip_detail(simple, at) : NULL;
        if (after)
            at = after;
        else
            *end++ = *at++;
    }
    free(whole);
    return simple;
}
