#include "cli/views/details.h"

#include "cli/symbols/names.h"
#include "cli/util/map.h"
#include "cli/views/metrics.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define INDENT "        "

enum {
    STACKS_SHOWN = 3,
    FRAMES_SHOWN = 16,
    BAR_WIDTH = 40,
    OCTAVES = HISTOGRAM_BUCKETS / HISTOGRAM_STEPS,
};

/* Below these, every stack is the same. */
static bool starts_a_thread(const struct frame *frame)
{
    static const char *const starters[] = {"start_thread", "__libc_start_call_main",
                                           "__libc_start_main", "__libc_start_main_impl",
                                           "call_init"};
    for (size_t i = 0; i < COUNT_OF(starters); i++) {
        if (strcmp(frame->function, starters[i]) == 0)
            return true;
    }
    return strstr(frame->function, "__rust_begin_short_backtrace") != NULL;
}

/*
 * What std::thread puts between the start of a thread and the user's function, and that start
 * itself where glibc's debug file is not installed.
 */
static bool is_plumbing(const struct frame *frame)
{
    const char *module = text_basename(frame->module);
    return frame->wrapper || text_starts_with(frame->function, "std::") ||
           text_starts_with(module, "libstdc++") ||
           (!*frame->function && text_starts_with(module, "libc.so"));
}

static size_t useful_depth(const struct stack *stack)
{
    size_t depth = stack->wrapper_depth + 1;
    while (depth < stack->depth && !starts_a_thread(stack->frames[depth]))
        depth++;
    while (depth > stack->wrapper_depth + 1 && is_plumbing(stack->frames[depth - 1]))
        depth--;
    return depth;
}

char *brief_name(const struct stack *stack)
{
    if (*stack->place->function)
        return name_simplify(stack->place->function);
    size_t depth = useful_depth(stack);
    for (size_t i = stack->wrapper_depth; i < depth; i++) {
        const struct frame *caller = stack->frames[i];
        if (*caller->function && !caller->wrapper) {
            char *name = name_simplify(caller->function);
            char *text = xprintf("(under %s)", name);
            free(name);
            return text;
        }
    }
    return xstrdup(NO_NAME);
}

static char *brief_frame(const struct frame *frame)
{
    struct frame brief = *frame;
    char *name = name_simplify(frame->function);
    brief.function = name;
    char *text = frame_text(&brief);
    free(name);
    return text;
}

char *brief_place(const struct frame *place)
{
    /* A name says more than an offset, and there is seldom room for both. */
    return *place->function && !place->line ? name_simplify(place->function) : brief_frame(place);
}

char *brief_lock(const struct lock *lock)
{
    if (!lock->place)
        return xstrdup(lock->name);
    char *place = brief_place(lock->place);
    char *text = xprintf("the %s %s in %s", lock_kind_name(lock),
                         lock->origin == ORIGIN_INITIALISED ? "made" : "used", place);
    free(place);
    return text;
}

char *brief_lock_at(const struct call *call, uint64_t address)
{
    if (!call->origin)
        return xprintf("the lock at 0x%" PRIx64, address);
    char *lock = brief_lock(call->origin->lock);
    if (call->origin->kind == ORIGIN_STATIC)
        return lock;
    char *text = xprintf("%s [0x%" PRIx64 "]", lock, address);
    free(lock);
    return text;
}

void print_stack(FILE *out, const char *label, const struct stack *stack)
{
    size_t first = stack->wrapper_depth, depth = useful_depth(stack);
    for (size_t i = first; i < depth && i < first + FRAMES_SHOWN; i++) {
        char *text = brief_frame(stack->frames[i]);
        print_line(out, i == first ? STYLE_PLAIN : STYLE_DIM, "%-*s %s", (int)strlen(label),
                   i == first ? label : "", text);
        free(text);
    }
}

/* The shares of a row that have one stack, or one site. */
struct part {
    const struct share *first;
    uint64_t weight;
};

