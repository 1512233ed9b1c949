/* Cycles in a directed graph. Nothing recurses, since a profile can make a graph of any depth. */
#ifndef CLI_UTIL_GRAPH_H
#define CLI_UTIL_GRAPH_H

#include "cli/util/memory.h"

struct edge {
    size_t from, to; /* nodes are numbered from 0 */
    const void *label;
};

/* The edges must outlive the graph. */
struct graph *graph_new(const struct edge *edges, size_t edge_count);
void graph_free(struct graph *graph);

bool graph_is_on_cycle(const struct graph *graph, const struct edge *edge);
/*
 * The shortest cycle that starts with `edge`, which must be on one. Returns its length, and in
 * `labels` those of its edges, for the caller to free.
 */
size_t graph_cycle(struct graph *graph, const struct edge *edge, const void ***labels);

#endif
