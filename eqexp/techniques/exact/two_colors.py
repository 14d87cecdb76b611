"""`two_colors`: decide p = 2 at any size, by a test for bipartiteness and a subset sum.

An odd cycle refutes 2. Otherwise each component has two sides, and the only choice is which side
gets which color. So an equitable coloring exists exactly if the differences between the sides can
be split evenly, which the usual dynamic program decides in a bitset.
"""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from eqexp._util.work_meter import sort_work
from eqexp.facts import Certificate, Colored, Fact, Refuted, mycielski_certificate
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import Board, Work, spend
from eqexp.techniques import Side, Technique


def two_colors(board: Board) -> Work:
    """Decide p = 2 if it is open."""
    if board.is_open(2):
        yield decide_two(board.graph)


def decide_two(graph: Graph) -> Fact:
    """Return an equitable 2-coloring, or the refutation of p ≤ 2."""
    if cycle := odd_cycle_certificate(graph):
        return Refuted(1, 2, "two_colors", cycle)
    spend(sort_work(graph.n + graph.m))
    # In the double cover, each side of a component is a component of its own.
    n, (u, v) = graph.n, graph.edges.T
    cover = coo_array((np.ones(2 * graph.m), (np.r_[u, v], np.r_[v, u] + n)), (2 * n, 2 * n))
    label = connected_components(cover, directed=False)[1]
    own, opposite = label[:n], label[n:]
    sizes = np.bincount(own, minlength=2 * n)
    wins_tie = (sizes[own] == sizes[opposite]) & (own < opposite)
    is_larger = (sizes[own] > sizes[opposite]) | wins_tie
    component = np.where(is_larger, own, opposite)
    surplus = np.zeros(2 * n, np.int64)
    surplus[component] = np.abs(sizes[own] - sizes[opposite])
    turned = _subset_summing_to(surplus, int(surplus.sum()) // 2)
    if turned is None:
        return Refuted(1, 2, "two_colors", {"type": "bipartition"})
    return Colored.from_classes(is_larger ^ turned[component], "two_colors")


def _subset_summing_to(values: Array, target: int) -> Array | None:
    """Equal values go in bundles of 1, 2, 4, …, which leaves about √n bundles."""
    places = defaultdict(list)
    for place in np.flatnonzero(values).tolist():
        places[int(values[place])].append(place)
    bundles = []
    for value, alike in places.items():
        for bit in range(len(alike).bit_length()):
            bundle = alike[(1 << bit) - 1 : (2 << bit) - 1]
            bundles.append((value * len(bundle), bundle))
    reachable, mask = [1], (2 << target) - 1  # bit s: some of the first bundles sum to s
    for total, _ in bundles:
        reachable.append((reachable[-1] | reachable[-1] << total) & mask)
    if not reachable.pop() >> target:
        return None
    taken = np.zeros(len(values), np.bool_)
    for total, bundle in reversed(bundles):
        if not reachable.pop() >> target & 1:
            taken[bundle], target = True, target - total
    return taken


def odd_cycle_certificate(graph: Graph) -> Certificate | None:
    """Return an odd cycle, as the Mycielskian of K₂ that it is, or None if there is none."""
    spend(sort_work(graph.n + graph.m))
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


TWO_COLORS = Technique(name="two_colors", proves=Side.BOTH, work=two_colors, share=10.0)
