/* Reads a saved profile, trusting nothing in it. */
#include "cli/model/build.h"
#include "cli/model/document.h"
#include "cli/model/fields.h"
#include "cli/model/wrappers.h"
#include "cli/util/encoding.h"

#include <stdlib.h>
#include <string.h>

/* The profile's object for each element of one of the document's lists. */
struct loaded {
    const void **objects;
    size_t count;
};

struct loader {
    struct field_reader fields;
    struct profile *profile;
    struct loaded processes, threads, frames, stacks, origins, shares;
    struct arena arena;
};

/* May return NULL only after a refusal, or if nothing refers to its list. */
typedef const void *element_loader(struct loader *loader, json_t *object);

static uint64_t number(struct loader *loader, json_t *object, const char *key)
{
    return field_number(&loader->fields, object, key, UINT64_MAX);
}

static pid_t process_id(struct loader *loader, json_t *object, const char *key)
{
    return (pid_t)field_number(&loader->fields, object, key, INT32_MAX);
}

static const void *element_at(struct loader *loader, json_t *value, const char *key,
                              const struct loaded *list)
{
    uint64_t index = value ? value_number(&loader->fields, value, key, UINT64_MAX) : UINT64_MAX;
    if (index < list->count)
        return list->objects[index];
    field_refuse(&loader->fields, key, value ? "refers to nothing" : "is missing");
    return NULL;
}

static const void *reference(struct loader *loader, json_t *object, const char *key,
                             const struct loaded *list)
{
    return element_at(loader, field_get(object, key), key, list);
}

static const void *optional_reference(struct loader *loader, json_t *object, const char *key,
                                      const struct loaded *list)
{
    return field_get(object, key) ? reference(loader, object, key, list) : NULL;
}

static struct counters load_counters(struct loader *loader, json_t *object)
{
    struct counters counters;
    for (enum counter i = 0; i < COUNTER_COUNT; i++)
        counters.value[i] = number(loader, object, counter_table[i].name);
    return counters;
}

static struct histogram load_histogram(struct loader *loader, json_t *object, const char *key)
{
    struct field_reader *fields = &loader->fields;
    struct histogram histogram = {0};
    json_t *bins = field_of_type(fields, object, key, JSON_ARRAY);
    for (size_t i = 0; i < json_array_size(bins); i++) {
        json_t *bin = json_array_get(bins, i);
        if (json_array_size(bin) != 2)
            field_refuse(fields, key, "is not a list of [nanoseconds, count]");
        uint64_t start = value_number(fields, json_array_get(bin, 0), key, UINT64_MAX);
        uint64_t count = value_number(fields, json_array_get(bin, 1), key, UINT64_MAX);
        histogram_add(&loader->arena, &histogram, histogram_bucket(start), count);
    }
    return histogram;
}

static enum stats_kind load_kind(struct loader *loader, json_t *object)
{
    return field_choice(&loader->fields, object, "kind", stats_kind_names, STATS_KIND_COUNT);
}

static struct call load_call(struct loader *loader, json_t *object)
{
    struct call call = {.kind = load_kind(loader, object)};
    call.stack = reference(loader, object, "stack", &loader->stacks);
    call.origin = optional_reference(loader, object, "origin", &loader->origins);
    return call;
}

static const void *load_process(struct loader *loader, json_t *object)
{
    struct process process = {
        .pid = process_id(loader, object, "pid"),
        .parent = process_id(loader, object, "parent"),
        .command = field_text(&loader->fields, object, "command"),
        .executable = field_text(&loader->fields, object, "executable"),
        .policy = field_text(&loader->fields, object, "policy"),
        .alive = field_flag(&loader->fields, object, "alive"),
        .records_order = field_flag(&loader->fields, object, "records_order"),
        .started_unix_ns = number(loader, object, "started_unix_ns"),
        .duration_ns = number(loader, object, "duration_ns"),
    };
    return profile_add_process(loader->profile, &process);
}

