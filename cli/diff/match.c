/*
 * Addresses mean nothing across builds, and line numbers little, so sites are first put into
 * groups by name. A group's members are then paired by their order in the source.
 */
#include "cli/diff/match.h"

#include "cli/util/text.h"

#include <stdlib.h>
#include <string.h>

enum grouping {
    BY_FUNCTION_AND_FILE,
    BY_FILE_AND_LINE, /* the function was renamed */
    BY_FUNCTION,      /* it moved to another file, or only one build has line numbers */
    GROUPING_COUNT,
};

enum {
    ANCHORS = 8, /* sites at the start of a group that are tried as the measure of its shift */
};

struct entry {
    const struct site *site; /* NULL once it is paired */
    char *key;               /* NULL if this grouping has none for it */
    uint64_t position;
};

struct entries {
    struct entry *items;
    size_t count;
};

struct matches {
    struct site_match *items;
    size_t count;
};

/* Builds of one program often differ in name, and those of a library in what follows ".so". */
static char *module_key(const struct profile *profile, const struct site *site)
{
    const char *name = text_basename(site->place->module);
    if (profile->process_count == 1 &&
        strcmp(profile_first_process(profile)->executable, site->place->module) == 0)
        name = "";
    const char *suffix = strstr(name, ".so");
    return xprintf("%d//%.*s", site->kind, (int)(suffix ? (size_t)(suffix - name) : strlen(name)),
                   name);
}

/* Without the optimiser's .isra.0, .constprop.1 or .cold, which come and go. */
static int plain_length(const char *function)
{
    static const char *const marks[] = {" [clone ", ".isra", ".constprop", ".part.",
                                        ".cold",    ".llvm", ".lto_priv"};
    size_t length = strlen(function);
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        const char *mark = strstr(function, marks[i]);
        if (mark && (size_t)(mark - function) < length)
            length = (size_t)(mark - function);
    }
    return (int)length;
}

static char *key_of(const struct profile *profile, const struct site *site, enum grouping grouping)
{
    const struct frame *place = site->place;
    const char *file = text_basename(place->file); /* the checkout may have moved */
    if (grouping == BY_FILE_AND_LINE)
        return place->line ? xprintf("%d/%s/%u", site->kind, file, place->line) : NULL;
    if (!*place->function)
        return grouping == BY_FUNCTION_AND_FILE ? module_key(profile, site) : NULL;
    return xprintf("%d/%s/%.*s", site->kind, grouping == BY_FUNCTION ? "" : file,
                   plain_length(place->function), place->function);
}

static int compare_keys(const struct entry *a, const struct entry *b)
{
    return a->key && b->key ? strcmp(a->key, b->key) : COMPARE(!a->key, !b->key);
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;
    int order = compare_keys(a, b);
    if (order == 0)
        order = COMPARE(a->position, b->position);
    if (order == 0)
        order = strcmp(a->site->place->file, b->site->place->file);
    return order ? order : strcmp(a->site->place->function, b->site->place->function);
}

static struct entries entries_of(const struct profile *profile)
{
    struct entries entries = {xcalloc(profile->site_count + 1, sizeof(struct entry)),
                              profile->site_count};
    for (size_t i = 0; i < entries.count; i++) {
        const struct frame *place = profile->sites[i]->place;
        entries.items[i].site = profile->sites[i];
        entries.items[i].position = place->line ? place->line : place->offset;
    }
    return entries;
}

/* Moves the unpaired entries to the front, in order, and forgets the rest. */
static void drop_paired(struct entries *entries)
{
    size_t kept = 0;
    for (size_t i = 0; i < entries->count; i++) {
        if (entries->items[i].site) {
            struct entry paired = entries->items[kept];
            entries->items[kept++] = entries->items[i];
            entries->items[i] = paired;
        }
    }
    entries->count = kept;
}

static void pair_up(struct matches *matches, struct entry *before, struct entry *after)
{
    *APPEND(matches->items, matches->count) =
        (struct site_match){before ? before->site : NULL, after ? after->site : NULL};
    if (before)
        before->site = NULL;
    if (after)
        after->site = NULL;
}

