"""Random graphs that are the same in every release and on every machine.

Python promises that a seed gives the same `random()` in every version. Its other methods and
NumPy's generators make no such promise, so nothing else is drawn from.
"""

import random
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from eqexp.errors import InputError
from eqexp.graphs.graph import Graph, check_size

MAX_PAIRED_VERTICES = 20_000  # where every pair is looked at

Pairs = Callable[[int, NDArray[np.int64]], NDArray[np.bool_]]


def gnp(n: int, probability: float, seed: int) -> Graph:
    """G(n, p): the pairs in order, each an edge if its draw is below p, as in networkx."""
    return blocks(n, 1, probability, 0.0, seed)


def blocks(n: int, count: int, inside: float, across: float, seed: int) -> Graph:
    """The stochastic block model. Vertex v is in block v mod `count`."""
    if (largest := max(inside, across)) > 1:
        raise InputError(f"a probability must be from 0 to 1, not {largest:g}")
    draws = iter(random.Random(seed).random, None)

    def are_joined(u: int, later: NDArray[np.int64]) -> NDArray[np.bool_]:
        chances = np.where((later - u) % count == 0, inside, across)
        return np.fromiter(draws, float, len(later)) < chances

    return _from_pairs(n, across + (inside - across) / count, are_joined)


def planted(n: int, colors: int, probability: float, seed: int) -> Graph:
    """G(n, p) without the edges inside the classes of an equitable coloring."""
    return blocks(n, colors, 0.0, probability, seed)


def geometric(n: int, radius: float, seed: int) -> Graph:
    """Points in the unit square, joined where they are at most `radius` apart."""
    _check_pairs(n)
    x, y = np.fromiter(iter(random.Random(seed).random, None), float, 2 * n).reshape(n, 2).T

    def are_joined(u: int, later: NDArray[np.int64]) -> NDArray[np.bool_]:
        across, up = x[later] - x[u], y[later] - y[u]
        return np.asarray(across * across + up * up <= radius * radius)

    r = min(radius, 1.0)
    return _from_pairs(n, np.pi * r**2 - 8 / 3 * r**3 + r**4 / 2, are_joined)


def power_law(n: int, links: int, seed: int) -> Graph:
    """Barabási and Albert's: each vertex joins `links` earlier ones, drawn by their degrees."""
    if links >= n:
        raise InputError(f"a vertex cannot have {links:,} links among {n:,} vertices")
    check_size(n, links * (n - links))
    draw = random.Random(seed).random
    ends = [end for v in range(links) for end in (v, links)]  # a star to begin with
    for v in range(links + 1, n):
        targets: set[int] = set()
        while len(targets) < links:
            targets.add(ends[int(draw() * len(ends))])
        ends += [end for target in sorted(targets) for end in (target, v)]
    return Graph.from_edges(n, ends)


def _check_pairs(n: int) -> None:
    if n > MAX_PAIRED_VERTICES:
        raise InputError(f"the graph has {n:,} vertices; its limit is {MAX_PAIRED_VERTICES:,}")


def _from_pairs(n: int, density: float, are_joined: Pairs) -> Graph:
    _check_pairs(n)
    check_size(n, round(density * n * (n - 1) / 2))
    later = [u + 1 + np.flatnonzero(are_joined(u, np.arange(u + 1, n))) for u in range(n)]
    earlier = np.repeat(np.arange(n), list(map(len, later)))
    return Graph.from_edges(n, np.column_stack([earlier, np.concatenate(later)]))