static const void *load_thread(struct loader *loader, json_t *object)
{
    struct thread thread = {
        .process = reference(loader, object, "process", &loader->processes),
        .tid = process_id(loader, object, "tid"),
        .name = field_text(&loader->fields, object, "name"),
        .alive = field_flag(&loader->fields, object, "alive"),
        .counters = load_counters(loader, object),
    };
    return profile_add_thread(loader->profile, &thread);
}

static const void *load_frame(struct loader *loader, json_t *object)
{
    struct frame frame = {
        .function = field_text(&loader->fields, object, "function"),
        .file = field_text(&loader->fields, object, "file"),
        .module = field_text(&loader->fields, object, "module"),
        .offset = field_address(&loader->fields, object, "offset"),
        .line = (uint32_t)field_number(&loader->fields, object, "line", UINT32_MAX),
        .inlined = field_flag(&loader->fields, object, "inlined"),
    };
    return profile_frame(loader->profile, &frame);
}

static const void *load_stack(struct loader *loader, json_t *object)
{
    json_t *indexes = field_of_type(&loader->fields, object, "frames", JSON_ARRAY);
    size_t depth = json_array_size(indexes);
    if (depth == 0)
        field_refuse(&loader->fields, "frames", "is empty");
    const struct frame **frames = arena_alloc(&loader->arena, depth, sizeof(void *));
    for (size_t i = 0; i < depth; i++)
        frames[i] = element_at(loader, json_array_get(indexes, i), "frames", &loader->frames);
    return profile_stack(loader->profile, frames, depth,
                         field_flag(&loader->fields, object, "at_release"));
}

static const void *load_origin(struct loader *loader, json_t *object)
{
    struct origin origin = {
        .kind = field_choice(&loader->fields, object, "kind", origin_kind_names, ORIGIN_KIND_COUNT),
        .variable = field_text(&loader->fields, object, "variable"),
        .module = field_text(&loader->fields, object, "module"),
        .count = number(loader, object, "count"),
    };
    if (origin.kind != ORIGIN_STATIC)
        origin.stack = reference(loader, object, "stack", &loader->stacks);
    return profile_add_origin(loader->profile, &origin);
}

static const void *add_share(struct loader *loader, json_t *object, struct call call)
{
    struct share share = {
        .call = call,
        .threads = (uint32_t)field_number(&loader->fields, object, "threads", UINT32_MAX),
        .figures = {load_counters(loader, object), load_histogram(loader, object, "wait_histogram"),
                    load_histogram(loader, object, "hold_histogram")},
    };
    return profile_add_share(loader->profile, &share);
}

static const void *load_share(struct loader *loader, json_t *object)
{
    return add_share(loader, object, load_call(loader, object));
}

static const void *load_site_as_share(struct loader *loader, json_t *object)
{
    const struct frame *frame = load_frame(loader, object);
    struct call call = {.kind = load_kind(loader, object),
                        .stack = profile_stack(loader->profile, &frame, 1, false)};
    return add_share(loader, object, call);
}

static const void *load_blame(struct loader *loader, json_t *object)
{
    struct blame blame = {
        .waiter = reference(loader, object, "waiter", &loader->shares),
        .holder = optional_reference(loader, object, "holder", &loader->shares),
        .wait_ns = number(loader, object, "wait_ns"),
        .waits = number(loader, object, "waits"),
    };
    profile_add_blame(loader->profile, &blame);
    return NULL;
}

static struct activity load_activity(struct loader *loader, json_t *object)
{
    return (struct activity){
        .thread = reference(loader, object, "thread", &loader->threads),
        .call = load_call(loader, object),
        .address = field_address(&loader->fields, object, "address"),
        .age_ns = number(loader, object, "age_ns"),
        .has_deadline = field_flag(&loader->fields, object, "has_deadline"),
    };
}

static const void *load_hold(struct loader *loader, json_t *object)
{
    struct activity hold = load_activity(loader, object);
    profile_add_hold(loader->profile, &hold);
    return NULL;
}

