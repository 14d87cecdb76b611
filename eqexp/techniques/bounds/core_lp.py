"""`core_lp`: the fractional chromatic bound of a dense subgraph, called the core.

The k vertices of the core get integer weights, and all others 0. If no stable set of the core that
fits in a class outweighs W, then p classes carry at most p·W, which refutes p if the weights sum to
more. The exact search in `core_search` proves that. All else only proposes weights, and cannot make
a bound false.

That search's cost depends on k and not on n, so k grows for as long as there is time. Column
generation would be too slow at these sizes, and the weights are found in three steps:

- `dense_core`, a tabu search, chooses k vertices with many edges among them.
- `Chain` samples heavy stable sets, and the vertices that it seldom visits gain weight.
- `Polisher`, an LP with a trust region, lowers the heaviest of the known sets.

On small cores, `core_fractional` solves the exact LP as well.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import CALL_COST, scan_work, sort_work
from eqexp.facts import Refuted, ceil_div, weight_certificate
from eqexp.kernels.bits import distinct_rows, pack
from eqexp.kernels.jit import Array, hot_loop
from eqexp.kernels.orders import core_order
from eqexp.kernels.random import below, random_state
from eqexp.search import Board, Work, Yielded, pause, spend, steps_in_slice, unshared
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.bounds.core_fractional import (
    LpParams,
    from_dense_vertices,
    from_hard_vertices,
    grow,
)
from eqexp.techniques.bounds.core_search import HeavySetSearch
from eqexp.techniques.coloring.auction import hard_vertices
from eqexp.techniques.subroutines.chain import Chain
from eqexp.techniques.subroutines.lp import silent_highs, solution, solved
from eqexp.techniques.subroutines.warm_up import sample

MAX_POOL = 6000  # vertices from which a core is chosen; the chain's matrix takes 4 bytes a pair
SCALE = 2**14
SPARSE = 0.35  # in a denser core the degrees are nearly the best weights already

LONG_SEARCH, MAX_ROUNDS = 20.0, 50_000
# Parts of the search's work in which the chain looks for heavy sets: after each LP, and at last.
POLISHING, CONFIRMING = 5e-4, 0.02

SWAP_COST = 3e-9  # for each vertex of the pool
SWAP_TENURE = 7


@dataclass(frozen=True)
class Params(LpParams):
    """The parameters of `core_lp`."""

    first_size: int = parameter(60, low=2, high=1000, meaning="Vertices of the first core")
    growth: float = parameter(1.15, low=1.01, high=2, meaning="Factor by which the core grows")
    swaps: int = parameter(20, low=0, high=1000, meaning="Swaps that make it denser, per vertex")
    exchanges: int = parameter(4, low=0, high=50, meaning="Times that its lightest vertices go")
    rounds: int = parameter(150, low=2, high=2000, meaning="Rounds in which weights are learned")
    hot: float = parameter(0.26, low=0.05, high=1, meaning="The chain's usual temperature")
    cold: float = parameter(0.2, low=0.05, high=1, meaning="Its last one as it learns weights")
    rate: float = parameter(0.02, low=0.001, high=0.2, meaning="How far a round moves a weight")
    reach: float = parameter(0.05, low=0.001, high=1, meaning="How far one LP moves a weight")
    polish_gain: float = parameter(
        0.06, low=0, high=0.5, meaning="The LP is tried if so small a gain would raise the bound"
    )
    cheap_search: float = parameter(
        0.1, low=0, high=1e6, meaning="With a cheaper search, it hurries on to a larger core"
    )
    part: float = parameter(
        0.7, low=0.01, high=1, meaning="The part of the work left that one search may need"
    )


def core_lp(board: Board, params: Params) -> Work:
    """Refute what a small core can, and go on to larger ones while their searches fit the time."""
    graph, rng = board.graph, board.new_rng()
    order, core_numbers = core_order(graph)
    # Outside the p-core, each vertex in turn finds one of p colors free.
    pool = order[: min(MAX_POOL, np.count_nonzero(core_numbers >= board.lb))]
    if not len(pool):
        return
    adjacent = graph.induced(pool).adjacency().view(np.uint8)
    yield from pause(sort_work(graph.m) + scan_work(adjacent.size))
    vertices, done = np.arange(min(len(pool), params.first_size)), 0
    if board.weights is not None and 0 < np.count_nonzero(board.weights[pool]) < len(pool):
        vertices = np.flatnonzero(board.weights[pool])  # an earlier run's core
    k, growth = len(vertices), params.growth
    while done < k:
        chosen = yield from dense_core(adjacent, vertices, k, params.swaps * k, rng)
        core, before = _Core(board, adjacent, chosen, params, rng), board.lb
        is_affordable = yield from core.refute(pool)
        if is_affordable:
            done, vertices = k, core.vertices
        else:
            growth = math.sqrt(growth)
            if not done or growth < 1.01:
                return
        # In a dense core the search's cost rises slowly, and at first choosing the core costs more.
        is_cheap = core.search_work < params.cheap_search and not core.is_sparse
        steps = 2 if is_cheap and growth == params.growth else 1.0
        if is_affordable and core.search_work > LONG_SEARCH and board.lb == before:
            steps = 0.25  # a few vertices too many would now cost more than another try
        k = min(len(pool), math.ceil(done * growth**steps))


class _Core:
    """Vertices of the pool with weights of mean 1, and the heavy stable sets known among them."""

    _sets: Array

    def __init__(
        self, board: Board, pool: Array, vertices: Array, params: Params, rng: np.random.Generator
    ) -> None:
        self._board, self._pool, self._params, self._rng = board, pool, params, rng
        self._take(vertices)
        degrees = self._adjacent.sum(axis=1) + 1.0
        self._weights = degrees / degrees.mean()
        self.is_sparse, self.search_work = self._adjacent.mean() < SPARSE, math.inf

    def refute(self, numbers: Array) -> Generator[Yielded, None, bool]:
        """Learn weights, and yield what they refute.

        `numbers` are the pool's vertices in the graph. Returns whether the core is small enough to
        be searched in the time that is left.
        """
        board, params, k = self._board, self._params, len(self.vertices)
        brief, is_sparse = params.rounds // 5 + 1, self.is_sparse
        yield from self._learn(brief, params.hot)
        trial = self._search(max(board.lb, self._ratio) / 1.02)
        if not (yield from self._fits(trial, slack=3)):
            return False
        if 1.15 * self._ratio < board.lb:
            return True
        if is_sparse and k < len(self._pool):
            for _ in range(params.exchanges):
                self._take(exchanged(self._pool, self.vertices, self._weights, k // 30))
                yield from self._learn(brief, params.hot)
        yield from self._learn(params.rounds if is_sparse else brief, params.cold)
        for _ in range(20):  # each time that a set turns up which the chain had missed
            is_near = board.lb / (1 + params.polish_gain) < self._ratio < board.lb + 0.02
            is_cheap = self.search_work < params.cheap_search * (k / 200) ** 2  # beside the LP
            if is_near and not (is_cheap and k < len(self._pool)):
                yield from self._polish(board.lb)
            p = math.ceil(self._ratio - 1e-3) - 1
            if p < board.lb:
                break
            search = self._search(p)
            if not (yield from self._fits(search)):
                return False
            yield from self._collect(self._rounds(CONFIRMING))
            if self._ratio <= p:
                continue
            yield search
            if search.has_proved:
                everyone = np.zeros(board.graph.n, np.int64)
                everyone[numbers[self.vertices]] = self._integers
                certificate = weight_certificate(everyone) | {"split_above": search.split_above}
                yield Refuted(1, p, "core_lp", certificate)
            if search.found is None:
                break
            self._sets = np.vstack([self._sets, np.isin(np.arange(k), search.found)])
            yield from self._collect(30)
        return True

    def _fits(self, search: HeavySetSearch, slack: float = 1) -> Generator[None, None, bool]:
        self.search_work = work = yield from search.estimate_work(self._rng)
        return work <= slack * self._params.part * self._board.shared_work_left()

    def _take(self, vertices: Array) -> None:
        self.vertices = vertices
        self._adjacent = np.ascontiguousarray(self._pool[vertices][:, vertices])
        self._chain = Chain(self._adjacent, self._rng)
        self._sets = np.zeros((0, len(vertices)), np.bool_)
        spend(scan_work(len(vertices) * len(self._pool)))

    def _weights_of(self, sets: Array) -> Array:
        spend(scan_work(sets.size))
        return np.asarray(np.where(sets, self._weights, 0).sum(axis=1))

    @property
    def _ratio(self) -> float:
        """The weights refute every p below this, unless a heavier set turns up."""
        heaviest = self._weights_of(self._sets).max(initial=self._weights.max())
        return len(self.vertices) / float(heaviest)

    @property
    def _integers(self) -> Array:
        return np.asarray(np.rint(self._weights * SCALE), np.int64)

    def _search(self, p: float) -> HeavySetSearch:
        board, weights = self._board, self._integers
        allowance, size = int((int(weights.sum()) - 1) // p), ceil_div(board.graph.n, math.ceil(p))
        return HeavySetSearch(self._adjacent, weights, allowance, size, lambda: board.lb <= p)

    def _learn(self, rounds: int, cold: float) -> Generator[None, None, None]:
        hot, rate = self._params.hot, self._params.rate
        self._weights = yield from self._chain.learn(self._weights, rounds, hot, cold, rate)
        yield from self._collect(rounds // 2 + 1)

    def _rounds(self, part: float) -> int:
        """The chain's rounds that take this part of the search's work."""
        return min(MAX_ROUNDS, int(part * self.search_work / self._chain.round_work))

    def _collect(self, rounds: int) -> Generator[None, None, None]:
        """Add more heavy sets, each cut down to the heaviest vertices that fit in a class."""
        found = yield from self._chain.heavy_sets(self._weights, rounds, self._params.hot)
        order = np.argsort(-self._weights, kind="stable")
        size = ceil_div(self._board.graph.n, self._board.lb)
        found[:, order] &= found[:, order].cumsum(axis=1) <= size
        self._sets = np.vstack([self._sets, found[distinct_rows(pack(found))]])

    def _polish(self, p: int) -> Generator[None, None, None]:
        """Go on until the weights look as if they refute p, or have stopped gaining."""
        k, center, reached = len(self.vertices), self._weights, self._ratio
        lp = Polisher(k)
        lp.add(self._sets[self._weights_of(self._sets) > 0.97 * k / reached])
        for _ in range(400):
            self._weights, heaviest = yield from lp.solve(center, self._params.reach)
            if k / heaviest < reached * 1.001:
                break
            yield from self._collect(30 + self._rounds(POLISHING))
            lp.add(self._sets[self._weights_of(self._sets) > 0.99 * heaviest])
            if self._ratio > 0.998 * k / heaviest:
                center, reached = self._weights, self._ratio
                if reached > 1.004 * p:
                    break
        self._weights = center


def _warm_up() -> None:
    adjacent, rng = sample().adjacency().view(np.uint8), np.random.default_rng(0)
    weights = np.ones(len(adjacent), np.int64)
    list(dense_core(adjacent, np.arange(3), 3, 1, rng))
    list(Chain(adjacent, rng).heavy_sets(np.ones(len(adjacent)), 1, 0.2))
    list(Chain(adjacent, rng).learn(np.ones(len(adjacent)), 1, 0.2, 0.2, 0.1))
    search = HeavySetSearch(adjacent, weights, 1, len(adjacent))
    list(search.estimate_work(rng))
    list(unshared([search]))
    board = Board(sample())
    list(grow(board, np.arange(2), LpParams(exact_rate=1)))
    list(hard_vertices(board, 2))


def dense_core(
    adjacent: Array, start: Array, k: int, swaps: int, rng: np.random.Generator
) -> Generator[None, None, Array]:
    """Fill `start` up to k vertices, and make them denser by a tabu search over swaps.

    `adjacent` is a matrix of bytes, whose first vertices are the most promising.
    """
    n = len(adjacent)
    if k >= n:
        return np.arange(n)
    is_in = np.zeros(n, np.bool_)
    is_in[start[:k]] = True
    degree = adjacent[is_in].sum(axis=0, dtype=np.int32)
    for _ in range(k - int(is_in.sum())):
        entering = np.argmax(np.where(is_in, -1, degree))
        is_in[entering] = True
        degree += adjacent[entering]
        yield from pause(CALL_COST + n * SWAP_COST)
    best, free_at, random = is_in.copy(), np.zeros(n, np.int32), random_state(rng)
    gains, step = np.zeros(2, np.int64), steps_in_slice(n * SWAP_COST)  # now, and at best
    for first in range(0, swaps, step):
        last = min(swaps, first + step)
        _swap(adjacent, is_in, degree, free_at, best, gains, first, last, random)
        yield from pause((last - first) * n * SWAP_COST)
    return np.flatnonzero(best)


def exchanged(adjacent: Array, core: Array, weights: Array, count: int) -> Array:
    """Return the core with up to `count` of its lightest vertices replaced.

    Those that enter are the outside vertices whose neighbors in the core weigh most.
    """
    core = core.copy()
    spend(scan_work(len(core) * len(adjacent)))
    pull = weights.astype(np.float32) @ adjacent[core]
    lightest = np.argsort(weights, kind="stable")[: min(count, len(adjacent) - len(core))]
    own_pull, pull[core] = pull[core[lightest]], -1
    entering = np.argsort(-pull, kind="stable")[: len(lightest)]
    is_better = pull[entering] > 0.9 * own_pull
    core[lightest[is_better]] = entering[is_better]
    return core


@hot_loop
def _swap(
    adjacent: Array,
    is_in: Array,
    degree: Array,
    free_at: Array,
    best: Array,
    gains: Array,
    first: int,
    last: int,
    random: Array,
) -> None:
    n = len(is_in)
    for move in range(first, last):
        leaving = entering = -1
        least, most, offset = n, -1, below(random, n)
        for i in range(n):
            v = i + offset - (n if i + offset >= n else 0)
            if degree[v] < least and is_in[v] and free_at[v] <= move:
                leaving, least = v, degree[v]
            if degree[v] > most and not is_in[v] and free_at[v] <= move:
                entering, most = v, degree[v]
        if leaving < 0 or entering < 0:
            continue
        gains[0] += most - least - adjacent[leaving, entering]
        is_in[leaving], is_in[entering] = False, True
        free_at[leaving] = move + SWAP_TENURE + below(random, SWAP_TENURE)
        free_at[entering] = move + 2 + below(random, SWAP_TENURE)
        for v in range(n):
            degree[v] += np.int32(adjacent[entering, v]) - np.int32(adjacent[leaving, v])
        if gains[0] > gains[1]:
            gains[1] = gains[0]
            for v in range(n):
                best[v] = is_in[v]


class Polisher:
    """An LP that lowers the heaviest known stable set, with the weights kept near a center.

    Its columns are the weights, whose mean is 1, and then the heaviest set's weight.
    """

    def __init__(self, k: int) -> None:
        self._k, self._lp = k, silent_highs()
        self._known: set[bytes] = set()
        self._lp.setOptionValue("presolve", "off")
        self._lp.addVars(k + 1, np.zeros(k + 1), np.full(k + 1, np.inf))
        self._lp.changeColCost(k, 1.0)
        self._lp.addRow(k, k, k, np.arange(k, dtype=np.int32), np.ones(k))

    def add(self, sets: Array) -> None:
        """Add a row for each new set. `sets` has a row of flags for each."""
        for flags in sets:
            if flags.tobytes() not in self._known:
                self._known.add(flags.tobytes())
                columns = np.flatnonzero(np.append(flags, True)).astype(np.int32)
                factors = np.append(np.ones(len(columns) - 1), -1.0)
                self._lp.addRow(-np.inf, 0, len(columns), columns, factors)

    def solve(self, center: Array, reach: float) -> Generator[None, None, tuple[Array, float]]:
        """The best weights within `reach` of the center, and their heaviest known set."""
        everyone = np.arange(self._k, dtype=np.int32)
        self._lp.changeColsBounds(self._k, everyone, np.maximum(0, center - reach), center + reach)
        yield from solved(self._lp, pivots=200, growth=2)
        values = np.maximum(0, solution(self._lp).col_value)
        return values[:-1], float(values[-1])


CORE_LP = Technique(
    name="core_lp",
    proves=Side.LOWER,
    work=core_lp,
    params=Params,
    share=4.0,
    variants=[(2.0, from_dense_vertices), (2.0, from_hard_vertices)],
    warm_up=_warm_up,
)
