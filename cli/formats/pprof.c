/* --format pprof: a gzipped profile.proto, with a sample type for each counter that adds up. */
#include "cli/formats/export.h"
#include "cli/util/map.h"
#include "cli/util/protobuf.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

/* The field numbers of profile.proto. */
enum {
    PROFILE_SAMPLE_TYPE = 1,
    PROFILE_SAMPLE = 2,
    PROFILE_MAPPING = 3,
    PROFILE_LOCATION = 4,
    PROFILE_FUNCTION = 5,
    PROFILE_STRING = 6,
    PROFILE_TIME_NANOS = 9,
    PROFILE_DURATION_NANOS = 10,
    PROFILE_PERIOD_TYPE = 11,
    PROFILE_PERIOD = 12,
    PROFILE_COMMENT = 13,
    PROFILE_DEFAULT_SAMPLE_TYPE = 14,

    VALUE_TYPE_NAME = 1,
    VALUE_TYPE_UNIT = 2,

    SAMPLE_LOCATIONS = 1,
    SAMPLE_VALUES = 2,
    SAMPLE_LABEL = 3,

    LABEL_KEY = 1,
    LABEL_TEXT = 2,

    MAPPING_ID = 1,
    MAPPING_LIMIT = 3,
    MAPPING_FILE = 5,
    MAPPING_HAS_FUNCTIONS = 7,
    MAPPING_HAS_INLINE_FRAMES = 10,

    LOCATION_ID = 1,
    LOCATION_MAPPING = 2,
    LOCATION_ADDRESS = 3,
    LOCATION_LINE = 4,

    LINE_FUNCTION = 1,
    LINE_NUMBER = 2,

    FUNCTION_ID = 1,
    FUNCTION_NAME = 2,
    FUNCTION_FILE = 4,
};

enum {
    GZIP_WINDOW_BITS = MAX_WBITS + 16, /* the 16 asks zlib for a gzip header */
    GZIP_CHUNK = 16384,
};

/* Each map gives the id of something already written. Ids start at 1. */
struct writer {
    struct protobuf profile;
    struct map strings, mappings, functions, locations;
};

/* pprof prints names as they are, so they are escaped for its terminal. Index 0 is "". */
static uint64_t string_index(struct writer *writer, const char *text)
{
    uintptr_t *id = map_at(&writer->strings, text, strlen(text));
    if (!*id) {
        *id = writer->strings.count;
        char *escaped = text_escape(text);
        protobuf_bytes(&writer->profile, PROFILE_STRING, escaped, strlen(escaped));
        free(escaped);
    }
    return *id - 1;
}

static uint64_t as_int64(uint64_t value)
{
    return value < INT64_MAX ? value : INT64_MAX;
}

static uint64_t mapping_id(struct writer *writer, const char *module)
{
    uintptr_t *id = map_at(&writer->mappings, module, strlen(module));
    if (*id)
        return *id;
    *id = writer->mappings.count;
    struct protobuf mapping = {0};
    protobuf_number(&mapping, MAPPING_ID, *id);
    protobuf_number(&mapping, MAPPING_LIMIT, INT64_MAX);
    protobuf_number(&mapping, MAPPING_FILE, string_index(writer, module));
    /* With these four set, pprof keeps our names and needs no binary. */
    for (unsigned has = MAPPING_HAS_FUNCTIONS; has <= MAPPING_HAS_INLINE_FRAMES; has++)
        protobuf_number(&mapping, has, true);
    protobuf_nest(&writer->profile, PROFILE_MAPPING, &mapping);
    return *id;
}

static uint64_t function_id(struct writer *writer, const struct frame *frame)
{
    char *name = frame_name(frame);
    uint64_t key[] = {string_index(writer, name), string_index(writer, frame->file)};
    free(name);
    uintptr_t *id = map_at(&writer->functions, key, sizeof key);
    if (*id)
        return *id;
    *id = writer->functions.count;
    struct protobuf function = {0};
    protobuf_number(&function, FUNCTION_ID, *id);
    protobuf_number(&function, FUNCTION_NAME, key[0]);
    protobuf_number(&function, FUNCTION_FILE, key[1]);
    protobuf_nest(&writer->profile, PROFILE_FUNCTION, &function);
    return *id;
}

/* A location is one address: a frame and those that it was inlined into. */
static uint64_t location_id(struct writer *writer, const struct frame **frames, size_t count)
{
    uintptr_t *id = map_at(&writer->locations, frames, count * sizeof(const struct frame *));
    if (*id)
        return *id;
    *id = writer->locations.count;
    struct protobuf location = {0};
    protobuf_number(&location, LOCATION_ID, *id);
    protobuf_number(&location, LOCATION_MAPPING, mapping_id(writer, frames[0]->module));
    protobuf_number(&location, LOCATION_ADDRESS, frames[0]->offset);
    for (size_t i = 0; i < count; i++) {
        struct protobuf line = {0};
        protobuf_number(&line, LINE_FUNCTION, function_id(writer, frames[i]));
        protobuf_number(&line, LINE_NUMBER, frames[i]->line);
        protobuf_nest(&location, LOCATION_LINE, &line);
    }
    protobuf_nest(&writer->profile, PROFILE_LOCATION, &location);
    return *id;
}

