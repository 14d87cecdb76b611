"""Pricing for the set-partition LP: which classes of one size are heavy under given weights?"""

from collections.abc import Generator
from typing import Protocol

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import pack
from eqexp.kernels.jit import Array
from eqexp.kernels.orders import adjacency_lists
from eqexp.kernels.random import random_state
from eqexp.search import pause, spend, steps_in_slice
from eqexp.techniques.classes.pricing_kernel import branch_and_bound, heavy_listed_sets
from eqexp.techniques.classes.pricing_tabu import heavy_sets

TABU_MOVES, DECAY = 60, 0.97  # the defaults of partition_lp
CALL_COST = 3e-5
SCAN_COST = 2e-9  # for each vertex of a listed set
MOVE_COST, MOVE_VERTEX_COST, MOVE_EDGE_COST = 9e-8, 3e-10, 7e-10
PAIR_COST, BRANCHING_COST = 5e-9, 7e-10

Priced = tuple[int | None, Array]  # the greatest weight (None: no such set), and heavy sets


class Pricer(Protocol):
    def estimate(self, weights: Array) -> Priced:
        """Quick, and perhaps short of the greatest weight."""

    def solve(self, weights: Array, reached: int | None) -> Generator[None, None, Priced]:
        """Exact. `reached` is the weight of a set that is known to exist."""


def scan(sets: Array, weights: Array, above: int) -> tuple[int, Array]:
    """The greatest weight of a listed set (-1 if none), and varied sets heavier than `above`."""
    heaviest, rows = heavy_listed_sets(sets, weights, above)
    spend(CALL_COST + SCAN_COST * sets.size)
    return heaviest, sets[rows]


class ListPricer:
    """Scans a complete list of the stable sets: the choice for dense graphs."""

    def __init__(self, sets: Array) -> None:
        self._sets = sets

    def estimate(self, weights: Array) -> Priced:
        heaviest, sets = scan(self._sets, weights, -1)
        return (None if heaviest < 0 else heaviest), sets

    def solve(self, weights: Array, reached: int | None) -> Generator[None, None, Priced]:
        yield from pause()
        return self.estimate(weights)


class SearchPricer:
    """Tabu search, backed by branch and bound: for graphs with too many stable sets to list."""

    def __init__(
        self,
        graph: Graph,
        size: int,
        searches: int,
        rng: np.random.Generator,
        moves: int = TABU_MOVES,
        decay: float = DECAY,
    ) -> None:
        self._graph, self._size, self._searches = graph, size, searches
        self._moves, self._decay, self._rng = 3 * size + moves, decay, random_state(rng)

    def estimate(self, weights: Array) -> Priced:
        sets = np.empty((self._searches, self._size), np.uint32)
        lists = adjacency_lists(self._graph)
        is_found, edges = heavy_sets(
            *lists, weights.astype(np.float64), sets, self._moves, self._decay, self._rng
        )
        move_cost = MOVE_COST + MOVE_VERTEX_COST * self._graph.n
        spend(CALL_COST + self._searches * self._moves * move_cost + MOVE_EDGE_COST * edges)
        sets = sets[is_found]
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
        yield from pause(4 * CALL_COST + PAIR_COST * graph.n**2)
        budget = steps_in_slice(BRANCHING_COST)
        while progress[0] >= 0:
            steps = branch_and_bound(
                rows, weights[order], candidates, scratch, chosen, best, progress, budget
            )
            yield from pause(BRANCHING_COST * steps)
        if progress[1] == floor:
            return reached, np.empty((0, size), np.uint32)
        return int(progress[1]), order[best].astype(np.uint32)[None, :]
