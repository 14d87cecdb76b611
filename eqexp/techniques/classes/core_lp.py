"""Refute p by weights on a dense core, and 0 on all other vertices.

The weights are the duals of the core's fractional coloring. If they sum to more than p times the
heaviest stable set, p classes of any sizes cannot carry them. The core is small, so exact pricing
is quick whatever the size of the graph.
"""

import numpy as np

from eqexp.facts import Refuted, weight_certificate
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.kernels.orders import core_order
from eqexp.search import Board, Work
from eqexp.techniques import Side, Technique
from eqexp.techniques.classes.core_pricing import heaviest_set
from eqexp.techniques.classes.master import pivot, silent_highs
from eqexp.techniques.warm_up import sample
from eqexp.techniques.weights import WEIGHT_SCALE, integer_weights

CORE_SIZES = (60, 120, 200, 300)
MIN_DENSITY = 0.25  # in a sparser core, exact pricing is slow
MIN_CONTRAST = 1.5  # how much denser than the graph a core must be
QUICK_NODES, EXACT_NODES = 300, 400_000
SETS_PER_ROUND = 12


def core_lp(board: Board) -> Work:
    for core in _dense_cores(board.graph):
        yield from on_core(board, core)


def _dense_cores(graph: Graph) -> list[Array]:
    order, least = core_order(graph)[0], max(MIN_DENSITY, MIN_CONTRAST * graph.density)
    largest = graph.induced(order[: CORE_SIZES[-1]])
    sizes = [size for size in CORE_SIZES if size < graph.n]
    return [order[:size] for size in sizes if largest.induced(np.arange(size)).density >= least]


def on_core(board: Board, core: Array) -> Work:
    """Generate columns until the core's LP shows that it cannot refute the least open p."""
    adjacent, rng = board.graph.induced(core).adjacency(), board.new_rng()
    k, lp, proved = len(core), silent_highs(), 0
    lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep the basis feasible
    lp.addRows(k, np.ones(k), np.full(k, np.inf), 0, np.zeros(k, np.int32), [], [])
    sets = [np.array([v]) for v in range(k)]
    while sets:
        for members in sets:
            rows = _made_maximal(adjacent, members, rng)
            lp.addCol(1.0, 0.0, np.inf, len(rows), rows, np.ones(len(rows)))
        pivot(lp)
        if lp.getObjectiveValue() < max(board.lb, proved + 1) + 1e-4:
            return
        weights = integer_weights(np.array(lp.getSolution().row_dual))
        sets = _heavy_sets(adjacent, weights)
        yield None
        if not sets or rng.random() < 0.1:
            heaviest, is_exact = heaviest_set(adjacent, weights, 0, EXACT_NODES)
            most = int(weights[heaviest].sum())
            sets += [heaviest] if most > WEIGHT_SCALE + k else []
            last = (int(weights.sum()) - 1) // most if is_exact and most else 0
            if last >= max(board.lb, proved + 1):
                proved, everyone = last, np.zeros(board.graph.n, np.int64)
                everyone[core] = weights // np.gcd.reduce(weights)
                yield Refuted(1, last, "core_lp", weight_certificate(everyone))


def _heavy_sets(adjacent: Array, weights: Array) -> list[Array]:
    """Sets that would improve the LP. Each lightens its vertices, so that the next differs."""
    sets, current = [], weights.copy()
    for _ in range(SETS_PER_ROUND):
        members, _ = heaviest_set(adjacent, current, 0, QUICK_NODES)
        if weights[members].sum() > WEIGHT_SCALE + len(weights):  # more than rounding could add
            sets.append(members)
        current[members] = current[members] * 3 // 4
    return sets


def _made_maximal(adjacent: Array, members: Array, rng: np.random.Generator) -> Array:
    chosen = np.isin(np.arange(len(adjacent)), members)
    is_free = ~(chosen | adjacent[members].any(axis=0))
    for v in rng.permutation(np.flatnonzero(is_free)):
        if is_free[v]:
            chosen[v] = True
            is_free &= ~adjacent[v]
    return np.flatnonzero(chosen).astype(np.int32)


CORE_LP = Technique(
    name="core_lp",
    proves=Side.LOWER,
    work=core_lp,
    share=3.0,
    declines=lambda graph: None if _dense_cores(graph) else "it has no dense core",
    warm_up=lambda: heaviest_set(sample().adjacency(), np.ones(sample().n, np.int64), 0, 100),
)