struct parts {
    struct part *items; /* heaviest first, and none without weight */
    size_t count;
    uint64_t total;
};

static int compare_parts(const void *left, const void *right)
{
    const struct part *a = left;
    const struct part *b = right;
    return a->weight != b->weight ? COMPARE(b->weight, a->weight)
                                  : COMPARE(a->first->id, b->first->id);
}

static struct parts split_row(const struct row *row, enum counter weight, bool by_site)
{
    struct parts parts = {.items = xcalloc(row->share_count, sizeof *parts.items)};
    struct map numbers = {0};
    for (size_t i = 0; i < row->share_count; i++) {
        const struct share *share = row->shares[i];
        uint64_t value = share->figures.counters.value[weight];
        if (value == 0)
            continue;
        const void *key = by_site ? (const void *)share->site : share->call.stack;
        uintptr_t *number = map_at(&numbers, &key, sizeof key);
        if (!*number) {
            parts.items[parts.count].first = share;
            *number = ++parts.count;
        }
        parts.items[*number - 1].weight = saturating_add(parts.items[*number - 1].weight, value);
        parts.total = saturating_add(parts.total, value);
    }
    map_free(&numbers);
    SORT(parts.items, parts.count, compare_parts);
    return parts;
}

static void note_stack(struct table *table, const struct stack *stack)
{
    /* The last wrapper says what kind of lock it is; the ones inside it are noise. */
    size_t first = stack->wrapper_depth > 0 ? stack->wrapper_depth - 1 : 0;
    size_t depth = useful_depth(stack);
    for (size_t i = first; i < depth && i < first + FRAMES_SHOWN; i++) {
        const struct frame *frame = stack->frames[i];
        char *text = brief_frame(frame);
        table_note(table, INDENT "  %s%s", text, frame->inlined ? ", inlined" : "");
        table_style(table, frame->wrapper ? STYLE_DIM : STYLE_PLAIN);
        free(text);
    }
    if (depth > first + FRAMES_SHOWN)
        table_note(table, INDENT "  and %zu more", depth - first - FRAMES_SHOWN);
}

static enum counter usable_weight(const struct row *row, enum counter wanted)
{
    const enum counter choices[] = {wanted, COUNTER_ACQUIRED, COUNTER_FAILED_TRIES, COUNTER_SIGNALS,
                                    COUNTER_BROADCASTS};
    for (size_t i = 0; i < COUNT_OF(choices); i++) {
        if (row->figures.counters.value[choices[i]])
            return choices[i];
    }
    return wanted;
}

void note_stacks(struct table *table, const struct row *row, enum counter weight)
{
    weight = usable_weight(row, weight);
    struct parts parts = split_row(row, weight, false);
    for (size_t i = 0; i < parts.count && i < STACKS_SHOWN; i++) {
        const struct stack *stack = parts.items[i].first->call.stack;
        table_note(table, INDENT "%s of %s%s",
                   percent_text(parts.items[i].weight, parts.total).text,
                   counter_table[weight].label,
                   stack->at_release ? ", with the callers as they were at the unlock:" : ":");
        table_style(table, STYLE_ACCENT);
        note_stack(table, stack);
    }
    if (parts.count > STACKS_SHOWN) {
        table_note(table, INDENT "and %zu more stack%s; --format folded has them all",
                   parts.count - STACKS_SHOWN, text_plural(parts.count - STACKS_SHOWN));
        table_style(table, STYLE_DIM);
    }
    free(parts.items);
}

static void note_bar(struct table *table, unsigned octave, unsigned end_octave, uint64_t count,
                     uint64_t most)
{
    const char *block = terminal_is_utf8() ? "█" : "#";
    char bar[BAR_WIDTH * sizeof "█"] = "";
    size_t length = (size_t)(((__uint128_t)count * BAR_WIDTH + most - 1) / most);
    for (char *end = bar; length > 0; length--)
        end = stpcpy(end, block);
    table_note(table, INDENT "%8s to %-7s %6s%s%s",
               duration_text(histogram_bucket_start(octave * HISTOGRAM_STEPS)).text,
               duration_text(histogram_bucket_start(end_octave * HISTOGRAM_STEPS)).text,
               count_text(count).text, count ? " " : "", bar);
}

