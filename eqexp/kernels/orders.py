"""Adjacency lists and vertex orders in the form that kernels want."""

import numpy as np

from eqexp._util.work_meter import CALL_COST, spend
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, kernel

PEEL_COST = 1e-8  # for each vertex and edge


def adjacency_lists(graph: Graph) -> tuple[Array, Array]:
    """Return `graph.csr` unsigned, so that Numba skips its check for negative indices."""
    starts, targets = graph.csr
    return starts.view(np.uint64), targets.view(np.uint32)


def core_order(graph: Graph) -> tuple[Array, Array]:
    """Return a degeneracy order, densest core first, and each vertex's core number.

    No vertex has more neighbors before it in the order than its core number.
    """
    spend(CALL_COST + PEEL_COST * (graph.n + graph.m))
    return _peel(*adjacency_lists(graph), graph.degrees.copy())


@kernel
def _peel(starts: Array, targets: Array, degree: Array) -> tuple[Array, Array]:
    """Remove a vertex of least degree again and again, with one linked list per degree."""
    n = len(degree)
    first = np.full(n + 1, -1)
    entry_vertex = np.empty(n + len(targets) // 2, np.int32)
    entry_next = np.empty(len(entry_vertex), np.int32)
    for v in range(n):
        entry_vertex[v], entry_next[v] = v, first[degree[v]]
        first[degree[v]] = v
    order, core = np.empty(n, np.int64), np.full(n, -1)
    entries, left, least, level = n, n, 0, 0
    while left:
        entry = first[least]
        if entry < 0:
            least += 1
            continue
        first[least] = entry_next[entry]
        v = entry_vertex[entry]
        if core[v] >= 0:
            continue
        level = max(level, least)
        left -= 1
        order[left], core[v] = v, level
        for u in targets[starts[v] : starts[v + 1]]:
            if core[u] < 0:
                degree[u] -= 1
                entry_vertex[entries], entry_next[entries] = u, first[degree[u]]
                first[degree[u]] = entries
                entries += 1
        least = max(0, least - 1)
    return order, core


def cache_factor(size: int, cached: int = 100_000) -> float:
    """Return how much more a step to a neighbor costs as an array outgrows the processor's cache.

    About `cached` entries fit in it.
    """
    return 1 + 5 * size / (size + cached)
