"""`partial` and `weighting`: Blöchliger and Zufferey's PartialCol, and a weighted form of it.

This is tabu search over partial colorings, which never have a conflict. A move colors an uncolored
vertex and evicts its neighbors from that class. The tenure is random and grows with the number of
uncolored vertices; it is not reactive.

`partial` allows classes of any size, and rebalances the result. In `weighting` no class may exceed
its equitable size, so a complete coloring is equitable. There a vertex also grows heavier while it
is left out, which suits graphs that have a hard core.
"""

from dataclasses import dataclass

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, hot_loop, inlined
from eqexp.kernels.random import below
from eqexp.kernels.simd import FORBIDDEN, least_price
from eqexp.techniques import parameter
from eqexp.techniques.coloring.class_table import (
    CANDIDATES,
    CELLS,
    ClassTable,
    add_vertex,
    load_capped,
    random_class_at,
    random_member,
    remove_vertex,
    update_gamma,
    update_gamma_and_list,
)
from eqexp.techniques.coloring.local_search import (
    AttemptParams,
    DescentParams,
    TableParams,
    descend,
    local_search_technique,
    probe,
)

CELL_COST, CANDIDATE_COST = 5.6e-10, 1.05e-8


@dataclass(frozen=True)
class PartialParams:
    """The parameters of a `PartialSearch`."""

    tenure: int = parameter(
        10,
        low=1,
        high=10_000,
        meaning="An evicted vertex may not return for up to this many moves, drawn at random",
    )
    tenure_per_vertex: float = parameter(
        0.6, low=0, high=10, meaning="Moves added to the tenure for each uncolored vertex"
    )
    candidates: int = parameter(
        64, low=1, high=10_000, meaning="The most uncolored vertices that one move looks at"
    )


@dataclass(frozen=True)
class WeightingParams(DescentParams, TableParams, PartialParams):
    """The parameters of `weighting`."""


@dataclass(frozen=True)
class Params(AttemptParams, TableParams, PartialParams):
    """The parameters of `partial`."""


class PartialSearch:
    """The tabu search over partial colorings for one p, as a `LocalSearch`."""

    def __init__(
        self,
        graph: Graph,
        start: Array,
        p: int,
        rng: np.random.Generator,
        params: PartialParams,
        *,
        weighted: bool,
        capped: bool,
    ) -> None:
        """`start` is a proper partial coloring: classes below p, or -1."""
        self.state = state = ClassTable.empty(graph, p, rng)
        self.moves = 0
        self._params, self._weighted = params, weighted
        # A class holds `fair` vertices, and `spare` of the classes may hold one more.
        self._fair = graph.n // p if capped else state.members.shape[1]
        self._spare = graph.n % p if capped else 0
        self._weight = np.ones(graph.n, np.int32)
        self._waiting = np.empty(graph.n, np.uint32)
        self._rows = np.zeros((2, state.tabu.shape[1]), np.int32)
        self.uncolored = load_capped(
            state, start, self._weight, self._waiting, self._fair, self._spare
        )
        self.state.spend_tally(CELL_COST, CANDIDATE_COST)

    def run(self, moves: int) -> Array | None:
        """Make up to so many moves. Returns the coloring once it is complete."""
        self.moves, self.uncolored = _search(
            self.state,
            self._weight,
            self._waiting,
            self.uncolored,
            self._rows,
            self._fair,
            self._spare,
            self._weighted,
            self._params.tenure,
            float(self._params.tenure_per_vertex),
            self._params.candidates,
            self.moves,
            self.moves + moves,
        )
        self.state.spend_tally(CELL_COST, CANDIDATE_COST)
        return None if self.uncolored else self.state.color


def partial_search(
    graph: Graph, start: Array, p: int, rng: np.random.Generator, params: PartialParams
) -> PartialSearch:
    """Return the search of `partial`, with equal weights and classes of any size."""
    return PartialSearch(graph, start, p, rng, params, weighted=False, capped=False)


def weighting_search(
    graph: Graph, start: Array, p: int, rng: np.random.Generator, params: PartialParams
) -> PartialSearch:
    """Return the search of `weighting`, with learned weights and capped classes."""
    return PartialSearch(graph, start, p, rng, params, weighted=True, capped=True)


@hot_loop
def _search(
    state: ClassTable,
    weight: Array,
    waiting: Array,
    count: int,
    rows: Array,
    fair: int,
    spare: int,
    weighted: bool,
    tenure: int,
    tenure_per_vertex: float,
    max_candidates: int,
    move: int,
    last_move: int,
) -> tuple[int, int]:
    zero_costs, prices = rows[0], rows[1]
    size, rng = state.size, state.rng
    for c in range(len(size)):
        spare -= size[c] > fair
    while count and move < last_move:
        move += 1
        room = fair + (spare > 0)
        best, chosen, ties = FORBIDDEN // 2, -1, 0
        candidates = min(count, max_candidates)
        state.tally[CANDIDATES] += candidates + 1
        i = below(rng, count)
        for _ in range(candidates):
            i = i + 1 if i + 1 < count else 0
            v = waiting[i]
            price = least_price(state.gamma, state.tabu, zero_costs, prices, v, move, 1)
            if price == 0:
                price = _price_full_classes(state, weight, prices, room)
            if price - weight[v] < best:
                best, ties = price - weight[v], 0
            if price - weight[v] == best:
                ties += 1
                if ties == 1 or below(rng, ties) == 0:
                    chosen = i
        if chosen < 0:
            continue
        v = waiting[chosen]
        price = least_price(state.gamma, state.tabu, zero_costs, prices, v, move, 1)
        if price == 0:
            price = _price_full_classes(state, weight, prices, room)
        c = random_class_at(state, prices, price)
        state.tally[CELLS] += len(size)
        count -= 1
        waiting[chosen] = waiting[count]
        first_evicted = count
        count = update_gamma_and_list(state, v, c, weight[v], waiting, count)
        if count == first_evicted and size[c] >= room:
            waiting[count] = _light_member(state, weight, c)
            count += 1
        spare += size[c] > fair
        for j in range(first_evicted, count):
            u = waiting[j]
            remove_vertex(state, u)
            update_gamma(state, u, c, -weight[u])
            state.tabu[u, c] = move + 1 + below(rng, tenure) + int(count * tenure_per_vertex)
        add_vertex(state, v, c)
        spare -= size[c] > fair
        if weighted and count and best >= 0:
            weight[waiting[below(rng, count)]] += 1
    return move, count


@inlined
def _price_full_classes(state: ClassTable, weight: Array, prices: Array, room: int) -> int:
    """Entering a full class evicts a member even where none is a neighbor."""
    least = FORBIDDEN
    state.tally[CELLS] += len(state.size)
    for c in range(len(state.size)):
        if prices[c] == 0 and state.size[c] >= room:
            prices[c] = weight[_light_member(state, weight, c)]
        least = min(least, prices[c])
    return least


@inlined
def _light_member(state: ClassTable, weight: Array, c: int) -> int:
    light = random_member(state, c)
    for _ in range(3):
        state.tally[CANDIDATES] += 1
        other = random_member(state, c)
        if weight[other] < weight[light]:
            light = other
    return light


WEIGHTING = local_search_technique(
    "weighting", weighting_search, descend, WeightingParams, 1.5, probing=0.5
)
PARTIAL = local_search_technique("partial", partial_search, probe, Params, 0.5)