/* One row for each power of two, but a run of empty ones shares a row. */
static void note_bars(struct table *table, const struct histogram *histogram)
{
    uint64_t counts[OCTAVES] = {0};
    uint64_t most = 1;
    for (size_t i = 0; i < histogram->count; i++) {
        uint64_t *count = &counts[histogram->bins[i].bucket / HISTOGRAM_STEPS];
        *count = saturating_add(*count, histogram->bins[i].count);
        most = *count > most ? *count : most;
    }
    unsigned last = histogram->bins[histogram->count - 1].bucket / HISTOGRAM_STEPS;
    for (unsigned octave = histogram->bins[0].bucket / HISTOGRAM_STEPS; octave <= last; octave++) {
        unsigned end = octave + 1;
        while (counts[octave] == 0 && end < last && counts[end] == 0)
            end++;
        note_bar(table, octave, end, counts[octave], most);
        octave = end - 1;
    }
}

void note_histograms(struct table *table, const struct figures *figures)
{
    if (figures->waits.count > 0) {
        table_note(table, INDENT "waits: p50 %s, p99 %s, max %s",
                   metric_text(METRIC_P50, figures).text, metric_text(METRIC_P99, figures).text,
                   metric_text(METRIC_MAX, figures).text);
        table_style(table, STYLE_ACCENT);
        note_bars(table, &figures->waits);
    }
    if (figures->holds.count > 0) {
        table_note(table, INDENT "holds, estimated: p50 %s, p99 %s, max %s",
                   metric_text(METRIC_HOLD_P50, figures).text,
                   metric_text(METRIC_HOLD_P99, figures).text,
                   metric_text(COUNTER_HOLD_MAX_NS, figures).text);
        table_style(table, STYLE_ACCENT);
        note_bars(table, &figures->holds);
    }
}

static void note_main_site(struct table *table, const struct row *row, enum counter weight,
                           const char *label)
{
    struct parts parts = split_row(row, weight, true);
    if (parts.count > 0) {
        char *place = brief_place(parts.items[0].first->site->place);
        table_note(table, INDENT "%s %s at %s", label,
                   percent_text(parts.items[0].weight, parts.total).text, place);
        table_style(table, STYLE_DIM);
        free(place);
    }
    free(parts.items);
}

static void note_ladder(struct table *table, const struct counters *counters)
{
    static const enum counter moves[] = {
        COUNTER_BIAS_GRANTS,  COUNTER_REVOCATIONS,   COUNTER_BULK_REBIASES,
        COUNTER_BULK_REVOKES, COUNTER_SPIN_ATTEMPTS, COUNTER_SPIN_WINS,
        COUNTER_INFLATIONS,   COUNTER_PARKS,         COUNTER_DEFLATIONS};
    char *text = counters->biased ? xprintf(", biased %s",
                                            percent_text(counters->biased, counters->acquired).text)
                                  : xstrdup("");
    for (size_t i = 0; i < COUNT_OF(moves); i++) {
        if (counters->value[moves[i]] == 0)
            continue;
        char *longer = xprintf("%s, %s %s", text, counter_table[moves[i]].label,
                               count_text(counters->value[moves[i]]).text);
        free(text);
        text = longer;
    }
    if (*text) {
        table_note(table, INDENT "ladder:%s", text + 1);
        table_style(table, STYLE_DIM);
    }
    free(text);
}

void note_lock(struct table *table, const struct row *row)
{
    note_main_site(table, row, COUNTER_WAIT_NS, "wait:  ");
    note_main_site(table, row, COUNTER_BLAME_NS, "blame: ");
    note_ladder(table, &row->figures.counters);
}
