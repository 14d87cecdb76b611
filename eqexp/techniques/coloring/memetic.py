"""`memetic`: Moalic and Gondran's HEAD, a memetic search with two parents.

Each generation crosses the parents both ways, by Galinier and Hao's greedy partition crossover
(GPX), and improves the children, which replace them. The best coloring of one cycle of generations
returns as a parent a cycle later, to keep diversity.

Here the crossover cuts each class down to its equitable size, and the search of `tabu` improves the
children, so a child of cost 0 is proper and equitable. When the parents meet, it starts afresh with
longer searches.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import CALL_COST
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, kernel
from eqexp.kernels.random import below
from eqexp.search import spend
from eqexp.techniques import parameter
from eqexp.techniques.coloring.local_search import (
    DescentParams,
    TableParams,
    descend,
    local_search_technique,
)
from eqexp.techniques.coloring.tabu import TabuParams, TabuSearch
from eqexp.techniques.coloring.tabucol import TabuCol

CROSSING_COST = 1e-9  # for each class and vertex


@dataclass(frozen=True)
class EvolutionParams:
    """The parameters of a `MemeticSearch`, on either tabu search."""

    cycle: int = parameter(
        10,
        low=1,
        high=10_000,
        meaning="Generations in a cycle, whose best coloring returns a cycle later",
    )
    similarity: float = parameter(
        0.98,
        low=0,
        high=1,
        meaning="It starts afresh when the parents agree on this fraction of the vertices",
    )
    depth_growth: float = parameter(
        1.5, low=1, high=10, meaning="Each fresh start multiplies the moves for a child by this"
    )
    idle_cycles: int = parameter(
        200,
        low=1,
        high=10**6,
        meaning="After so many cycles without a gain, it starts afresh at its first depth",
    )


@dataclass(frozen=True)
class MemeticParams(EvolutionParams, TabuParams):
    """The parameters of the memetic search for an equitable coloring."""

    depth: int = parameter(20_000, low=1, high=10**8, meaning="Tabu moves that improve each child")


@dataclass(frozen=True)
class Params(DescentParams, TableParams, MemeticParams):
    """The parameters of `memetic`."""

    small_graph: int = parameter(
        300,
        low=0,
        high=1_000_000,
        meaning="Its share is four times as large up to this many vertices",
    )


class MemeticSearch:
    """HEAD as a `LocalSearch`: equitable on a `TabuSearch`, and with any sizes on `TabuCol`."""

    def __init__(
        self,
        tabu: TabuSearch | TabuCol,
        start: Array,
        depth: int,
        params: EvolutionParams,
    ) -> None:
        self._params = params
        self.moves = 0
        self._n, self._p = len(start), len(tabu.state.size)
        self._tabu = tabu
        self._first_depth = depth
        self.depth = depth  # tabu moves per child; more after each collapse of diversity
        self._children = self._evolve(start)
        self._tabu.restart(next(self._children))

    @classmethod
    def equitable(
        cls,
        graph: Graph,
        start: Array,
        p: int,
        rng: np.random.Generator,
        params: MemeticParams,
    ) -> "MemeticSearch":
        """Return the search for an equitable p-coloring."""
        return cls(TabuSearch(graph, start, p, rng, params), start, params.depth, params)

    def run(self, moves: int) -> Array | None:
        """Make up to so many tabu moves. Returns a solution once it has one."""
        tabu, until = self._tabu, self.moves + moves
        while self.moves < until:
            if tabu.moves >= self.depth:
                tabu.restart(next(self._children))
            batch = min(until - self.moves, self.depth - tabu.moves)
            self.moves += batch
            if (found := tabu.run(batch)) is not None:
                return found
        return None

    def _evolve(self, start: Array) -> Iterator[Array]:
        """Yield colorings to improve; each time, the tabu search holds the last one's result."""
        tabu, p, blank = self._tabu, self._p, np.full(self._n, -1, np.int32)
        sizes = divmod(self._n, p) if isinstance(tabu, TabuSearch) else (self._n, 0)
        children, old_elite = [start, blank], None
        least_cost, idle = np.inf, 0
        while True:
            elite_cost, elite = np.inf, blank
            for generation in range(1, self._params.cycle + 1):
                parents = []
                for child in children:
                    yield child
                    parents.append(tabu.best.copy())
                    if tabu.best_cost < elite_cost:
                        elite_cost, elite = tabu.best_cost, parents[-1]
                if generation == self._params.cycle and old_elite is not None:
                    parents[0] = old_elite
                spend(2 * (CALL_COST + CROSSING_COST * p * (self._n + p)))
                children = [
                    _cross(parents[i], parents[1 - i], p, *sizes, tabu.state.rng) for i in (0, 1)
                ]
            old_elite = elite
            if elite_cost < least_cost:
                least_cost, idle = elite_cost, 0
            else:
                idle += 1
            # Searches that are too short let the parents meet too soon. Those that are too long
            # stray so far that a child keeps nothing of its parents.
            if _agreement(parents[0], parents[1], p) >= self._params.similarity:
                self.depth = math.ceil(self.depth * self._params.depth_growth)
            elif idle >= self._params.idle_cycles:
                self.depth = self._first_depth
            else:
                continue
            children, old_elite, least_cost = [blank, blank], None, np.inf


@kernel
def _agreement(first: Array, second: Array, p: int) -> float:
    """The part of the vertices on which two colorings agree, if each class meets its best match."""
    overlaps, best = np.zeros((p, p), np.int32), np.zeros(p, np.int32)
    for v in range(len(first)):
        overlaps[first[v], second[v]] += 1
        best[first[v]] = max(best[first[v]], overlaps[first[v], second[v]])
    return float(best.sum() / len(first))


@kernel
def _cross(first: Array, second: Array, p: int, fair: int, spare: int, rng: Array) -> Array:
    """Greedy partition crossover: the parents take turns to give their largest remaining class.

    A class is cut down to `fair` vertices, or one more for `spare` of them. The rest get -1.
    """
    n, parents = len(first), (first, second)
    left = np.zeros((2, p), np.int64)
    for v in range(n):
        left[0, first[v]] += 1
        left[1, second[v]] += 1
    child = np.full(n, -1, np.int32)
    for c in range(p):
        giver, room = c & 1, fair + (spare > 0)
        largest = other = below(rng, p)
        for _ in range(p):
            other = other + 1 if other + 1 < p else 0
            if min(left[giver, other], room) > min(left[giver, largest], room):
                largest = other
        offered = left[giver, largest]
        wanted = min(offered, room)
        spare -= wanted > fair
        for v, given in enumerate(parents[giver]):
            if given == largest and child[v] < 0:
                if below(rng, offered) < wanted:
                    child[v] = c
                    left[0, first[v]] -= 1
                    left[1, second[v]] -= 1
                    wanted -= 1
                offered -= 1
    return child


def _favor_small(graph: Graph, params: Params) -> float:
    return 4.0 if graph.n <= params.small_graph else 1.0


MEMETIC = local_search_technique(
    "memetic", MemeticSearch.equitable, descend, Params, 0.5, _favor_small
)
