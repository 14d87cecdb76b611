"""Refute p by weights on a core of k vertices, and 0 on all others.

If no stable set of the core that fits in a class outweighs W, then p classes carry at most p·W. The
exact search's cost depends on k and not on n, so k grows for as long as there is time. All but that
search only proposes weights, and cannot make a bound false.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Refuted, ceil_div, weight_certificate
from eqexp.kernels.jit import Array
from eqexp.kernels.orders import core_order
from eqexp.search import Board, Work, Yielded, pause, spend, unshared
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.core.chain import Chain
from eqexp.techniques.core.exact_lp import LpParams, on_small_cores
from eqexp.techniques.core.polish import Polisher
from eqexp.techniques.core.pricing import search_heaviest
from eqexp.techniques.core.search import HeavySetSearch
from eqexp.techniques.core.selection import dense_core, exchanged
from eqexp.techniques.warm_up import sample

MAX_POOL = 6000  # vertices from which a core is chosen; the chain's matrix takes 4 bytes a pair
SCALE = 2**14
SPARSE = 0.35  # in a denser core the degrees are nearly the best weights already


@dataclass(frozen=True)
class Params(LpParams):
    first_size: int = parameter(60, low=2, high=1000, meaning="Vertices of the first core")
    growth: float = parameter(1.15, low=1.01, high=2, meaning="Factor by which the core grows")
    swaps: int = parameter(20, low=0, high=1000, meaning="Swaps that make it denser, per vertex")
    exchanges: int = parameter(4, low=0, high=50, meaning="Times that its lightest vertices go")
    rounds: int = parameter(150, low=2, high=2000, meaning="Rounds in which weights are learned")
    hot: float = parameter(0.2, low=0.05, high=1, meaning="The chain's first temperature")
    cold: float = parameter(0.14, low=0.05, high=1, meaning="The chain's last temperature")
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


DEFAULTS = Params()


def core_lp(board: Board, params: Params = DEFAULTS) -> Work:
    graph, rng = board.graph, board.new_rng()
    order, core_numbers = core_order(graph)
    # Outside the p-core, each vertex in turn finds one of p colors free.
    pool = order[: min(MAX_POOL, np.count_nonzero(core_numbers >= board.lb))]
    if not len(pool):
        return
    adjacent = graph.induced(pool).adjacency().view(np.uint8)
    yield from pause(5e-8 * graph.m + 1e-9 * len(pool) ** 2)
    vertices, done = np.arange(min(len(pool), params.first_size)), 0
    if board.weights is not None and 0 < np.count_nonzero(board.weights[pool]) < len(pool):
        vertices = np.flatnonzero(board.weights[pool])  # an earlier run's core
    k, growth = len(vertices), params.growth
    while done < k:
        chosen = yield from dense_core(adjacent, vertices, k, params.swaps * k, rng)
        core = _Core(board, adjacent, chosen, params, rng)
        if (yield from core.refute(pool)):
            done, vertices = k, core.vertices
        elif not done or (growth := math.sqrt(growth)) < 1.01:
            return
        # In a dense core the search's cost rises slowly, and at first choosing the core costs more.
        is_cheap = core.search_work < params.cheap_search and not core.is_sparse
        steps = 2 if is_cheap and growth == params.growth else 1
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
        """Says whether the core is small enough to be searched in the time that is left."""
        board, params, k = self._board, self._params, len(self.vertices)
        brief, is_sparse = params.rounds // 5 + 1, self.is_sparse
        yield from self._learn(brief, params.hot)
        if not (yield from self._fits(self._search(max(board.lb, self._ratio) / 1.02), 3)):
            return False
        if 1.15 * self._ratio < board.lb:
            return True
        for _ in range(params.exchanges if is_sparse and k < len(self._pool) else 0):
            self._take(exchanged(self._pool, self.vertices, self._weights, k // 30))
            yield from self._learn(brief, params.hot)
        yield from self._learn(params.rounds if is_sparse else brief, params.cold)
        for _ in range(10):  # each time that the search finds a set which the chain had missed
            is_near = board.lb / (1 + params.polish_gain) < self._ratio < board.lb + 0.02
            is_cheap = self.search_work < params.cheap_search * (k / 200) ** 2  # beside the LP
            if is_near and not (is_cheap and k < len(self._pool)):
                yield from self._polish(board.lb)
            if (p := math.ceil(self._ratio - 1e-3) - 1) < board.lb:
                break
            if not (yield from self._fits(search := self._search(p))):
                return False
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
        spend(1e-4 + 3e-9 * len(vertices) * len(self._pool))

    def _weights_of(self, sets: Array) -> Array:
        spend(2e-9 * sets.size)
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

    def _collect(self, rounds: int) -> Generator[None, None, Array]:
        """More heavy sets, each cut down to the heaviest vertices that fit in a class."""
        found = yield from self._chain.heavy_sets(self._weights, rounds, self._params.cold)
        order = np.argsort(-self._weights, kind="stable")
        size = ceil_div(self._board.graph.n, self._board.lb)
        found[:, order] &= found[:, order].cumsum(axis=1) <= size
        self._sets = np.vstack([self._sets, found])
        return found

    def _polish(self, p: int) -> Generator[None, None, None]:
        """Go on until the weights look as if they refute p, or have stopped gaining."""
        k, center, reached = len(self.vertices), self._weights, self._ratio
        lp = Polisher(k)
        lp.add(self._sets)
        for _ in range(400):
            self._weights, heaviest = yield from lp.solve(center, self._params.reach)
            if k / heaviest < reached * 1.001:
                break
            found = yield from self._collect(30)
            lp.add(found[self._weights_of(found) > 0.99 * heaviest])
            if self._ratio > 0.998 * k / heaviest:
                center, reached = self._weights, self._ratio
                if reached > 1.004 * p:
                    break
        self._weights = center


def _warm_up() -> None:
    adjacent, rng = sample().adjacency().view(np.uint8), np.random.default_rng(0)
    weights = np.ones(len(adjacent), np.int64)
    list(dense_core(adjacent, np.arange(3), 3, 1, rng))
    list(Chain(adjacent, rng).heavy_sets(weights, 1, 0.2))
    search = HeavySetSearch(adjacent, weights, 1, len(adjacent))
    list(search.estimate_work(rng))
    list(unshared([search]))
    list(search_heaviest(sample().adjacency(), weights, 100))


CORE_LP = Technique(
    name="core_lp",
    proves=Side.LOWER,
    work=core_lp,
    params=Params,
    share=4.0,
    sidelines=[(3.0, on_small_cores)],
    warm_up=_warm_up,
)
