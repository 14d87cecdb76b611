"""Hertz and de Werra's TabuCol, for a proper coloring with classes of any size.

`ordinary` and `extraction` use it. Only vertices in conflict may move. Each has a row of prices,
one byte for each class, in which the top bit marks a move as tabu.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import scan_work
from eqexp.kernels.bits import count_bits, lowest, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, kernel, signed
from eqexp.kernels.random import below
from eqexp.kernels.simd import at_most, copy_block, least
from eqexp.search import spend
from eqexp.techniques import parameter
from eqexp.techniques.coloring.conflict_table import ConflictTable, aligned, enter, leave, load

BARRED = 128
WHEEL = 512  # longer than any tenure
_GO_ON = np.zeros(0, np.int32)

# Places in the counters. The last counts the rows of prices that a call has filled.
MOVE, CONFLICTS, LISTED, BEST, FILLED = range(5)

STEP_COST = 9.7e-9  # of reading a row of prices, or of a move's change to one word
PRICE_COST = 1.2e-9  # of filling in one


@dataclass(frozen=True)
class TabuColParams:
    """The tabu tenure of `TabuCol`."""

    tenure: int = parameter(
        10,
        low=1,
        high=WHEEL // 2,
        meaning="A vertex may not move back for up to this many moves, drawn at random",
    )
    tenure_per_vertex: float = parameter(
        0.6,
        low=0,
        high=10,
        meaning=f"Moves added to the tenure for each vertex in conflict, up to {WHEEL // 4} in all",
    )


class Prices(NamedTuple):
    """The prices of all moves of the vertices in conflict, and the tabu list."""

    rows: Array  # rows[i]: the prices of vertex listed[i]
    listed: Array
    is_listed: Array
    zeros: Array
    wheel: Array  # wheel[move % WHEEL]: the vertex and class that are freed at that move, or -1
    counters: Array
    best: Array


class TabuCol:
    """TabuCol with the interface of `TabuSearch`, so that the memetic search can use either."""

    def __init__(
        self, adjacent: Array, p: int, rng: np.random.Generator, params: TabuColParams
    ) -> None:
        self._tenures = params.tenure, float(params.tenure_per_vertex)
        n, width = len(adjacent), -(-p // 64) * 64
        self.state = ConflictTable.empty(adjacent, p, rng)
        self.best = np.empty(n, np.int32)
        self._prices = Prices(
            rows=aligned(n, width),
            listed=np.empty(n, np.uint32),
            is_listed=np.zeros(self.state.clashes.shape[1], np.bool_),
            zeros=aligned(1, max(width, self.state.clashes.shape[1])),
            wheel=np.empty((WHEEL, 2), np.int32),
            counters=np.zeros(5, np.int64),
            best=self.best,
        )
        self._prices.rows[:] = 255
        self.moves, self._start = 0, _GO_ON  # since `restart`, and what that was given

    @property
    def best_cost(self) -> int:
        """The conflicts of `best`, the best coloring of the runs since `restart`."""
        return int(self._prices.counters[BEST])

    def restart(self, start: Array) -> None:
        """Begin the next run from this coloring. A vertex at -1 gets its cheapest class."""
        self.moves, self._start = 0, start  # runs are short, so each should take just one call

    def run(self, moves: int) -> Array | None:
        """Make up to so many moves. Returns the coloring once it is proper."""
        cells, work = _run(self.state, self._prices, self._start, *self._tenures, moves)
        self.moves, self._start = self.moves + moves, _GO_ON
        spend(scan_work(cells) + work)
        return None if self.best_cost else self.best


@kernel
def _run(
    state: ConflictTable, prices: Prices, start: Array, tenure: int, per_vertex: float, moves: int
) -> tuple[int, float]:
    """Load `start` unless it is empty, and search. Return the cells loaded, and the other work."""
    cells = 0
    if len(start):
        conflicts, cells = load(state, start)
        for v in range(len(start)):
            state.counts[state.color[v], v] ^= BARRED
        prices.wheel[:], prices.is_listed[:], prices.counters[:] = -1, False, 0
        prices.counters[CONFLICTS] = conflicts
        _keep(state, prices, conflicts)
    return cells, _search(state, prices, tenure, per_vertex, moves)


@hot_loop
def _search(
    state: ConflictTable, prices: Prices, tenure: int, tenure_per_vertex: float, moves: int
) -> float:
    """Return the work."""
    counters, wheel = prices.counters, prices.wheel
    move, conflicts, count = counters[MOVE], counters[CONFLICTS], counters[LISTED]
    steps = counters[FILLED] = 0
    for v in range(len(state.color)):
        if state.clashes[0, v] and not prices.is_listed[v]:
            count = _list(state, prices, count, v)
    for _ in range(moves):
        if conflicts == 0:
            break
        move += 1
        steps += count + state.members.shape[1]
        _free(state, prices, count, move % WHEEL)
        i, target = _choose(state, prices, count)
        if i < 0:
            continue
        v = signed(prices.listed[i])
        source, before = state.color[v], conflicts
        conflicts -= leave(state, v)
        conflicts += enter(state, v, target)
        state.counts[target, v] ^= BARRED  # and the source stays barred until the wheel frees it
        due = move + 1 + below(state.rng, tenure) + min(int(count * tenure_per_vertex), WHEEL // 4)
        while wheel[due % WHEEL, 0] >= 0:
            due += 1
        wheel[due % WHEEL, 0], wheel[due % WHEEL, 1] = v, source
        count = _relist(state, prices, count, v, source, target)
        # The latest of equally good colorings gives the memetic search more diversity.
        if before <= counters[BEST] and before < conflicts:
            _keep(state, prices, before)
            prices.best[v] = source
    if conflicts <= counters[BEST]:
        _keep(state, prices, conflicts)
    counters[MOVE], counters[CONFLICTS], counters[LISTED] = move, conflicts, count
    return float(STEP_COST * steps + PRICE_COST * counters[FILLED] * len(state.size))


@inlined
def _keep(state: ConflictTable, prices: Prices, conflicts: int) -> None:
    prices.counters[BEST] = conflicts
    for v in range(len(state.color)):
        prices.best[v] = state.color[v]


@inlined
def _choose(state: ConflictTable, prices: Prices, count: int) -> tuple[int, int]:
    """The place of the vertex with the cheapest move (or -1), and its new class."""
    blocks, best = prices.rows.shape[1] >> 6, 1 << 40
    salt = below(state.rng, 1 << 31) | 1
    for i in range(count):
        change = least(prices.rows, i, blocks) - state.clashes[0, prices.listed[np.uint64(i)]]
        tie = ((i + 7919) * salt >> 16) & 0xFFFF
        best = min(best, (change << 32) + (tie << 16) + i)
    i = best & 0xFFFF
    price = least(prices.rows, i, blocks)
    if count == 0 or price >= BARRED:
        return -1, -1
    ties = 0
    for w in range(blocks):
        ties += count_bits(at_most(prices.rows, i, w, prices.zeros, price))
    skip = below(state.rng, ties)
    for w in range(blocks):
        word = at_most(prices.rows, i, w, prices.zeros, price)
        while word:
            if skip == 0:
                return i, (w << 6) + lowest(word)
            word, skip = without_lowest(word), skip - 1
    return -1, -1


@inlined
def _free(state: ConflictTable, prices: Prices, count: int, slot: int) -> None:
    v, c = prices.wheel[slot, 0], prices.wheel[slot, 1]
    if v >= 0:
        prices.wheel[slot, 0] = -1
        state.counts[c, v] ^= BARRED
        if prices.is_listed[v]:
            for i in range(count):
                if prices.listed[i] == v:
                    prices.rows[i, c] = state.counts[c, v]
                    break


@inlined
def _relist(
    state: ConflictTable, prices: Prices, count: int, v: int, source: int, target: int
) -> int:
    """Bring the rows up to date after v has moved."""
    left, entered = np.uint64(source), np.uint64(target)
    for place in range(count - 1, -1, -1):
        i = np.uint64(place)
        u = prices.listed[i]
        if state.clashes[0, u]:
            prices.rows[i, left] = state.counts[left, u]
            prices.rows[i, entered] = state.counts[entered, u]
        else:
            count -= 1
            last = np.uint64(count)
            prices.is_listed[u], prices.listed[i] = False, prices.listed[last]
            for w in range(prices.rows.shape[1] >> 6):
                copy_block(prices.rows, place, count, w)
    for w in range(state.adjacent.shape[1]):
        inside = state.adjacent[v, w] & state.members[entered, w]
        while inside:
            other = (w << 6) + lowest(inside)
            inside = without_lowest(inside)
            if not prices.is_listed[other]:
                count = _list(state, prices, count, other)
    return count


@inlined
def _list(state: ConflictTable, prices: Prices, count: int, v: int) -> int:
    prices.listed[count], prices.is_listed[v] = v, True
    prices.counters[FILLED] += 1
    row, column = np.uint64(count), np.uint64(v)
    for c in range(len(state.size)):
        prices.rows[row, np.uint64(c)] = state.counts[np.uint64(c), column]
    return count + 1
