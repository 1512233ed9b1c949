#include "cli/util/encoding.h"

#include "cli/util/memory.h"

#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define UTF8_MARK "\xef\xbb\xbf"

/* NULL for UTF-8. The wider encodings show in where their zero bytes are. */
static const char *find_encoding(const char *bytes, size_t size)
{
    if (size < 4)
        return NULL;
    if (!bytes[0] && !bytes[1] && bytes[3])
        return "UTF-32BE";
    if (bytes[0] && !bytes[2] && !bytes[3])
        return "UTF-32LE";
    if (memcmp(bytes, "\xfe\xff", 2) == 0 || (!bytes[0] && bytes[1]))
        return "UTF-16BE";
    if (memcmp(bytes, "\xff\xfe", 2) == 0 || (bytes[0] && !bytes[1]))
        return "UTF-16LE";
    return NULL;
}

static bool convert(const char *encoding, const char *bytes, size_t *size, char *text, size_t room,
                    struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        return fail(error, "it is in %s, which this system cannot convert", encoding);
    char *in = (char *)bytes;
    char *out = text;
    size_t converted = iconv(converter, &in, size, &out, &room);
    iconv_close(converter);
    *size = (size_t)(out - text);
    return converted != (size_t)-1 ||
           fail(error, "it is not valid %s at byte %td", encoding, in - bytes);
}

char *decode_text(const char *bytes, size_t *size, struct error *error)
{
    const char *encoding = find_encoding(bytes, *size);
    size_t room = encoding ? 2 * *size : *size;
    char *text = xcalloc(room + 1, 1);
    if (encoding && !convert(encoding, bytes, size, text, room, error)) {
        free(text);
        return NULL;
    }
    if (!encoding && *size > 0)
        memcpy(text, bytes, *size);
    if (strncmp(text, UTF8_MARK, strlen(UTF8_MARK)) == 0) {
        *size -= strlen(UTF8_MARK);
        memmove(text, text + strlen(UTF8_MARK), *size + 1);
    }
    return text;
}