/* Counts the sites that moved by exactly `shift`, and pairs them if there are `matches`. */
static size_t align(struct entries before, struct entries after, uint64_t shift,
                    struct matches *matches)
{
    size_t aligned = 0;
    for (size_t i = 0, j = 0; i < before.count && j < after.count;) {
        int64_t gap = (int64_t)(after.items[j].position - before.items[i].position - shift);
        if (gap == 0 && matches)
            pair_up(matches, &before.items[i], &after.items[j]);
        aligned += gap == 0;
        i += gap >= 0;
        j += gap <= 0;
    }
    return aligned;
}

/* A lone site lines up with any other, so a tie goes to the pair that is most alike in use. */
static double unlikeness(const struct entry *before, const struct entry *after)
{
    double a = (double)before->site->figures.counters.acquired + 1;
    double b = (double)after->site->figures.counters.acquired + 1;
    return a > b ? a / b : b / a;
}

static uint64_t likeliest_shift(struct entries before, struct entries after)
{
    uint64_t best = 0;
    size_t best_count = align(before, after, 0, NULL);
    double best_unlikeness = 0; /* not moving wins every tie */
    for (size_t i = 0; i < before.count && i < ANCHORS; i++) {
        for (size_t j = 0; j < after.count && j < ANCHORS; j++) {
            uint64_t shift = after.items[j].position - before.items[i].position;
            size_t count = align(before, after, shift, NULL);
            double unlike = unlikeness(&before.items[i], &after.items[j]);
            if (count > best_count || (count == best_count && unlike < best_unlikeness)) {
                best = shift;
                best_count = count;
                best_unlikeness = unlike;
            }
        }
    }
    return best;
}

static void match_group(struct matches *matches, struct entries before, struct entries after)
{
    if (before.count != after.count) {
        align(before, after, likeliest_shift(before, after), matches);
        drop_paired(&before);
        drop_paired(&after);
    }
    for (size_t i = 0; before.count == after.count && i < before.count; i++)
        pair_up(matches, &before.items[i], &after.items[i]);
}

static struct entries group_at(struct entries all, size_t start)
{
    struct entries group = {all.items + start, 1};
    while (start + group.count < all.count &&
           compare_keys(group.items, group.items + group.count) == 0)
        group.count++;
    return group;
}

static void match_groups(struct matches *matches, struct entries before, struct entries after)
{
    for (size_t i = 0, j = 0; i < before.count && j < after.count && before.items[i].key;) {
        int order = compare_keys(&before.items[i], &after.items[j]);
        if (order == 0) {
            struct entries old = group_at(before, i);
            struct entries new = group_at(after, j);
            match_group(matches, old, new);
            i += old.count;
            j += new.count;
        }
        i += order < 0;
        j += order > 0;
    }
}

static void group(struct entries entries, const struct profile *profile, enum grouping grouping)
{
    for (size_t i = 0; i < entries.count; i++)
        entries.items[i].key = key_of(profile, entries.items[i].site, grouping);
    SORT(entries.items, entries.count, compare_entries);
}

static void ungroup(struct entries *entries)
{
    for (size_t i = 0; i < entries->count; i++)
        free(entries->items[i].key);
    drop_paired(entries);
}

struct site_match *match_sites(const struct profile *before, const struct profile *after,
                               size_t *count)
{
    struct matches matches = {0};
    struct entries old = entries_of(before);
    struct entries new = entries_of(after);
    for (enum grouping grouping = 0; grouping < GROUPING_COUNT; grouping++) {
        group(old, before, grouping);
        group(new, after, grouping);
        match_groups(&matches, old, new);
        ungroup(&old);
        ungroup(&new);
    }
    for (size_t i = 0; i < old.count; i++)
        pair_up(&matches, &old.items[i], NULL);
    for (size_t i = 0; i < new.count; i++)
        pair_up(&matches, NULL, &new.items[i]);
    free(old.items);
    free(new.items);
    *count = matches.count;
    return matches.items;
}