static const void *load_wait(struct loader *loader, json_t *object)
{
    struct activity wait = load_activity(loader, object);
    profile_add_wait(loader->profile, &wait);
    return NULL;
}

static struct order_end load_order_end(struct loader *loader, json_t *order, const char *key)
{
    json_t *object = field_of_type(&loader->fields, order, key, JSON_OBJECT);
    if (!object)
        field_refuse(&loader->fields, key, "is missing");
    return (struct order_end){
        .call = load_call(loader, object),
        .address = field_address(&loader->fields, object, "address"),
        .serial = (uint32_t)field_number(&loader->fields, object, "serial", UINT32_MAX),
    };
}

static const void *load_order(struct loader *loader, json_t *object)
{
    struct order order = {
        .process = reference(loader, object, "process", &loader->processes),
        .tid = process_id(loader, object, "tid"),
        .held = load_order_end(loader, object, "held"),
        .taken = load_order_end(loader, object, "taken"),
    };
    profile_add_order(loader->profile, &order);
    return NULL;
}

static struct loaded load_list(struct loader *loader, json_t *root, const char *key,
                               element_loader *load)
{
    struct field_reader *fields = &loader->fields;
    json_t *array = field_of_type(fields, root, key, JSON_ARRAY);
    struct loaded list = {arena_alloc(&loader->arena, json_array_size(array), sizeof(void *)), 0};
    fields->list = key;
    for (; list.count < json_array_size(array) && !fields->failed; list.count++) {
        json_t *object = json_array_get(array, list.count);
        fields->position = list.count;
        if (!json_is_object(object))
            field_refuse(fields, "", "is not an object");
        list.objects[list.count] = load(loader, object);
    }
    fields->list = NULL;
    return list;
}

static const char **load_strings(struct loader *loader, json_t *object, const char *key,
                                 size_t *count)
{
    json_t *array = field_of_type(&loader->fields, object, key, JSON_ARRAY);
    *count = json_array_size(array);
    const char **strings = arena_alloc(&loader->arena, *count, sizeof *strings);
    for (size_t i = 0; i < *count; i++) {
        strings[i] = json_string_value(json_array_get(array, i));
        if (!strings[i]) {
            field_refuse(&loader->fields, key, "is not a list of strings");
            strings[i] = "";
        }
    }
    return strings;
}

static struct wrappers load_wrappers(struct loader *loader, json_t *root)
{
    json_t *object = field_of_type(&loader->fields, root, "wrappers", JSON_OBJECT);
    struct wrappers wrappers = {.off = field_flag(&loader->fields, object, "off")};
    wrappers.added = load_strings(loader, object, "added", &wrappers.added_count);
    for (size_t i = 0; i < wrappers.added_count; i++) {
        if (i >= MOST_ADDED_WRAPPERS || strlen(wrappers.added[i]) > LONGEST_WRAPPER_PATTERN)
            field_refuse(&loader->fields, "wrappers.added", "is too long");
    }
    return wrappers;
}

static void load_heading(struct loader *loader, json_t *root)
{
    struct profile *profile = loader->profile;
    profile->started_unix_ns = number(loader, root, "started_unix_ns");
    profile->duration_ns = number(loader, root, "duration_ns");
    profile->is_interval = field_flag(&loader->fields, root, "is_interval");
    json_t *left_out = field_of_type(&loader->fields, root, "left_out", JSON_OBJECT);
    for (size_t i = 0; i < LEFT_OUT_COUNT; i++)
        profile->left_out[i] = number(loader, left_out, left_out_names[i]);
    size_t count;
    const char **warnings = load_strings(loader, root, "warnings", &count);
    for (size_t i = 0; i < count; i++)
        profile_warn(profile, "%s", warnings[i]);
}

static const void *check_site(struct loader *loader, json_t *object)
{
    load_kind(loader, object);
    field_text(&loader->fields, object, "function");
    field_text(&loader->fields, object, "file");
    number(loader, object, "line");
    struct counters counters = load_counters(loader, object);
    return arena_copy(&loader->arena, &counters, sizeof counters);
}

