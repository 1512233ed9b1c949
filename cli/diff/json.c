/* The result of `lockstat diff`, for scripts. docs/comparing.md lists the fields. */
#include "cli/diff/comparison.h"

#include "cli/util/result.h"

enum {
    FORMAT_VERSION = 1
};

static json_int_t integer(uint64_t value)
{
    return value > INT64_MAX ? INT64_MAX : (json_int_t)value;
}

static json_t *place_json(const struct site *site)
{
    if (!site)
        return json_null();
    const struct frame *place = site->place;
    return json_pack("{ss ss sI ss sI}", "function", place->function, "file", place->file, "line",
                     integer(place->line), "module", place->module, "offset",
                     integer(place->offset));
}

static json_t *change_json(const struct change *change)
{
    json_t *object = json_pack("{sI sI sb}", "before", integer(change->before), "after",
                               integer(change->after), "regressed", change->regressed);
    if (change_site(change))
        json_object_update_new(object, json_pack("{ss so so}", "kind",
                                                 stats_kind_names[change_site(change)->kind], "was",
                                                 place_json(change->sites.before), "now",
                                                 place_json(change->sites.after)));
    return object;
}

void diff_print_json(const struct comparison *comparison, size_t top, FILE *out)
{
    json_t *sites = json_array();
    for (size_t i = 0; i < comparison->change_count && (top == 0 || i < top); i++)
        json_array_append_new(sites, change_json(&comparison->changes[i]));
    const struct diff_rules *rules = &comparison->rules;
    result_print(json_pack("{si ss sf sI sf sb so so}", "version", FORMAT_VERSION, "measure",
                           counter_table[rules->measure].name, "threshold", rules->threshold,
                           "floor", integer(rules->floor), "scale", comparison->factor, "regressed",
                           comparison_failed(comparison), "total", change_json(&comparison->total),
                           "sites", sites),
                 out);
}
