/* Findings as text and as JSON. */
#include "cli/advice/advice.h"

#include "cli/model/document.h"
#include "cli/views/details.h"
#include "cli/views/sections.h"

enum {
    FINDINGS_SHOWN = 3,
    STEPS_SHOWN = 8,
    INDENT = 4,
};

static json_t *step_json(const struct order *order)
{
    return json_pack("{si so so}", "tid", order->tid, "held",
                     named_call_json(&order->held.call, order->held.address), "taken",
                     named_call_json(&order->taken.call, order->taken.address));
}

static json_t *finding_json(const struct finding *finding)
{
    json_t *evidence = json_array(), *cycle = json_array();
    for (size_t i = 0; i < finding->evidence_count; i++)
        json_array_append_new(evidence, json_string(finding->evidence[i]));
    for (size_t i = 0; i < finding->cycle_length; i++)
        json_array_append_new(cycle, step_json(finding->cycle[i]));
    return json_pack("{ss ss so so so so ss so}", "id", finding->id, "title", finding->title,
                     "site", ID_OF(finding->site), "lock", ID_OF(finding->lock), "cost_ns",
                     json_count(finding->cost_ns), "evidence", evidence, "change", finding->change,
                     "cycle", cycle);
}

json_t *advice_json(const struct profile *profile, const char *filter)
{
    struct advice advice = advice_for(profile, filter);
    json_t *findings = json_array();
    for (size_t i = 0; i < advice.count; i++)
        json_array_append_new(findings, finding_json(&advice.findings[i]));
    advice_free(&advice);
    return findings;
}

static void print_finding(FILE *out, const struct finding *finding)
{
    print_with_names(out, finding->cycle_length ? STYLE_BAD : STYLE_WARNING, INDENT / 2, "[%s] %s",
                     finding->id, finding->title);
    for (size_t i = 0; i < finding->evidence_count && i < STEPS_SHOWN; i++) {
        print_with_names(out, STYLE_PLAIN, INDENT, "%s", finding->evidence[i]);
        if (i < finding->cycle_length) {
            print_stack(out, "      first", finding->cycle[i]->held.call.stack);
            print_stack(out, "      then ", finding->cycle[i]->taken.call.stack);
        }
    }
    if (finding->evidence_count > STEPS_SHOWN)
        print_wrapped(out, STYLE_DIM, INDENT, "And %zu more steps, which --format json lists.",
                      finding->evidence_count - STEPS_SHOWN);
    print_wrapped(out, STYLE_GOOD, INDENT, "Fix: %s", finding->change);
}

static void print_section(struct report *report, const char *title, const struct finding *findings,
                          size_t count, size_t most)
{
    size_t shown = count < most ? count : most;
    if (shown > 0)
        print_title(report, title, shown, count);
    for (size_t i = 0; i < shown; i++) {
        if (i > 0)
            fputc('\n', report->out);
        print_finding(report->out, &findings[i]);
    }
}

static bool records_order(const struct profile *profile)
{
    for (size_t i = 0; i < profile->process_count; i++) {
        if (profile->processes[i]->records_order)
            return true;
    }
    return false;
}

void print_advice(FILE *out, const struct profile *profile, const struct view *view)
{
    struct report report = {.out = out, .profile = profile};
    struct advice advice = advice_for(profile, view->filter);
    size_t inversions = 0, most = view->top ? view->top : FINDINGS_SHOWN;
    while (inversions < advice.count && advice.findings[inversions].cycle_length > 0)
        inversions++;
    print_section(&report, "Lock order", advice.findings, inversions, most);
    if (inversions == 0 && !view->filter && records_order(profile))
        print_title(&report, "Lock order: no inversion was seen", 0, 0);
    if (advice.count > inversions)
        print_section(&report, "Advice", advice.findings + inversions, advice.count - inversions,
                      most);
    advice_free(&advice);
}
