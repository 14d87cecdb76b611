"""`tabu`: Hertz and de Werra's TabuCol, with swaps and an adaptive penalty for wrong class sizes.

The cost is CONFLICT per conflicting edge plus `penalty` per vertex by which a class is too large or
too small. The penalty rises while sizes are the greater trouble and falls otherwise, so the search
keeps crossing between proper and equitable colorings: a strategic oscillation. A coloring of cost 0
is both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import sort_work
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below
from eqexp.kernels.simd import FORBIDDEN, least_price
from eqexp.search import spend
from eqexp.techniques import parameter
from eqexp.techniques.coloring.class_table import (
    CANDIDATES,
    ClassTable,
    add_vertex,
    random_class_at,
    remove_vertex,
    tally_neighbors,
    update_gamma,
)
from eqexp.techniques.coloring.local_search import (
    DescentParams,
    TableParams,
    descend,
    local_search_technique,
)

CONFLICT = 64
FOREVER = 2**31 - 1

CELL_COST, CANDIDATE_COST = 4.5e-10, 7.2e-9

# Places in the array of counters that a search keeps between calls.
MOVE, CONFLICTS, EXCESS, CONFLICTED, PENALTY, BEST, STRICT = range(7)


@dataclass(frozen=True)
class TabuParams:
    """The parameters of a `TabuSearch`."""

    tenure: int = parameter(
        10,
        low=1,
        high=10_000,
        meaning="A vertex may not move back for up to this many moves, drawn at random",
    )
    tenure_per_vertex: float = parameter(
        0.6, low=0, high=10, meaning="Moves added to the tenure for each vertex in conflict"
    )
    candidates: int = parameter(
        256, low=1, high=10_000, meaning="The most vertices in conflict that one move looks at"
    )
    penalty_period: int = parameter(
        256,
        low=1,
        high=1_000_000,
        meaning="Moves between two changes of the penalty for wrong sizes",
    )
    max_penalty: float = parameter(
        8.0, low=0.02, high=100, meaning="The highest penalty for a wrong size, in conflicts"
    )
    swap_penalty: float = parameter(
        0.25, low=0, high=100, meaning="The penalty, in conflicts, from which swaps are tried too"
    )
    swap_candidates: int = parameter(
        32, low=0, high=1_000, meaning="The most members of each class that a swap looks at"
    )


@dataclass(frozen=True)
class Params(DescentParams, TableParams, TabuParams):
    """The parameters of `tabu`."""


class Rules(NamedTuple):
    """The parameters as the kernels take them, with penalties in units of 1 / CONFLICT."""

    tenure: int
    tenure_per_vertex: float
    candidates: int
    penalty_period: int
    max_penalty: int
    swap_penalty: int
    swap_candidates: int


class TabuSearch:
    """The tabu search for one p, as a `LocalSearch`."""

    def __init__(
        self,
        graph: Graph,
        start: Array,
        p: int,
        rng: np.random.Generator,
        params: TabuParams,
        strict: bool = False,
    ) -> None:
        """With `strict`, `best` is the equitable partition with the fewest conflicts."""
        self._rules = Rules(
            params.tenure,
            float(params.tenure_per_vertex),
            params.candidates,
            params.penalty_period,
            round(params.max_penalty * CONFLICT),
            round(params.swap_penalty * CONFLICT),
            params.swap_candidates,
        )
        self.state = ClassTable.empty(graph, p, rng)
        self.best = np.empty(graph.n, np.int32)
        self._lists = np.empty((2, graph.n), np.uint32)
        self._rows = np.zeros((3, self.state.tabu.shape[1]), np.int32)
        self._counters = np.zeros(7, np.int64)
        self._counters[PENALTY] = min(CONFLICT // 4, self._rules.max_penalty)
        self._counters[STRICT] = strict
        self.restart(start)

    @property
    def moves(self) -> int:
        """The moves made since `restart`."""
        return int(self._counters[MOVE])

    @property
    def best_cost(self) -> int:
        """The cost of `best`, the best coloring since `restart`; 0 means that it is a solution."""
        return int(self._counters[BEST])

    def restart(self, start: Array) -> None:
        """Go on from this coloring. A vertex with color -1 gets its cheapest class."""
        state, p = self.state, len(self.state.size)
        state.size[:] = state.gamma[:] = state.tabu[:, :p] = 0
        _load(state, start, self._lists, self._counters)
        self.best[:] = state.color
        spend(sort_work(len(start)))
        self.state.spend_tally(CELL_COST, CANDIDATE_COST)

    def run(self, moves: int) -> Array | None:
        """Make up to so many moves. Returns the coloring once it is proper and equitable."""
        _search(self.state, self._rules, self._lists, self._rows, self._counters, self.best, moves)
        self.state.spend_tally(CELL_COST, CANDIDATE_COST)
        return None if self.best_cost else self.best


@inlined
def _excess(size: int, small: int, large: int) -> int:
    return max(0, size - large, small - size)


@inlined
def _objective(counters: Array) -> int:
    """The cost by which colorings are compared, free of the changing penalty."""
    if counters[STRICT]:
        return signed(counters[CONFLICTS] + FOREVER * counters[EXCESS])
    return signed(4 * counters[CONFLICTS] + counters[EXCESS])


@hot_loop
def _load(state: ClassTable, start: Array, lists: Array, counters: Array) -> None:
    n, p, capacity = len(start), len(state.size), state.members.shape[1]
    small, large = n // p, (n + p - 1) // p
    for v in range(n):
        state.color[v] = -1
        if start[v] >= 0 and state.size[start[v]] < capacity:
            add_vertex(state, v, start[v])
            update_gamma(state, v, start[v], 1)
    for v in range(n):
        if state.color[v] < 0:
            best, least, c = 0, FORBIDDEN, below(state.rng, p)
            state.tally[CANDIDATES] += p
            for _ in range(p):
                c = c + 1 if c + 1 < p else 0
                price = 2 * state.gamma[v, c] + (state.size[c] >= large)
                if price < least and state.size[c] < capacity:
                    best, least = c, price
            add_vertex(state, v, best)
            update_gamma(state, v, best, 1)
    ends = count = excess = 0
    for v in range(n):
        state.tabu[v, state.color[v]] = FOREVER
        ends += state.gamma[v, state.color[v]]
        if state.gamma[v, state.color[v]]:
            count = _list(lists, count, v)
    for c in range(p):
        excess += _excess(state.size[c], small, large)
    counters[MOVE], counters[CONFLICTED] = 0, count
    counters[CONFLICTS], counters[EXCESS] = ends // 2, excess
    counters[BEST] = _objective(counters)


@hot_loop
def _search(
    state: ClassTable,
    rules: Rules,
    lists: Array,
    rows: Array,
    counters: Array,
    best: Array,
    moves: int,
) -> None:
    color, size, rng = state.color, state.size, state.rng
    n, p = len(color), len(size)
    small, large = n // p, (n + p - 1) // p
    for c in range(p):
        _set_size_costs(state, rows, c, small, large, counters[PENALTY])
    for _ in range(moves):
        if counters[BEST] == 0:
            return
        counters[MOVE] += 1
        move, count = counters[MOVE], counters[CONFLICTED]
        v, target, partner = _choose(state, rules, lists[0, :count], rows, counters, small, large)
        if v < 0:
            continue
        source = color[v]
        tenure = move + 1 + below(rng, rules.tenure) + int(count * rules.tenure_per_vertex)
        _move(state, lists, counters, v, target, tenure, small, large)
        if partner >= 0:
            _move(state, lists, counters, partner, source, tenure, small, large)
        _set_size_costs(state, rows, source, small, large, counters[PENALTY])
        _set_size_costs(state, rows, target, small, large, counters[PENALTY])

        objective = _objective(counters)
        # The latest of equally good colorings gives the memetic search more diversity.
        if objective < counters[BEST] or (objective == counters[BEST] and n < 5000):
            counters[BEST] = objective
            for u in range(n):
                best[u] = color[u]
        if np.uint32(move) % np.uint32(rules.penalty_period) == 0:
            state.tally[CANDIDATES] += p
            step = 1 + counters[PENALTY] // 16
            tolerated = 0 if counters[STRICT] else counters[CONFLICTS]
            step *= 1 if counters[EXCESS] > tolerated else -1
            counters[PENALTY] = max(1, min(counters[PENALTY] + step, rules.max_penalty))
            for c in range(p):
                _set_size_costs(state, rows, c, small, large, counters[PENALTY])


@inlined
def _choose(
    state: ClassTable,
    rules: Rules,
    conflicted: Array,
    rows: Array,
    counters: Array,
    small: int,
    large: int,
) -> tuple[int, int, int]:
    """A vertex (or -1), its new class, and the vertex that it swaps with (or -1)."""
    size, rng, move, count = state.size, state.rng, counters[MOVE], len(conflicted)
    if below(rng, counters[EXCESS] + 2 * count) < counters[EXCESS]:
        c = below(rng, len(size))
        while small <= size[c] <= large:
            c = c + 1 if c + 1 < len(size) else 0
        if size[c] < small:
            change, v = _best_entry(state, rows, c, move, 8 * rules.candidates)
        else:
            change, v, c = _best_exit(
                state, rows, state.members[c, : size[c]], move, rules.candidates
            )
        if change <= 0 or count == 0:
            return v, c, -1
    change, v, c = _best_exit(state, rows, conflicted, move, rules.candidates)
    # A swap dodges the size penalty, so it is worth the look only while that is high.
    if change > 0 and counters[PENALTY] >= rules.swap_penalty:
        u = signed(conflicted[below(rng, count)])
        swap_change, partner = _best_swap(state, u, move, rules.swap_candidates)
        if partner >= 0 and CONFLICT * swap_change < change:
            return u, signed(state.color[partner]), partner
    return v, c, -1


@inlined
def _set_size_costs(
    state: ClassTable, rows: Array, c: int, small: int, large: int, penalty: int
) -> None:
    size = state.size[c]
    now = _excess(size, small, large)
    full = size >= state.members.shape[1] - 1  # a swap needs the last place for a moment
    rows[0, c] = FORBIDDEN if full else penalty * (_excess(size + 1, small, large) - now)
    rows[1, c] = penalty * (_excess(size - 1, small, large) - now)


@inlined
def _best_exit(
    state: ClassTable, rows: Array, vertices: Array, move: int, candidates: int
) -> tuple[int, int, int]:
    """The best move of one of these vertices: its change in cost, the vertex and its new class."""
    entry_cost, exit_cost, prices = rows[0], rows[1], rows[2]
    gamma, tabu = state.gamma, state.tabu
    least, best, ties = FORBIDDEN // 2, -1, 0
    window = min(len(vertices), candidates)
    state.tally[CANDIDATES] += window + 1 + len(state.size)
    offset = below(state.rng, len(vertices) - window + 1)
    for i in range(offset, offset + window):
        v = vertices[i]
        own = np.uint32(state.color[v])
        change = least_price(gamma, tabu, entry_cost, prices, v, move, CONFLICT)
        change += exit_cost[own] - CONFLICT * gamma[v, own]
        if change <= least:
            ties = ties + 1 if change == least else 1
            if ties == 1 or below(state.rng, ties) == 0:
                least, best = change, signed(v)
    if best < 0:
        return least, -1, -1
    price = least_price(gamma, tabu, entry_cost, prices, best, move, CONFLICT)
    return least, best, random_class_at(state, prices, price)


@inlined
def _best_entry(
    state: ClassTable, rows: Array, c: int, move: int, candidates: int
) -> tuple[int, int]:
    """The best move into class c: its change in cost, and the vertex."""
    n, column = len(state.color), np.uint64(c)
    least, best = FORBIDDEN // 2, -1
    v = below(state.rng, n)
    state.tally[CANDIDATES] += min(n, candidates)
    for _ in range(min(n, candidates)):
        v = v + 1 if v + 1 < n else 0
        row = np.uint64(v)
        if state.gamma[row, column] <= 1 and state.tabu[row, column] <= move:
            own = state.color[row]
            change = CONFLICT * (state.gamma[row, column] - state.gamma[row, own])
            change += rows[0, column] + rows[1, own]
            if change < least:
                least, best = change, v
    return least, best


@inlined
def _best_swap(state: ClassTable, v: int, move: int, candidates: int) -> tuple[int, int]:
    """The best partner for v among the classes that suit v, and the change in conflicts.

    The change is two too high for a neighbor of v, which only makes such swaps rarer.
    """
    own, least, partner = state.color[v], FORBIDDEN // CONFLICT, -1
    state.tally[CANDIDATES] += len(state.size)
    for c in range(len(state.size)):
        gain = state.gamma[v, c] - state.gamma[v, own]
        if gain > 0 or state.tabu[v, c] > move or state.size[c] == state.members.shape[1]:
            continue
        state.tally[CANDIDATES] += min(state.size[c], candidates)
        for i in range(min(state.size[c], candidates)):
            u = state.members[c, i]
            change = gain + state.gamma[u, own] - state.gamma[u, c]
            if change < least and state.tabu[u, own] <= move:
                least, partner = change, signed(u)
    return least, partner


@inlined
def _move(
    state: ClassTable,
    lists: Array,
    counters: Array,
    v: int,
    target: int,
    tenure: int,
    small: int,
    large: int,
) -> None:
    color, size, gamma = state.color, state.size, state.gamma
    source, count = color[v], counters[CONFLICTED]
    counters[CONFLICTS] += gamma[v, target] - gamma[v, source]
    counters[EXCESS] -= _excess(size[source], small, large) + _excess(size[target], small, large)
    remove_vertex(state, v)
    add_vertex(state, v, target)
    counters[EXCESS] += _excess(size[source], small, large) + _excess(size[target], small, large)
    state.tabu[v, source], state.tabu[v, target] = tenure, FOREVER
    if gamma[v, source]:
        count = _unlist(lists, count, v)
    if gamma[v, target]:
        count = _list(lists, count, v)
    left, entered = np.uint32(source), np.uint32(target)
    tally_neighbors(state, v)
    for i in range(state.starts[v], state.starts[v + 1]):
        u = state.targets[i]
        gamma[u, left] -= 1
        gamma[u, entered] += 1
        if color[u] == source:
            if gamma[u, left] == 0:
                count = _unlist(lists, count, u)
        elif color[u] == target and gamma[u, entered] == 1:
            count = _list(lists, count, u)
    counters[CONFLICTED] = count


@inlined
def _list(lists: Array, count: int, v: int) -> int:
    """Add v to the conflicting vertices: lists[0] holds them, lists[1] their places."""
    lists[0, count], lists[1, v] = v, count
    return count + 1


@inlined
def _unlist(lists: Array, count: int, v: int) -> int:
    last = lists[0, count - 1]
    lists[0, lists[1, v]], lists[1, last] = last, lists[1, v]
    return count - 1


TABU = local_search_technique("tabu", TabuSearch, descend, Params, 0.5)
