"""Pricing for the set-partition LP: which classes of one size are heavy under given weights?"""

from collections.abc import Generator
from typing import Protocol

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.kernels.orders import adjacency_lists
from eqexp.kernels.random import random_state
from eqexp.techniques.classes.pricing_kernel import branch_and_bound, heavy_listed_sets
from eqexp.techniques.classes.pricing_tabu import heavy_sets

Priced = tuple[int | None, Array]  # the greatest weight (None: no such set), and heavy sets


class Pricer(Protocol):
    def estimate(self, weights: Array) -> Priced:
        """Quick, and perhaps short of the greatest weight."""

    def solve(self, weights: Array, reached: int | None) -> Generator[None, None, Priced]:
        """Exact. `reached` is the weight of a set that is known to exist."""


class ListPricer:
    """Scans a complete list of the stable sets: the choice for dense graphs."""

    def __init__(self, sets: Array) -> None:
        self._sets = sets

    def estimate(self, weights: Array) -> Priced:
        heaviest, rows = heavy_listed_sets(self._sets, weights, -1)
        return (None if heaviest < 0 else heaviest), self._sets[rows]

    def solve(self, weights: Array, reached: int | None) -> Generator[None, None, Priced]:
        yield
        return self.estimate(weights)


class SearchPricer:
    """Tabu search, backed by branch and bound: for graphs with too many stable sets to list."""

    def __init__(self, graph: Graph, size: int, searches: int, rng: np.random.Generator) -> None:
        self._graph, self._size, self._searches = graph, size, searches
        self._rng = random_state(rng)

    def estimate(self, weights: Array) -> Priced:
        sets = np.empty((self._searches, self._size), np.uint32)
        lists = adjacency_lists(self._graph)
        sets = sets[heavy_sets(*lists, weights.astype(np.float64), sets, self._rng) >= 0]
        return (int(weights[sets].sum(axis=1).max()) if len(sets) else None), sets

    def solve(self, weights: Array, reached: int | None) -> Generator[None, None, Priced]:
        graph, size = self._graph, self._size
        order = np.lexsort((graph.degrees, -weights))
        rows = pack(graph.adjacency()[np.ix_(order, order)])
        candidates = np.zeros((size + 1, rows.shape[1]), np.uint64)
        candidates[0] = pack(np.ones((1, graph.n), np.bool_))
        scratch = np.empty((2, rows.shape[1]), np.uint64)
        chosen, best = np.empty((2, size), np.int64)
        floor = -1 if reached is None else reached
        progress = np.array([0, floor])
        while progress[0] >= 0:
            branch_and_bound(
                rows, weights[order], candidates, scratch, chosen, best, progress, 10**5
            )
            yield
        if progress[1] == floor:
            return reached, np.empty((0, size), np.uint32)
        return int(progress[1]), order[best].astype(np.uint32)[None, :]
