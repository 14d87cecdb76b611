"""An odd cycle, as the Mycielskian of K₂ that it is: the proof that two colors are too few."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from eqexp.facts import Certificate, mycielski_certificate
from eqexp.graphs.graph import Graph
from eqexp.search import spend

CALL_COST, VERTEX_COST, EDGE_COST = 4e-4, 3e-7, 5e-8


def odd_cycle_certificate(graph: Graph) -> Certificate | None:
    """None if the graph is bipartite."""
    spend(CALL_COST + VERTEX_COST * graph.n + EDGE_COST * graph.m)
    starts, targets = graph.csr
    arcs = csr_array((np.ones(len(targets)), targets, starts), shape=(graph.n, graph.n))
    _, roots = np.unique(connected_components(arcs)[1], return_index=True)
    depth, parent, _ = dijkstra(arcs, indices=roots, min_only=True, return_predecessors=True)
    level_edges = graph.edges[depth[graph.edges[:, 0]] == depth[graph.edges[:, 1]]]
    if not len(level_edges):
        return None
    # The edge is layer 0. Its ends climb the search tree, crossing sides, and meet at the apex.
    left, right = level_edges[depth[level_edges[:, 0]].argmin()]
    image = []
    while left != right:
        image += [left, right]
        left, right = parent[right], parent[left]
    return mycielski_certificate([len(image) // 2], [*image, left])
