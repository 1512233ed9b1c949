/* Any bytes, as a saved profile: refused, or fit for every view, for saving and for arithmetic. */
#include "cli/format.h"

#include <stdlib.h>

extern const struct format table_format;

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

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
