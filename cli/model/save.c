/* Writes a profile as JSON, one element to a line, without ever holding the whole document. */
#include "cli/model/document.h"

#include "cli/advice/advice.h"

#include <inttypes.h>
#include <jansson.h>

const char *const origin_kind_names[ORIGIN_KIND_COUNT] = {
    [ORIGIN_STATIC] = "static",
    [ORIGIN_INITIALISED] = "initialised",
    [ORIGIN_FIRST_USED] = "first_used",
};

const char *const left_out_names[LEFT_OUT_COUNT] = {
#define X(id, name, text) #name,
    SNAPSHOT_LEFT_OUT(X)
#undef X
};

json_t *json_count(uint64_t value)
{
    return json_integer(value > INT64_MAX ? INT64_MAX : (json_int_t)value);
}

/* As text, because many JSON readers round a number above 2^53. */
static json_t *address(uint64_t value)
{
    return json_sprintf("0x%" PRIx64, value);
}

static void set(json_t *object, const char *key, json_t *value)
{
    json_object_set_new_nocheck(object, key, value);
}

static void set_counters(json_t *object, const struct counters *counters, bool zeroes_too)
{
    for (enum counter i = 0; i < COUNTER_COUNT; i++) {
        if (zeroes_too || counters->value[i])
            set(object, counter_table[i].name, json_count(counters->value[i]));
    }
}

static void set_histogram(json_t *object, const char *key, const struct histogram *histogram)
{
    json_t *bins = json_array();
    for (size_t i = 0; i < histogram->count; i++) {
        const struct bin *bin = &histogram->bins[i];
        json_array_append_new(bins,
                              json_pack("[oo]", json_count(histogram_bucket_start(bin->bucket)),
                                        json_count(bin->count)));
    }
    set(object, key, bins);
}

static void set_figures(json_t *object, const struct figures *figures, bool is_summary)
{
    set_counters(object, &figures->counters, is_summary);
    if (is_summary) {
        set(object, "wait_p50_ns", json_count(figures_wait_percentile(figures, 50)));
        set(object, "wait_p99_ns", json_count(figures_wait_percentile(figures, 99)));
        set(object, "hold_p50_ns", json_count(figures_hold_percentile(figures, 50)));
        set(object, "hold_p99_ns", json_count(figures_hold_percentile(figures, 99)));
    }
    if (is_summary || figures->waits.count)
        set_histogram(object, "wait_histogram", &figures->waits);
    if (is_summary || figures->holds.count)
        set_histogram(object, "hold_histogram", &figures->holds);
}

static json_t *place_json(const struct frame *frame)
{
    return json_pack("{ss ss so ss so}", "function", frame->function, "file", frame->file, "line",
                     json_count(frame->line), "module", frame->module, "offset",
                     address(frame->offset));
}

static json_t *call_json(const struct call *call)
{
    return json_pack("{ss so so}", "kind", stats_kind_names[call->kind], "stack",
                     json_count(call->stack->id), "origin", ID_OF(call->origin));
}

json_t *named_call_json(const struct call *call, uint64_t lock_address)
{
    json_t *object = place_json(call->stack->place), *frames = json_array();
    for (size_t i = 0; i < call->stack->depth; i++)
        json_array_append_new(frames, place_json(call->stack->frames[i]));
    set(object, "kind", json_string(stats_kind_names[call->kind]));
    set(object, "lock", json_string(call->origin ? call->origin->lock->name : ""));
    set(object, "address", address(lock_address));
    set(object, "stack", frames);
    return object;
}

static json_t *site_json(const struct site *site)
{
    json_t *object = place_json(site->place);
    set(object, "kind", json_string(stats_kind_names[site->kind]));
    set(object, "exact", json_boolean(site->exact));
    set(object, "threads", json_count(site->threads));
    set_figures(object, &site->figures, true);
    return object;
}

static json_t *lock_json(const struct lock *lock)
{
    json_t *object = json_pack("{ss ss ss so so}", "name", lock->name, "kind", lock_kind_name(lock),
                               "origin", origin_kind_names[lock->origin], "place",
                               lock->place ? place_json(lock->place) : json_null(), "count",
                               json_count(lock->count));
    set_figures(object, &lock->figures, true);
    return object;
}

static json_t *waited_json(json_t *waiter, json_t *holder, uint64_t wait_ns, uint64_t waits)
{
    return json_pack("{so so so so}", "waiter", waiter, "holder", holder, "wait_ns",
                     json_count(wait_ns), "waits", json_count(waits));
}

static json_t *pair_json(const struct pair *pair)
{
    return waited_json(json_count(pair->waiter->id), ID_OF(pair->holder), pair->wait_ns,
                       pair->waits);
}

static json_t *blame_json(const struct blame *blame)
{
    return waited_json(json_count(blame->waiter->id), ID_OF(blame->holder), blame->wait_ns,
                       blame->waits);
}

static json_t *process_json(const struct process *process)
{
    return json_pack(
        "{si si ss ss ss sb sb so so}", "pid", process->pid, "parent", process->parent, "command",
        process->command, "executable", process->executable, "policy", process->policy, "alive",
        process->alive, "records_order", process->records_order, "started_unix_ns",
        json_count(process->started_unix_ns), "duration_ns", json_count(process->duration_ns));
}

