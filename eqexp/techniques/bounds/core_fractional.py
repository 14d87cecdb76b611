"""The variants of `core_lp` that solve the fractional coloring LP of a small core exactly.

This is Mehrotra and Trick's column generation. The duals are rounded to integers, and a branch and
bound finds the heaviest stable set under them, so no tolerance of the LP enters a bound.

The rows are generated too. When the core has a fractional coloring with the least open p, the
vertices that fit worst into that coloring join the core. It starts from the densest vertices, or
from those on which a coloring search fails.

In a network, a timetable or a crossing graph the best weights sit on few vertices. The Markov chain
of `core_lp` does not find those, and this LP does.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from eqexp._util.work_meter import CALL_COST, scan_work, sort_work, spent
from eqexp.facts import Refuted, weight_certificate
from eqexp.kernels.jit import Array, hot_loop
from eqexp.kernels.orders import core_order
from eqexp.kernels.random import below, random_state
from eqexp.search import Board, Work, Yielded, pause, spend
from eqexp.techniques import parameter
from eqexp.techniques.coloring.auction import hard_vertices
from eqexp.techniques.subroutines.heaviest_set import search_heaviest, varied_heavy_sets
from eqexp.techniques.subroutines.lp import add_sets, silent_highs, solution, solved
from eqexp.techniques.subroutines.weights import WEIGHT_SCALE, integer_weights

FIRST_DENSE, FIRST_HARD = 60, 150  # vertices of the first core
POOL = 3_000  # vertices from which the core grows
FAR_ABOVE = 1.1  # times the lower bound; with more colors, a search fails all over the graph


@dataclass(frozen=True)
class LpParams:
    """The parameters of `core_lp` that belong to these variants."""

    max_lp_size: int = parameter(
        1_000, low=2, high=POOL, meaning="Vertices of the largest core that gets an exact LP"
    )
    new_rows: int = parameter(30, low=1, high=POOL, meaning="Vertices that join that core at once")
    lp_patience: float = parameter(
        4.0,
        low=0,
        high=1e6,
        meaning="Work without a gain after which that LP ends, or a 20th of what is left if more",
    )
    sets_per_round: int = parameter(
        12, low=0, high=1_000, meaning="Quick searches for heavy stable sets after each LP"
    )
    quick_nodes: int = parameter(300, low=1, high=10**5, meaning="The nodes of a quick search")
    decay: float = parameter(
        0.75,
        low=0,
        high=1,
        meaning="The part of its weight that a vertex keeps once a quick search has used it",
    )
    exact_nodes: int = parameter(
        1_000_000, low=1, high=10**12, meaning="The nodes of a search that is to prove a bound"
    )
    exact_rate: float = parameter(
        0.1, low=0, high=1, meaning="The chance of trying for a bound while the LP still improves"
    )


def from_dense_vertices(board: Board, params: LpParams) -> Work:
    """Grow a core from the densest vertices."""
    yield from _patiently(
        board, grow(board, core_order(board.graph)[0][:FIRST_DENSE], params), params
    )


def from_hard_vertices(board: Board, params: LpParams) -> Work:
    """Grow a core from where a coloring search fails, with as many colors as still make it fail."""
    hard, low = None, board.lb
    high = min([math.ceil(FAR_ABOVE * low), *board.open[-1:]])
    while low <= high:  # ordinary colorability is monotone, and only the core is at stake
        p = (low + high + 1) // 2
        if (found := (yield from hard_vertices(board, p))) is None:
            high = p - 1
        else:
            hard, low = found, p + 1
    if hard is not None:
        yield from _patiently(board, grow(board, hard[:FIRST_HARD], params), params)


def _patiently(board: Board, work: Work, params: LpParams) -> Work:
    """Do the work until it has gone too long without a gain, or the least open p has a coloring."""
    idle, began = 0.0, spent()
    for yielded in work:
        idle = 0.0 if isinstance(yielded, Refuted) else idle + spent() - began
        yield yielded
        began = spent()
        is_colored = min(board.proper_colorings, default=math.inf) <= board.lb
        if is_colored or idle > max(params.lp_patience, board.work_left() / 20):
            return


def grow(board: Board, start: Array, params: LpParams) -> Work:
    """Solve the LP on the vertices `start`, and then on more and more."""
    graph, start = board.graph, start[: params.max_lp_size]
    ties = np.bincount(np.concatenate([graph.neighbors(v) for v in start]), minlength=graph.n)
    ties[start] = graph.n
    pool = np.lexsort((-graph.degrees, -ties))[:POOL]
    adjacent, rng = graph.induced(pool).adjacency(), board.new_rng()
    yield from pause(sort_work(graph.n + graph.m) + scan_work(adjacent.size))
    core, sets = np.arange(len(start)), np.eye(len(start), dtype=np.bool_)
    while True:
        inner = np.ascontiguousarray(adjacent[core][:, core])
        coloring = yield from _fractional_coloring(board, pool[core], inner, sets, params, rng)
        count = min(params.new_rows, min(len(pool), params.max_lp_size) - len(core))
        if coloring is None or not count:
            return
        sets, amounts = coloring
        # A vertex has room in the sets that hold none of its neighbors.
        room = (amounts[:, None] * ~(csr_array(sets) @ adjacent[core])).sum(axis=0)
        room[core] = np.inf
        yield from pause(scan_work(len(pool) * (int(sets.sum()) + len(core))))
        core = np.append(core, np.argsort(room, kind="stable")[:count])
        sets = np.vstack(
            [np.pad(sets, ((0, 0), (0, count))), np.eye(len(core), dtype=bool)[-count:]]
        )


def _fractional_coloring(
    board: Board,
    vertices: Array,
    adjacent: Array,
    sets: Array,
    params: LpParams,
    rng: np.random.Generator,
) -> Generator[Yielded, None, tuple[Array, Array] | None]:
    """Generate columns from `sets` on, and yield what the duals refute.

    Returns the sets and amounts of a fractional coloring that shows that these vertices can refute
    no more, or None if the exact search runs out of nodes.
    """
    k, lp, proved, random = len(vertices), silent_highs(), 0, random_state(rng)
    lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep the basis feasible
    lp.addRows(k, np.ones(k), np.full(k, np.inf), 0, np.zeros(k, np.int32), [], [])
    columns = []
    while len(sets):
        _make_maximal(adjacent, sets, random)
        spend(CALL_COST + scan_work(k * sets.size // 32))
        add_sets(lp, sets)
        columns.append(sets)
        yield from solved(lp)
        if lp.getObjectiveValue() < max(board.lb, proved + 1) + 1e-4:
            break
        weights = integer_weights(np.array(solution(lp).row_dual))
        enough = WEIGHT_SCALE + k  # more than rounding could add to a set that is no help
        sets = yield from varied_heavy_sets(
            adjacent, weights, params.sets_per_round, params.quick_nodes, params.decay
        )
        sets = sets[sets @ weights > enough]
        if not len(sets) or rng.random() < params.exact_rate:
            heaviest, is_exact = yield from search_heaviest(adjacent, weights, params.exact_nodes)
            if not is_exact:
                return None
            most = int(weights[heaviest].sum())
            if most > enough:
                sets = np.vstack([sets, np.isin(np.arange(k), heaviest)])
            last = (int(weights.sum()) - 1) // most if most else 0
            if last >= max(board.lb, proved + 1):
                proved, everyone = last, np.zeros(board.graph.n, np.int64)
                everyone[vertices] = weights // np.gcd.reduce(weights)
                yield Refuted(1, last, "core_lp", weight_certificate(everyone))
    amounts = np.array(solution(lp).col_value)
    return np.concatenate(columns)[amounts > 1e-9], amounts[amounts > 1e-9]


@hot_loop
def _make_maximal(adjacent: Array, sets: Array, random: Array) -> None:
    """Add to each row of flags the vertices that fit, from a random one on."""
    k = len(adjacent)
    for flags in sets:
        first = below(random, k)
        for i in range(first, first + k):
            near, clashes = adjacent[i % k], False
            for u in range(k):
                clashes |= near[u] & flags[u]
            flags[i % k] |= not clashes
