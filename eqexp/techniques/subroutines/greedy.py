"""Greedy proper colorings with classes of any size, by Brélaz's DSATUR."""

import numpy as np

from eqexp._util.work_meter import CALL_COST
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, lowest
from eqexp.kernels.jit import Array, inlined, kernel, signed
from eqexp.kernels.orders import adjacency_lists, cache_factor
from eqexp.search import spend

MAX_HEAP_VERTICES, MAX_HEAP_EDGES = 10_000, 10_000_000
LEVELS = 5  # of a tree of 64-bit words, with room for a bit for each vertex and each arc

VERTEX_COST, EDGE_COST = 1.4e-7, 2.6e-8
STATIC_VERTEX_COST, STATIC_EDGE_COST = 2e-8, 2e-8


def greedy_coloring(graph: Graph) -> Array:
    """Return a proper coloring, numbered from 0. Next comes the vertex that sees the most colors.

    A tie goes to the one with the most uncolored neighbors, or on a large graph the most neighbors.
    """
    if graph.n > MAX_HEAP_VERTICES or graph.m > MAX_HEAP_EDGES:
        return static_dsatur(graph)
    spend(CALL_COST + (VERTEX_COST * graph.n + EDGE_COST * graph.m) * cache_factor(graph.n))
    return _dsatur(*adjacency_lists(graph), graph.degrees.copy(), _by_degree(graph))


def static_dsatur(graph: Graph) -> Array:
    """Return the coloring of DSATUR with ties broken by degree, which takes linear time.

    On nearly regular graphs it needs a few more colors.
    """
    spend(CALL_COST + STATIC_VERTEX_COST * graph.n + STATIC_EDGE_COST * graph.m)
    can_see = np.cumsum(np.bincount(graph.degrees)[::-1])  # the vertices of each degree or more
    first_key = (np.cumsum(can_see) - can_see)[::-1].copy()
    return _static_dsatur(*adjacency_lists(graph), _by_degree(graph), first_key)


def _by_degree(graph: Graph) -> Array:
    top = graph.max_degree  # NumPy sorts short integers in linear time
    return np.argsort((top - graph.degrees).astype(np.min_scalar_type(top)), kind="stable")


@kernel
def _dsatur(starts: Array, targets: Array, priority: Array, heap: Array) -> Array:
    n = len(priority)
    color, place, blocked_for = np.full(n, -1, np.int32), np.empty(n, np.int64), np.full(n + 1, -1)
    sees = np.zeros(len(targets), np.bool_)
    for i in range(n):
        place[heap[i]] = i
    for left in range(n - 1, -1, -1):
        v, heap[0] = heap[0], heap[left]
        _sift(heap, place, priority, 0, left)
        c = color[v] = _first_free(starts, targets, color, blocked_for, v)
        for u in targets[starts[v] : starts[v + 1]]:
            if color[u] < 0:
                priority[u] += n - 1 if _is_new(starts, sees, u, c) else -1
                _sift(heap, place, priority, place[u], left)
    return color


@inlined
def _sift(heap: Array, place: Array, priority: Array, i: int, length: int) -> None:
    """Move the vertex at place i up or down to where it belongs."""
    v = heap[i]
    while True:
        other, child = (i - 1) >> 1, 2 * i + 1
        if i == 0 or priority[heap[other]] >= priority[v]:
            other = child + (
                child + 1 < length and priority[heap[child + 1]] > priority[heap[child]]
            )
            if other >= length or priority[heap[other]] <= priority[v]:
                break
        heap[i] = heap[other]
        place[heap[i]], i = i, other
    heap[i], place[v] = v, i


@kernel
def _static_dsatur(starts: Array, targets: Array, order: Array, first_key: Array) -> Array:
    """The least key is next. Vertex order[i] has first_key[s] + i while it sees s colors."""
    n = len(order)
    color, blocked_for = np.full(n, -1, np.int32), np.full(len(first_key) + 1, -1)
    rank, seen, sees = (
        np.empty(n, np.int32),
        np.zeros(n, np.int32),
        np.zeros(len(targets), np.bool_),
    )
    keys = np.zeros((LEVELS, (n + len(targets)) // 64 + 1), np.uint64)
    for i in range(n):
        rank[order[i]] = i
        _flip(keys, first_key[0] + i)
    most = 0  # no uncolored vertex sees more colors
    for _ in range(n):
        key = 0
        for level in range(LEVELS - 1, -1, -1):
            key = key << 6 | lowest(keys[level, key])
        _flip(keys, key)
        while most and key >= first_key[most - 1]:
            most -= 1
        v = order[key - first_key[most]]
        c = color[v] = _first_free(starts, targets, color, blocked_for, v)
        for u in targets[starts[v] : starts[v + 1]]:
            if color[u] < 0 and _is_new(starts, sees, u, c):
                _flip(keys, first_key[seen[u]] + rank[u])
                seen[u] += 1
                _flip(keys, first_key[seen[u]] + rank[u])
                most = max(most, seen[u])
    return color


@inlined
def _flip(keys: Array, key: int) -> None:
    """Add or remove a key. Above level 0, a bit says whether a word of the level below has any."""
    for level in range(LEVELS):
        before = keys[level, key >> 6]
        keys[level, key >> 6] = after = before ^ bit(key)
        if before and after:
            break
        key >>= 6


@inlined
def _first_free(starts: Array, targets: Array, color: Array, blocked_for: Array, v: int) -> int:
    for u in targets[starts[v] : starts[v + 1]]:
        blocked_for[color[u]] = v
    c = 0
    while blocked_for[c] == v:
        c += 1
    return c


@inlined
def _is_new(starts: Array, sees: Array, u: int, c: int) -> bool:
    """Note that u sees color c. A color from its degree on has no cell, and counts as new."""
    cell = signed(starts[u]) + c
    if cell >= signed(starts[u + 1]):
        return True
    is_new, sees[cell] = not sees[cell], True
    return is_new