static void add_locations(struct writer *writer, struct protobuf *sample, const struct stack *stack)
{
    struct protobuf ids = {0};
    size_t first = stack->wrapper_depth;
    for (size_t last = first; last < stack->depth; last++) {
        if (stack->frames[last]->inlined && last + 1 < stack->depth)
            continue;
        protobuf_varint(&ids, location_id(writer, &stack->frames[first], last + 1 - first));
        first = last + 1;
    }
    protobuf_nest(sample, SAMPLE_LOCATIONS, &ids);
}

static void add_label(struct writer *writer, struct protobuf *sample, const char *key,
                      const char *text)
{
    struct protobuf label = {0};
    protobuf_number(&label, LABEL_KEY, string_index(writer, key));
    protobuf_number(&label, LABEL_TEXT, string_index(writer, text));
    protobuf_nest(sample, SAMPLE_LABEL, &label);
}

static void add_sample(struct writer *writer, const struct share *share)
{
    struct protobuf sample = {0};
    add_locations(writer, &sample, share->call.stack);
    struct protobuf values = {0};
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++) {
        if (counter_table[counter].merge == COUNTER_MERGE_SUM)
            protobuf_varint(&values, as_int64(share->figures.counters.value[counter]));
    }
    protobuf_nest(&sample, SAMPLE_VALUES, &values);
    add_label(writer, &sample, "kind", stats_kind_names[share->call.kind]);
    if (share->call.origin) {
        char *lock = lock_text(share->call.origin->lock);
        add_label(writer, &sample, "lock", lock);
        free(lock);
    }
    protobuf_nest(&writer->profile, PROFILE_SAMPLE, &sample);
}

static void add_value_type(struct writer *writer, unsigned field, enum counter counter)
{
    const struct counter_info *info = &counter_table[counter];
    const char *unit = info->unit == COUNTER_UNIT_NANOSECONDS ? "nanoseconds" : "count";
    struct protobuf type = {0};
    protobuf_number(&type, VALUE_TYPE_NAME, string_index(writer, info->name));
    protobuf_number(&type, VALUE_TYPE_UNIT, string_index(writer, unit));
    protobuf_nest(&writer->profile, field, &type);
}

static void add_header(struct writer *writer, const struct profile *profile, enum counter weight)
{
    struct protobuf *message = &writer->profile;
    string_index(writer, "");
    for (enum counter counter = 0; counter < COUNTER_COUNT; counter++) {
        if (counter_table[counter].merge == COUNTER_MERGE_SUM)
            add_value_type(writer, PROFILE_SAMPLE_TYPE, counter);
    }
    protobuf_number(message, PROFILE_DEFAULT_SAMPLE_TYPE,
                    string_index(writer, counter_table[weight].name));
    add_value_type(writer, PROFILE_PERIOD_TYPE, COUNTER_CONTENDED);
    protobuf_number(message, PROFILE_PERIOD, 1);
    protobuf_number(message, PROFILE_TIME_NANOS, as_int64(profile->started_unix_ns));
    protobuf_number(message, PROFILE_DURATION_NANOS, as_int64(profile->duration_ns));
    for (size_t i = 0; i < profile->warning_count; i++)
        protobuf_number(message, PROFILE_COMMENT, string_index(writer, profile->warnings[i]));
    /* pprof takes the first mapping for the program. */
    if (profile->process_count > 0)
        mapping_id(writer, profile_first_process(profile)->executable);
}

static void write_gzipped(FILE *out, const struct protobuf *message)
{
    z_stream stream = {.next_in = message->bytes, .avail_in = (uInt)message->size};
    if (stream.avail_in != message->size)
        die("the profile is too large for pprof; narrow it with --top or --filter");
    int status = deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, GZIP_WINDOW_BITS,
                              MAX_MEM_LEVEL, Z_DEFAULT_STRATEGY);
    while (status == Z_OK) {
        unsigned char chunk[GZIP_CHUNK];
        stream.next_out = chunk;
        stream.avail_out = sizeof chunk;
        status = deflate(&stream, Z_FINISH);
        fwrite(chunk, 1, sizeof chunk - stream.avail_out, out);
    }
    if (status != Z_STREAM_END)
        die("cannot compress the profile: %s", zError(status));
    deflateEnd(&stream);
}

static void write_pprof(FILE *out, const struct profile *profile, const struct view *view)
{
    struct writer writer = {0};
    add_header(&writer, profile, export_weight(view));
    struct view with_stacks = *view;
    if (view->by == BY_THREAD) {
        notify("stacks are not kept by thread, so the pprof profile is by site");
        with_stacks.by = BY_SITE;
    }
    struct rows rows = view_rows(profile, &with_stacks, ROWS_ALL);
    for (size_t i = 0; i < rows.count; i++) {
        for (size_t j = 0; j < rows.items[i].share_count; j++)
            add_sample(&writer, rows.items[i].shares[j]);
    }
    rows_free(&rows);

    write_gzipped(out, &writer.profile);
    free(writer.profile.bytes);
    map_free(&writer.strings);
    map_free(&writer.mappings);
    map_free(&writer.functions);
    map_free(&writer.locations);
}

const struct format pprof_format = {
    .name = "pprof",
    .extension = "pprof",
    .binary = true,
    .write = write_pprof,
};
