"""Bron and Kerbosch's listing of maximal cliques, with Tomita's pivot, on bitsets."""

from collections.abc import Generator

import numpy as np

from eqexp._util.work_meter import pause, scan_work, steps_in_slice
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, count_bits, lowest, pack, unpack, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined

WORD_COST = 1e-9
CLIQUE, CANDIDATES, EXCLUDED, BRANCHES = range(4)  # the bitsets of a node
DEPTH, FOUND = range(2)


def maximal_cliques(graph: Graph, limit: int) -> Generator[None, None, Array]:
    """Return a row of flags for each maximal clique, or for the first `limit` of them."""
    adjacent = pack(graph.adjacency())
    stack = np.zeros((graph.max_degree + 2, 4, adjacent.shape[1]), np.uint64)
    stack[0, CANDIDATES] = stack[0, BRANCHES] = pack(np.ones((1, graph.n), np.bool_))
    found, progress = np.empty((limit, adjacent.shape[1]), np.uint64), np.zeros(2, np.int64)
    yield from pause(scan_work(graph.edges.size))
    while progress[DEPTH] >= 0 and progress[FOUND] < limit:
        words = _list(adjacent, stack, found, progress, steps_in_slice(WORD_COST))
        yield from pause(WORD_COST * words)
    return unpack(found[: progress[FOUND]], graph.n)


@hot_loop
def _list(adjacent: Array, stack: Array, found: Array, progress: Array, budget: int) -> int:
    """Go on for about so many words, and count them."""
    depth, words, steps = progress[DEPTH], adjacent.shape[1], 0
    while depth >= 0 and progress[FOUND] < len(found) and steps < budget:
        node, w = stack[depth], 0
        while w < words and not node[BRANCHES, w]:
            w += 1
        if w == words:
            depth -= 1
            continue
        v, child = (w << 6) + lowest(node[BRANCHES, w]), stack[depth + 1]
        for i in range(words):
            child[CLIQUE, i] = node[CLIQUE, i]
            child[CANDIDATES, i] = node[CANDIDATES, i] & adjacent[v, i]
            child[EXCLUDED, i] = node[EXCLUDED, i] & adjacent[v, i]
        child[CLIQUE, w] |= bit(v)
        for row in (BRANCHES, CANDIDATES, EXCLUDED):
            node[row, w] ^= bit(v)
        pivot, rivals = _pivot(adjacent, child)
        steps += (rivals + 8) * (words + 4)
        if pivot < 0:
            for i in range(words):
                found[progress[FOUND], i] = child[CLIQUE, i]
            progress[FOUND] += 1
        else:
            for i in range(words):
                child[BRANCHES, i] = child[CANDIDATES, i] & ~adjacent[pivot, i]
            depth += 1
    progress[DEPTH] = depth
    return steps


@inlined
def _pivot(adjacent: Array, node: Array) -> tuple[int, int]:
    """The vertex that sees the most candidates, or -1 at a maximal clique, and how many vied."""
    pivot, most, rivals = -1, -1, 0
    for w in range(node.shape[1]):
        word = node[CANDIDATES, w] | node[EXCLUDED, w]
        while word:
            u, word, seen = (w << 6) + lowest(word), without_lowest(word), 0
            for i in range(node.shape[1]):
                seen += count_bits(node[CANDIDATES, i] & adjacent[u, i])
            if seen > most:
                pivot, most = u, seen
            rivals += 1
    return pivot, rivals