static json_t *thread_json(const struct thread *thread)
{
    json_t *object = json_pack("{so si ss sb}", "process", json_count(thread->process->id), "tid",
                               thread->tid, "name", thread->name, "alive", thread->alive);
    set_counters(object, &thread->counters, false);
    return object;
}

static json_t *frame_json(const struct frame *frame)
{
    json_t *object = place_json(frame);
    set(object, "inlined", json_boolean(frame->inlined));
    return object;
}

static json_t *stack_json(const struct stack *stack)
{
    json_t *frames = json_array();
    for (size_t i = 0; i < stack->depth; i++)
        json_array_append_new(frames, json_count(stack->frames[i]->id));
    return json_pack("{so sb}", "frames", frames, "at_release", stack->at_release);
}

static json_t *origin_json(const struct origin *origin)
{
    return json_pack("{ss ss ss so so so}", "kind", origin_kind_names[origin->kind], "variable",
                     origin->variable, "module", origin->module, "stack", ID_OF(origin->stack),
                     "count", json_count(origin->count), "lock", json_count(origin->lock->id));
}

static json_t *share_json(const struct share *share)
{
    json_t *object = call_json(&share->call);
    set(object, "site", json_count(share->site->id));
    set(object, "threads", json_count(share->threads));
    set_figures(object, &share->figures, false);
    return object;
}

static json_t *activity_json(const struct activity *activity)
{
    json_t *object = call_json(&activity->call);
    set(object, "thread", json_count(activity->thread->id));
    set(object, "address", address(activity->address));
    set(object, "age_ns", json_count(activity->age_ns));
    set(object, "has_deadline", json_boolean(activity->has_deadline));
    return object;
}

static json_t *order_end_json(const struct order_end *end)
{
    json_t *object = call_json(&end->call);
    set(object, "address", address(end->address));
    set(object, "serial", json_count(end->serial));
    return object;
}

static json_t *order_json(const struct order *order)
{
    return json_pack("{so si so so}", "process", json_count(order->process->id), "tid", order->tid,
                     "held", order_end_json(&order->held), "taken", order_end_json(&order->taken));
}

static json_t *strings_json(const char *const *strings, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, json_string(strings[i]));
    return array;
}

/* In ASCII, so that no name can steer a terminal and no code page can spoil one. */
static void write_value(FILE *out, json_t *value)
{
    if (json_dumpf(value, out, JSON_ENCODE_ANY | JSON_ENSURE_ASCII) != 0 && !ferror(out))
        die("out of memory");
    json_decref(value);
}

static void write_field(FILE *out, const char *key, json_t *value)
{
    fprintf(out, ",\n  \"%s\": ", key);
    write_value(out, value);
}

#define WRITE_LIST(one, many, to_json)                                                             \
    fputs(",\n  \"" #many "\": [", out);                                                           \
    for (size_t i = 0; i < profile->one##_count; i++) {                                            \
        fputs(i ? ",\n    " : "\n    ", out);                                                      \
        write_value(out, to_json(profile->many[i]));                                               \
    }                                                                                              \
    fputs(profile->one##_count ? "\n  ]" : "]", out)

static void write_heading(FILE *out, const struct profile *profile)
{
    json_t *left_out = json_object();
    for (size_t i = 0; i < LEFT_OUT_COUNT; i++)
        set(left_out, left_out_names[i], json_count(profile->left_out[i]));
    const struct wrappers *wrappers = &profile->wrappers;

    fprintf(out, "{\n  \"version\": %d", PROFILE_VERSION);
    write_field(out, "generator", json_string("lockstat " LOCKSTAT_VERSION));
    write_field(out, "started_unix_ns", json_count(profile->started_unix_ns));
    write_field(out, "duration_ns", json_count(profile->duration_ns));
    write_field(out, "is_interval", json_boolean(profile->is_interval));
    write_field(out, "left_out", left_out);
    write_field(out, "warnings", strings_json(profile->warnings, profile->warning_count));
    write_field(out, "wrappers",
                json_pack("{sb so}", "off", wrappers->off, "added",
                          strings_json(wrappers->added, wrappers->added_count)));
}

void profile_write(FILE *out, const struct profile *profile)
{
    write_heading(out, profile);
    write_field(out, "advice", advice_json(profile, NULL));
    WRITE_LIST(site, sites, site_json);
    WRITE_LIST(lock, locks, lock_json);
    WRITE_LIST(pair, pairs, pair_json);
    WRITE_LIST(process, processes, process_json);
    WRITE_LIST(thread, threads, thread_json);
    WRITE_LIST(frame, frames, frame_json);
    WRITE_LIST(stack, stacks, stack_json);
    WRITE_LIST(origin, origins, origin_json);
    WRITE_LIST(share, shares, share_json);
    WRITE_LIST(blame, blames, blame_json);
    WRITE_LIST(hold, holds, activity_json);
    WRITE_LIST(wait, waits, activity_json);
    WRITE_LIST(order, orders, order_json);
    fputs("\n}\n", out);
}
