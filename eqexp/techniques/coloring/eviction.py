"""`eviction`: simulated annealing over partial colorings, in PartialCol's neighborhood.

An uncolored vertex enters a class if the neighbors that it evicts weigh little more than it does.
So there is never a conflict, and since the classes are capped, a complete coloring is equitable.

The temperature stays fixed. Instead a vertex grows heavier while it waits, ever more slowly, so
that the hard ones settle first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below
from eqexp.techniques import by_density, parameter
from eqexp.techniques.coloring.class_table import (
    CANDIDATES,
    ClassTable,
    add_vertex,
    load_capped,
    random_member,
    remove_vertex,
    update_gamma,
    update_gamma_and_list,
)
from eqexp.techniques.coloring.local_search import (
    DescentParams,
    TableParams,
    descend,
    local_search_technique,
)

MAX_WEIGHT = 2**22
ALLOWANCES = 4_096

MOVE, WAITING, NEXT_RAISE = range(3)

CELL_COST, CANDIDATE_COST = 5.8e-10, 1.65e-8


@dataclass(frozen=True)
class EvictionParams:
    """The parameters of an `EvictionSearch`."""

    temperature: float = parameter(
        0.22,
        low=0,
        high=5,
        meaning="How much more than its own weight a vertex may evict, on average, as a fraction",
    )
    temperature_spread: float = parameter(
        0.08, low=0, high=5, meaning="Each attempt adds up to this much to the temperature"
    )
    raise_percent: int = parameter(
        1, low=1, high=100, meaning="By how many percent a raise makes a waiting vertex heavier"
    )
    raises: int = parameter(
        30,
        low=1,
        high=10_000,
        meaning="Raises for each vertex while the number of moves grows e-fold",
    )
    raise_period: int = parameter(
        10, low=1, high=1_000_000, meaning="The fewest moves between two raises"
    )


@dataclass(frozen=True)
class Params(DescentParams, TableParams, EvictionParams):
    """The parameters of `eviction`."""


class Queue(NamedTuple):
    """The uncolored vertices, and the weights that decide whom they may evict."""

    waiting: Array  # the uncolored vertices
    weight: Array
    allowances: Array  # quantiles of the weight that a vertex may evict, relative to its own
    counters: Array


class EvictionSearch:
    """The annealing for one p, as a `LocalSearch`."""

    def __init__(
        self,
        graph: Graph,
        start: Array,
        p: int,
        rng: np.random.Generator,
        params: EvictionParams,
    ) -> None:
        """`start` is a proper partial coloring: classes below p, or -1."""
        self._raising = params.raise_percent, params.raises, params.raise_period
        self.state = ClassTable.empty(graph, p, rng)
        self.state.gamma[:, p:] = np.iinfo(np.int32).max  # no class, and so never a move
        self._max_weight = min(MAX_WEIGHT, 2**30 // (graph.n // p + 1))  # pressures fit an int32
        relative_degree = graph.degrees / max(1, graph.max_degree)
        excess = -np.log((np.arange(ALLOWANCES) + 0.5) / ALLOWANCES)
        temperature = params.temperature + params.temperature_spread * rng.random()
        self.queue = queue = Queue(
            waiting=np.empty(graph.n, np.uint32),
            weight=(1 + relative_degree * (self._max_weight // 64)).astype(np.int32),
            allowances=1 + temperature * excess,
            counters=np.zeros(3, np.int64),
        )
        queue.counters[WAITING] = load_capped(
            self.state, start, queue.weight, queue.waiting, *divmod(graph.n, p)
        )
        self.state.spend_tally(CELL_COST, CANDIDATE_COST)

    @property
    def moves(self) -> int:
        """The moves tried so far."""
        return int(self.queue.counters[MOVE])

    def run(self, moves: int) -> Array | None:
        """Try up to so many moves. Returns the coloring once it is complete."""
        _search(self.state, self.queue, self._max_weight, *self._raising, moves)
        self.state.spend_tally(CELL_COST, CANDIDATE_COST)
        return None if self.queue.counters[WAITING] else self.state.color


@hot_loop
def _search(
    state: ClassTable,
    queue: Queue,
    max_weight: int,
    percent: int,
    raises: int,
    period: int,
    moves: int,
) -> None:
    waiting, weight, size, rng = queue.waiting, queue.weight, state.size, state.rng
    move, count = queue.counters[MOVE], queue.counters[WAITING]
    # A class holds `fair` vertices, and `spare` of the classes may hold one more.
    fair, spare = divmod(len(weight), len(size))
    for c in range(len(size)):
        spare -= size[c] > fair
    last_move = move + moves
    while count and move < last_move:
        move += 1
        place = below(rng, count)
        v = waiting[place]
        if move >= queue.counters[NEXT_RAISE]:
            queue.counters[NEXT_RAISE] = move + max(period, move // (raises * len(weight)))
            weight[v] += weight[v] * percent // 100 + 1
            if weight[v] > max_weight:
                _scale_down(state, weight)
        allowance = signed(weight[v] * queue.allowances[below(rng, ALLOWANCES)])
        c = _class_within(state, v, allowance)
        if c < 0:
            continue
        state.tally[CANDIDATES] += 1
        first_evicted = count
        if state.gamma[v, np.uint64(c)] == 0 and size[c] >= fair + (spare > 0):
            waiting[count] = random_member(state, c)
            if weight[waiting[count]] > allowance:
                continue
            count += 1
        count = update_gamma_and_list(state, v, c, weight[v], waiting, count)
        spare += size[c] > fair
        for j in range(first_evicted, count):
            remove_vertex(state, waiting[j])
            update_gamma(state, waiting[j], c, -weight[waiting[j]])
        add_vertex(state, v, c)
        spare -= size[c] > fair
        count -= 1
        waiting[place] = waiting[count]
    state.tally[CANDIDATES] += move - queue.counters[MOVE]
    queue.counters[MOVE], queue.counters[WAITING] = move, count


@inlined
def _class_within(state: ClassTable, v: int, allowance: int) -> int:
    """A random class in which the neighbors of v weigh no more than this, or -1."""
    choices, limit = np.int32(0), np.int32(allowance)  # narrow, so that the loop is vectorized
    for c in range(state.gamma.shape[1]):
        choices = np.int32(choices + (state.gamma[v, np.uint64(c)] <= limit))
    if choices == 0:
        return -1
    skip, c = below(state.rng, signed(choices)), 0
    while skip >= 0:
        skip -= state.gamma[v, np.uint64(c)] <= limit
        c += 1
    return signed(c - 1)


@inlined
def _scale_down(state: ClassTable, weight: Array) -> None:
    for v in range(len(weight)):
        lighter = weight[v] // 4 + 1
        if state.color[v] >= 0:
            update_gamma(state, v, state.color[v], lighter - weight[v])
        weight[v] = lighter


EVICTION = local_search_technique(
    "eviction", EvictionSearch, descend, Params, 1.0, by_density(sparse=4.0, dense=0.3)
)
