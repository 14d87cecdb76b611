"""Weights on a small core, from the duals of its fractional coloring.

In a network or a timetable the best weights sit on few vertices. The chain does not find those,
and this LP does.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp.facts import Refuted, weight_certificate
from eqexp.kernels.jit import Array
from eqexp.kernels.orders import core_order
from eqexp.search import Board, Work, pause, spend
from eqexp.techniques import parameter
from eqexp.techniques.classes.master import silent_highs, solution, solved
from eqexp.techniques.core.pricing import search_heaviest
from eqexp.techniques.weights import WEIGHT_SCALE, integer_weights

CORE_SIZES = (60, 120, 200, 300)
EDGE_COST = 3e-8  # of one pass over the graph
COLUMN_COST = 6e-5


@dataclass(frozen=True)
class LpParams:
    max_lp_size: int = parameter(
        CORE_SIZES[-1],
        low=2,
        high=CORE_SIZES[-1],
        meaning="Vertices of the largest core that gets an exact LP",
    )
    sets_per_round: int = parameter(
        12, low=0, high=1_000, meaning="Quick searches for heavy stable sets after each LP"
    )
    quick_nodes: int = parameter(300, low=1, high=10**9, meaning="The nodes of a quick search")
    decay: float = parameter(
        0.75,
        low=0,
        high=1,
        meaning="The part of its weight that a vertex keeps once a quick search has used it",
    )
    exact_nodes: int = parameter(
        400_000, low=1, high=10**12, meaning="The nodes of a search that is to prove a bound"
    )
    exact_rate: float = parameter(
        0.1, low=0, high=1, meaning="The chance of trying for a bound while the LP still improves"
    )


DEFAULTS = LpParams()


def on_small_cores(board: Board, params: LpParams = DEFAULTS) -> Work:
    graph = board.graph
    order = core_order(graph)[0]
    yield from pause(2 * EDGE_COST * (graph.n + graph.m))
    for size in sorted({min(size, params.max_lp_size) for size in CORE_SIZES}):
        if size < graph.n:
            yield from on_core(board, order[:size], params)


def on_core(board: Board, core: Array, params: LpParams = DEFAULTS) -> Work:
    """Generate columns until the core's LP shows that it cannot refute the least open p."""
    adjacent, rng = board.graph.induced(core).adjacency(), board.new_rng()
    k, lp, proved = len(core), silent_highs(), 0
    lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep the basis feasible
    lp.addRows(k, np.ones(k), np.full(k, np.inf), 0, np.zeros(k, np.int32), [], [])
    sets = [np.array([v]) for v in range(k)]
    yield from pause(EDGE_COST * (board.graph.n + board.graph.m + k * k))
    while sets:
        for members in sets:
            rows = _made_maximal(adjacent, members, rng)
            lp.addCol(1.0, 0.0, np.inf, len(rows), rows, np.ones(len(rows)))
        spend(COLUMN_COST * len(sets))
        yield from solved(lp)
        if lp.getObjectiveValue() < max(board.lb, proved + 1) + 1e-4:
            return
        weights = integer_weights(np.array(solution(lp).row_dual))
        sets = yield from _heavy_sets(adjacent, weights, params)
        if not sets or rng.random() < params.exact_rate:
            heaviest, is_exact = yield from search_heaviest(adjacent, weights, params.exact_nodes)
            if not is_exact:
                return
            most = int(weights[heaviest].sum())
            sets += [heaviest] if most > WEIGHT_SCALE + k else []
            last = (int(weights.sum()) - 1) // most if most else 0
            if last >= max(board.lb, proved + 1):
                proved, everyone = last, np.zeros(board.graph.n, np.int64)
                everyone[core] = weights // np.gcd.reduce(weights)
                yield Refuted(1, last, "core_lp", weight_certificate(everyone))


def _heavy_sets(
    adjacent: Array, weights: Array, params: LpParams
) -> Generator[None, None, list[Array]]:
    """Sets that would improve the LP. Each lightens its vertices, so that the next differs."""
    sets, current = [], weights.copy()
    for _ in range(params.sets_per_round):
        members, _ = yield from search_heaviest(adjacent, current, params.quick_nodes)
        if weights[members].sum() > WEIGHT_SCALE + len(weights):  # more than rounding could add
            sets.append(members)
        current[members] = current[members] * params.decay  # rounded down
    return sets


def _made_maximal(adjacent: Array, members: Array, rng: np.random.Generator) -> Array:
    chosen = np.isin(np.arange(len(adjacent)), members)
    is_free = ~(chosen | adjacent[members].any(axis=0))
    for v in rng.permutation(np.flatnonzero(is_free)):
        if is_free[v]:
            chosen[v] = True
            is_free &= ~adjacent[v]
    return np.flatnonzero(chosen).astype(np.int32)
