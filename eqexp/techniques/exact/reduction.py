"""Vertices that cannot matter to ordinary p-colorability. They do matter to equity."""

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, pack
from eqexp.kernels.jit import Array, kernel
from eqexp.kernels.orders import adjacency_lists
from eqexp.search import spend

# The work of one of each.
CALL_COST, PAIR_COST, EDGE_COST, WORD_COST, COLORING_COST = 1e-4, 5e-10, 3e-8, 1e-9, 4e-5


def removable(graph: Graph, p: int, protected: list[int]) -> Array:
    """Vertices in an order of removal: each has fewer than p neighbors left, or is dominated."""
    fixed = np.isin(np.arange(graph.n), protected)
    everyone = pack(np.ones((1, graph.n), np.bool_))[0]
    rows = pack(graph.adjacency())
    removed, words = _remove(
        *adjacency_lists(graph), rows, everyone, graph.degrees.copy(), fixed, p
    )
    spend(CALL_COST + PAIR_COST * graph.n**2 + EDGE_COST * graph.m + WORD_COST * words)
    return removed


def color_removed(graph: Graph, color: Array, removed: Array, p: int) -> None:
    """Extend a proper coloring of the rest, in place, to the removed vertices (color -1)."""
    spend(COLORING_COST * len(removed))
    for v in removed[::-1]:
        color[v] = np.setdiff1d(np.arange(p), color[graph.neighbors(v)])[0]


@kernel
def _remove(
    starts: Array, targets: Array, rows: Array, alive: Array, degree: Array, fixed: Array, p: int
) -> tuple[Array, int]:
    """The removed vertices, and how many words were read."""
    removed, count, before, words = np.empty(len(degree), np.int64), 0, -1, 0
    dominators = np.empty(len(alive), np.uint64)
    while count > before:
        before = count
        for v in range(len(degree)):
            if fixed[v] or not alive[v >> 6] & bit(v):
                continue
            words += (degree[v] + 2) * len(alive)
            # A vertex adjacent to all of v's neighbors can lend v its color.
            for w in range(len(alive)):
                dominators[w] = alive[w]
            dominators[v >> 6] ^= bit(v)
            for u in targets[starts[v] : starts[v + 1]]:
                if alive[u >> 6] & bit(u):
                    for w in range(len(alive)):
                        dominators[w] &= rows[u, w]
            if degree[v] < p or dominators.any():
                alive[v >> 6] ^= bit(v)
                removed[count] = v
                count += 1
                for u in targets[starts[v] : starts[v + 1]]:
                    degree[u] -= 1
    return removed[:count], words
