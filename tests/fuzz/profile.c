/* Any bytes, as a saved profile: refused, or fit for every view, for saving and for arithmetic. */
#include "cli/format.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

extern const struct format table_format;

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t room);
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t room, unsigned seed);

/* Random bytes seldom get past the JSON parser, so most mutations swap a number for another value.
 */
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t room, unsigned seed)
{
    static const char *const values[] = {"0",
                                         "1",
                                         "2",
                                         "3",
                                         "5",
                                         "7",
                                         "11",
                                         "null",
                                         "-1",
                                         "[]",
                                         "2147483647",
                                         "4294967295",
                                         "9223372036854775807"};
    const char *value = values[(size_t)rand_r(&seed) % COUNT_OF(values)];
    size_t length = strlen(value);
    size_t start = size ? (size_t)rand_r(&seed) % size : 0;
    while (start < size && !(start > 0 && isdigit(bytes[start]) && strchr(" [", bytes[start - 1])))
        start++;
    size_t end = start;
    while (end < size && isdigit(bytes[end]))
        end++;
    if (start == size || size - (end - start) + length > room || rand_r(&seed) % 4 == 0)
        return LLVMFuzzerMutate(bytes, size, room);
    memmove(bytes + start + length, bytes + end, size - end);
    for (size_t i = 0; i < length; i++)
        bytes[start + i] = (uint8_t)value[i];
    return size - (end - start) + length;
}

static void show_every_view(const struct profile *profile)
{
    static FILE *nowhere;
    if (!nowhere)
        nowhere = fopen("/dev/null", "w");
    for (size_t by = 0; view_by_names(by); by++)
        table_format.write(nowhere, profile,
                           &(struct view){.by = by, .stacks = true, .histogram = true});
}

static void save_and_load(const struct profile *profile)
{
    char *text;
    size_t size;
    FILE *memory = open_memstream(&text, &size);
    profile_write(memory, profile);
    fclose(memory);
    struct profile *copy = profile_parse(text, size, NULL);
    if (!copy || copy->site_count != profile->site_count)
        abort();
    profile_merge(copy, profile);
    struct profile *window = profile_subtract(copy, profile);
    show_every_view(window);
    profile_free(window);
    profile_free(copy);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct profile *profile = profile_parse((const char *)bytes, size, NULL);
    if (profile) {
        show_every_view(profile);
        save_and_load(profile);
        profile_free(profile);
    }
    return 0;
}
