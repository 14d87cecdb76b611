"""Constructive heuristics: a greedy proper coloring, spread over more classes until it is even."""

import time

import numpy as np

from eqexp.facts import Colored
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, kernel
from eqexp.kernels.orders import adjacency_lists, core_order
from eqexp.techniques.local.rebalance import rebalance
from eqexp.techniques.rehearsal import sample

MAX_DSATUR_VERTICES = 6_000  # DSATUR takes quadratic time here


def greedy_coloring(graph: Graph) -> Array:
    """A proper coloring with few classes, numbered from 0, of any sizes."""
    if graph.n > MAX_DSATUR_VERTICES:
        return first_fit(graph)
    return _dsatur(*adjacency_lists(graph), graph.degrees.copy(), graph.max_degree)


def first_fit(graph: Graph) -> Array:
    """Each vertex, densest core first, takes the first class that admits it."""
    return _first_fit(*adjacency_lists(graph), core_order(graph)[0])


def quick_coloring(graph: Graph, seed: int = 0, seconds: float = 1.0) -> Colored:
    """An equitable coloring of any graph. Past `seconds` it takes longer strides in p."""
    rng = np.random.default_rng(seed)
    hurry_at = time.monotonic() + seconds
    color = greedy_coloring(graph)
    p = fewest = int(color.max()) + 1
    always_enough = graph.max_degree + 1
    while not rebalance(graph, color, p, rng, rounds=20 if p == always_enough else 1):
        stride = p if time.monotonic() > hurry_at else 1 + (p - fewest) // 3
        p = min(p + stride, always_enough if p < always_enough else graph.n)
        if p == graph.n:
            return Colored.from_classes(np.arange(p), "greedy")
    return Colored.from_classes(color, "greedy")


def warm_up() -> None:
    quick_coloring(sample())
    first_fit(sample())
    quick_coloring(Graph.from_edges(5, [(0, v) for v in range(1, 5)]))  # hard to even out


@kernel
def _dsatur(starts: Array, targets: Array, priority: Array, max_degree: int) -> Array:
    n = len(priority)
    color = np.full(n, -1, np.int32)
    taken = np.zeros((max_degree + 1, n), np.bool_)
    for _ in range(n):
        v = priority.argmax()
        c = 0
        while taken[c, v]:
            c += 1
        color[v], priority[v] = c, -1
        for u in targets[starts[v] : starts[v + 1]]:
            if color[u] < 0:
                priority[u] += -1 if taken[c, u] else n - 1
                taken[c, u] = True
    return color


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
