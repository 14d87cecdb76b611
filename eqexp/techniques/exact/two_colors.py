"""Decide p = 2 at any size: each component has two sides, and a subset sum picks their colors."""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from eqexp.facts import Colored, Fact, Refuted
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import Board, Work, spend
from eqexp.techniques import Side, Technique
from eqexp.techniques.exact.odd_cycle import odd_cycle_certificate

CALL_COST, VERTEX_COST, EDGE_COST = 5e-4, 4e-7, 5e-8  # beyond the search for an odd cycle


def two_colors(board: Board) -> Work:
    if board.is_open(2):
        yield decide_two(board.graph)


def decide_two(graph: Graph) -> Fact:
    if cycle := odd_cycle_certificate(graph):
        return Refuted(1, 2, "two_colors", cycle)
    spend(CALL_COST + VERTEX_COST * graph.n + EDGE_COST * graph.m)
    # In the double cover, each side of a component is a component of its own.
    n, (u, v) = graph.n, graph.edges.T
    cover = coo_array((np.ones(2 * graph.m), (np.r_[u, v], np.r_[v, u] + n)), (2 * n, 2 * n))
    label = connected_components(cover, directed=False)[1]
    own, opposite = label[:n], label[n:]
    sizes = np.bincount(own, minlength=2 * n)
    is_larger = (sizes[own] > sizes[opposite]) | (
        (sizes[own] == sizes[opposite]) & (own < opposite)
    )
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
    bundles = [
        (value * len(bundle), bundle)
        for value, alike in places.items()
        for bit in range(len(alike).bit_length())
        if (bundle := alike[(1 << bit) - 1 : (2 << bit) - 1])
    ]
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


TWO_COLORS = Technique(name="two_colors", proves=Side.BOTH, work=two_colors, share=10.0)