/* Sites are made again from the shares, so an edit to the sites alone must not pass unseen. */
static void check_sites(struct loader *loader, json_t *root)
{
    struct loaded sites = load_list(loader, root, "sites", check_site);
    struct counters of_sites = {0};
    struct counters of_shares = {0};
    for (size_t i = 0; i < sites.count; i++)
        counters_merge(&of_sites, sites.objects[i]);
    for (size_t i = 0; i < loader->profile->share_count; i++)
        counters_merge(&of_shares, &loader->profile->shares[i]->figures.counters);
    for (enum counter i = 0; i < COUNTER_COUNT; i++) {
        if (of_sites.value[i] != of_shares.value[i] && of_shares.value[i] < INT64_MAX) {
            profile_warn(loader->profile,
                         "The file's sites and shares disagree on %s, as if it was edited. "
                         "These figures are from the shares.",
                         counter_table[i].name);
            return;
        }
    }
}

static void load_lists(struct loader *loader, json_t *root)
{
    loader->processes = load_list(loader, root, "processes", load_process);
    loader->threads = load_list(loader, root, "threads", load_thread);
    if (!field_get(root, "shares")) {
        load_list(loader, root, "sites", load_site_as_share);
        return;
    }
    loader->frames = load_list(loader, root, "frames", load_frame);
    loader->stacks = load_list(loader, root, "stacks", load_stack);
    loader->origins = load_list(loader, root, "origins", load_origin);
    loader->shares = load_list(loader, root, "shares", load_share);
    load_list(loader, root, "blames", load_blame);
    load_list(loader, root, "holds", load_hold);
    load_list(loader, root, "waits", load_wait);
    load_list(loader, root, "orders", load_order);
    check_sites(loader, root);
}

static bool check_version(json_t *root, struct error *error)
{
    json_t *version = field_get(root, "version");
    double value = json_number_value(version);
    if (value > PROFILE_VERSION)
        return fail(error,
                    "the profile is of version %g, and this lockstat reads version %d: "
                    "use a newer lockstat",
                    value, PROFILE_VERSION);
    if (!version || !field_get(root, "sites"))
        return fail(error, "not a lockstat profile: it has no \"%s\"",
                    version ? "sites" : "version");
    return value == PROFILE_VERSION || fail(error, "not a lockstat profile: bad \"version\"");
}

static struct profile *load_document(json_t *root, struct error *error)
{
    if (!check_version(root, error))
        return NULL;
    struct loader loader = {.profile = profile_new()};
    load_heading(&loader, root);
    load_lists(&loader, root);
    struct wrappers wrappers = load_wrappers(&loader, root);
    if (loader.fields.failed) {
        fail(error, "corrupt profile: %s", loader.fields.error.message);
        profile_free(loader.profile);
        loader.profile = NULL;
    } else {
        profile_set_wrappers(loader.profile, &wrappers);
    }
    arena_free(&loader.arena);
    return loader.profile;
}

static json_t *parse_json(const char *text, size_t size, struct error *error)
{
    size_t start = strspn(text, " \t\r\n");
    if (text[start] != '{') {
        fail(error, start == size ? "the file is empty" : "not a lockstat profile");
        return NULL;
    }
    json_error_t problem;
    json_t *root = json_loadb(text, size, JSON_REJECT_DUPLICATES, &problem);
    if (!root && json_error_code(&problem) == json_error_premature_end_of_input)
        fail(error, "truncated profile: it stops in line %d", problem.line);
    else if (!root)
        fail(error, "corrupt profile: line %d, column %d: %s", problem.line, problem.column,
             problem.text);
    return root;
}

struct profile *profile_parse(const char *bytes, size_t size, struct error *error)
{
    struct error cause;
    char *text = decode_text(bytes, &size, &cause);
    if (!text) {
        fail(error, "not a whole lockstat profile: %s", cause.message);
        return NULL;
    }
    json_t *root = parse_json(text, size, error);
    free(text);
    struct profile *profile = root ? load_document(root, error) : NULL;
    json_decref(root);
    return profile;
}
