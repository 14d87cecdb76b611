"""Greedy proper colorings with classes of any size: Brélaz's DSATUR, and first fit."""

import numpy as np

from eqexp._util.work_meter import CALL_COST
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, inlined, kernel, signed
from eqexp.kernels.orders import adjacency_lists, cache_factor, core_order
from eqexp.search import spend

MAX_DSATUR_EDGES = 10_000_000  # beyond this, its queue takes many seconds

VERTEX_COST, EDGE_COST = 1.4e-7, 2.6e-8


def greedy_coloring(graph: Graph) -> Array:
    """Return a proper coloring, numbered from 0: by DSATUR, or by first fit on a huge graph."""
    if graph.m > MAX_DSATUR_EDGES:
        return first_fit(graph)
    _spend_on(graph)
    return _dsatur(
        *adjacency_lists(graph), graph.degrees.copy(), np.argsort(-graph.degrees, kind="stable")
    )


def first_fit(graph: Graph) -> Array:
    """Return the coloring in which each vertex, densest core first, takes its first free class."""
    _spend_on(graph)
    return _first_fit(*adjacency_lists(graph), core_order(graph)[0])


def _spend_on(graph: Graph) -> None:
    spend(CALL_COST + (VERTEX_COST * graph.n + EDGE_COST * graph.m) * cache_factor(graph.n))


@kernel
def _dsatur(starts: Array, targets: Array, priority: Array, heap: Array) -> Array:
    """Next comes the vertex that sees the most colors, then the most uncolored neighbors."""
    n = len(priority)
    color, place, blocked_for = np.full(n, -1, np.int32), np.empty(n, np.int64), np.full(n + 1, -1)
    sees = np.zeros(len(targets), np.bool_)  # [starts[u] + c], for c below the degree of u
    for i in range(n):
        place[heap[i]] = i
    for left in range(n - 1, -1, -1):
        v, heap[0] = heap[0], heap[left]
        _sift(heap, place, priority, 0, left)
        for u in targets[starts[v] : starts[v + 1]]:
            blocked_for[color[u]] = v
        c = 0
        while blocked_for[c] == v:
            c += 1
        color[v] = c
        for u in targets[starts[v] : starts[v + 1]]:
            if color[u] < 0:
                cell = signed(starts[u]) + c
                is_tracked = cell < signed(starts[u + 1])
                priority[u] += -1 if is_tracked and sees[cell] else n - 1
                if is_tracked:
                    sees[cell] = True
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
def _first_fit(starts: Array, targets: Array, order: Array) -> Array:
    color = np.full(len(order), -1, np.int32)
    blocked_for = np.full(len(order) + 1, -1)
    for v in order:
        for u in targets[starts[v] : starts[v + 1]]:
            blocked_for[color[u]] = v
        c = 0
        while blocked_for[c] == v:
            c += 1
        color[v] = c
    return color
