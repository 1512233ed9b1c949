#include "cli/util/graph.h"

#include <stdlib.h>

enum direction {
    FORWARD,
    BACKWARD,
    DIRECTIONS
};

/* An edge in the list of those that leave a node, or that arrive at it. */
struct link {
    const struct edge *edge;
    const struct link *next;
};

struct node {
    const struct link *links[DIRECTIONS];
    size_t component; /* shared by the nodes that can all reach each other; 0 until known */
    size_t search;    /* the last one that reached this node */
    const struct edge *reached_by;
};

struct graph {
    struct node *nodes;
    size_t node_count;
    size_t *pending; /* the stack or queue of a search */
    size_t searches;
    struct arena arena;
};

static void add_link(struct graph *graph, size_t node, enum direction direction,
                     const struct edge *edge)
{
    const struct link **first = &graph->nodes[node].links[direction];
    *first = arena_copy(&graph->arena, &(struct link){edge, *first}, sizeof(struct link));
}

/* The nodes, in the order in which a depth-first search is done with them. */
static const size_t *finishing_order(struct graph *graph)
{
    size_t *order = arena_alloc(&graph->arena, graph->node_count, sizeof *order);
    const struct link **untried = xcalloc(graph->node_count, sizeof(const struct link *));
    for (size_t i = 0; i < graph->node_count; i++)
        untried[i] = graph->nodes[i].links[FORWARD];
    size_t finished = 0, depth = 0, search = ++graph->searches;
    for (size_t root = 0; root < graph->node_count; root++) {
        for (size_t next = root; depth > 0 || graph->nodes[next].search != search;) {
            if (graph->nodes[next].search != search) {
                graph->nodes[next].search = search;
                graph->pending[depth++] = next;
            }
            const struct link **link = &untried[graph->pending[depth - 1]];
            if (*link) {
                next = (*link)->edge->to;
                *link = (*link)->next;
            } else {
                order[finished++] = graph->pending[--depth];
            }
        }
    }
    free(untried);
    return order;
}

static void claim_component(struct graph *graph, size_t root)
{
    size_t depth = 0;
    graph->nodes[root].component = root + 1;
    graph->pending[depth++] = root;
    while (depth > 0) {
        const struct node *node = &graph->nodes[graph->pending[--depth]];
        for (const struct link *link = node->links[BACKWARD]; link; link = link->next) {
            if (!graph->nodes[link->edge->from].component) {
                graph->nodes[link->edge->from].component = root + 1;
                graph->pending[depth++] = link->edge->from;
            }
        }
    }
}

/* Kosaraju's algorithm. */
static void find_components(struct graph *graph)
{
    const size_t *order = finishing_order(graph);
    for (size_t i = graph->node_count; i-- > 0;) {
        if (!graph->nodes[order[i]].component)
            claim_component(graph, order[i]);
    }
}

struct graph *graph_new(const struct edge *edges, size_t edge_count)
{
    struct graph *graph = xcalloc(1, sizeof *graph);
    for (size_t i = 0; i < edge_count; i++) {
        size_t last = edges[i].from > edges[i].to ? edges[i].from : edges[i].to;
        graph->node_count = last < graph->node_count ? graph->node_count : last + 1;
    }
    graph->nodes = arena_alloc(&graph->arena, graph->node_count, sizeof *graph->nodes);
    graph->pending = arena_alloc(&graph->arena, graph->node_count, sizeof *graph->pending);
    for (size_t i = edge_count; i-- > 0;) {
        add_link(graph, edges[i].from, FORWARD, &edges[i]);
        add_link(graph, edges[i].to, BACKWARD, &edges[i]);
    }
    find_components(graph);
    return graph;
}

void graph_free(struct graph *graph)
{
    arena_free(&graph->arena);
    free(graph);
}

bool graph_is_on_cycle(const struct graph *graph, const struct edge *edge)
{
    return graph->nodes[edge->from].component == graph->nodes[edge->to].component;
}

/* Breadth first, until `reached_by` leads from the edge's start back to its end. */
static void search_way_back(struct graph *graph, const struct edge *edge)
{
    size_t search = ++graph->searches, queued = 0;
    graph->nodes[edge->to].search = search;
    graph->pending[queued++] = edge->to;
    for (size_t i = 0; i < queued && graph->nodes[edge->from].search != search; i++) {
        const struct node *node = &graph->nodes[graph->pending[i]];
        for (const struct link *link = node->links[FORWARD]; link; link = link->next) {
            struct node *next = &graph->nodes[link->edge->to];
            if (next->search != search && next->component == node->component) {
                next->search = search;
                next->reached_by = link->edge;
                graph->pending[queued++] = link->edge->to;
            }
        }
    }
}

size_t graph_cycle(struct graph *graph, const struct edge *edge, const void ***labels)
{
    search_way_back(graph, edge);
    size_t length = 1;
    for (size_t at = edge->from; at != edge->to; at = graph->nodes[at].reached_by->from)
        length++;
    *labels = xcalloc(length, sizeof **labels);
    (*labels)[0] = edge->label;
    for (size_t i = length, at = edge->from; --i > 0; at = graph->nodes[at].reached_by->from)
        (*labels)[i] = graph->nodes[at].reached_by->label;
    return length;
}
