/*
 * Lock-order inversions: cycles in "asked for while holding".
 *
 * A reader does not keep a reader out. So each lock is two nodes, asked for exclusively and asked
 * for reading, and a read hold leads on from the first only.
 */
#include "cli/advice/rules.h"

#include "cli/util/graph.h"
#include "cli/util/map.h"
#include "cli/views/details.h"

#include <stdlib.h>

enum {
    MOST_INVERSIONS = 20
};

struct order_graph {
    struct map numbers; /* of the locks, from 1 */
    struct edge *edges;
    size_t edge_count;
};

static size_t node_of(struct order_graph *orders, const struct order *order,
                      const struct order_end *end, bool for_reading)
{
    const uint64_t key[] = {order->process->id, end->address, end->serial};
    uintptr_t *number = map_at(&orders->numbers, key, sizeof key);
    if (!*number)
        *number = orders->numbers.count;
    return 2 * (*number - 1) + for_reading;
}

static void add_edges(struct order_graph *orders, const struct order *order)
{
    size_t to = node_of(orders, order, &order->taken, order->taken.call.kind == STATS_READ);
    *APPEND(orders->edges, orders->edge_count) =
        (struct edge){node_of(orders, order, &order->held, false), to, order};
    if (order->held.call.kind != STATS_READ)
        *APPEND(orders->edges, orders->edge_count) =
            (struct edge){node_of(orders, order, &order->held, true), to, order};
}

/* Two lines that nest a thousand pairs of locks are one mistake. */
static uintptr_t *times_reported(struct map *reported, const struct order *order)
{
    const struct frame *key[] = {order->held.call.stack->place, order->taken.call.stack->place};
    return map_at(reported, key, sizeof key);
}

static bool keeps_end(const struct filter *filter, const struct order_end *end)
{
    return filter_keeps_place(filter, end->call.stack->place, end->call.kind) ||
           (end->call.origin && filter_keeps_text(filter, end->call.origin->lock->name));
}

static const char *end_phrase(struct adviser *adviser, const struct order_end *end)
{
    const char *lock = keep_phrase(adviser, brief_lock_at(&end->call, end->address));
    return PHRASE(adviser, "%s%s at %s", lock, end->call.kind == STATS_READ ? " for reading" : "",
                  keep_phrase(adviser, brief_place(end->call.stack->place)));
}

static void report_cycle(struct adviser *adviser, const void *const *steps, size_t length)
{
    struct finding *finding = add_finding(adviser, "lock-order", NULL, NULL, 0);
    for (size_t i = 0; i < length; i++) {
        const struct order *order = steps[i];
        *ARENA_APPEND(&adviser->advice.arena, finding->cycle, finding->cycle_length) = order;
        add_evidence(adviser, finding, "Thread %d took %s, and then %s.", order->tid,
                     end_phrase(adviser, &order->held), end_phrase(adviser, &order->taken));
    }
    finding->title = PHRASE(adviser, "%zu locks are taken in orders that can deadlock", length);
    finding->change = "Choose one order for these locks and keep to it everywhere; for locks of "
                      "one type, go by address.";
}

void advise_lock_order(struct adviser *adviser)
{
    struct order_graph orders = {0};
    for (size_t i = 0; i < adviser->profile->order_count; i++)
        add_edges(&orders, adviser->profile->orders[i]);
    struct graph *graph = graph_new(orders.edges, orders.edge_count);
    struct map reported = {0};
    for (size_t i = 0, found = 0; i < orders.edge_count && found < MOST_INVERSIONS; i++) {
        const struct order *order = orders.edges[i].label;
        if (!graph_is_on_cycle(graph, &orders.edges[i]) || *times_reported(&reported, order) ||
            !(keeps_end(&adviser->filter, &order->held) ||
              keeps_end(&adviser->filter, &order->taken)))
            continue;
        const void **steps;
        size_t length = graph_cycle(graph, &orders.edges[i], &steps);
        for (size_t j = 0; j < length; j++)
            ++*times_reported(&reported, steps[j]);
        report_cycle(adviser, steps, length);
        free(steps);
        found++;
    }
    map_free(&reported);
    graph_free(graph);
    free(orders.edges);
    map_free(&orders.numbers);
}
