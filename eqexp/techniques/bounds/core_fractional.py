"""The variant of `core_lp` that solves the fractional coloring LP of a small core exactly.

This is Mehrotra and Trick's column generation. The duals are rounded to integers, and a branch and
bound finds the heaviest stable set under them, so no tolerance of the LP enters a bound.

In a network or a timetable the best weights sit on few vertices. The Markov chain of `core_lp` does
not find those, and this LP does.

The pricing is not left to `core_search`, which only decides whether some set outweighs a given
allowance. It would begin anew after each heavier set, and the bounds would take twice as long.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import scan_work
from eqexp.facts import Refuted, weight_certificate
from eqexp.kernels.bits import bit, highest, lowest, pack, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.orders import core_order
from eqexp.search import Board, Work, pause, spend, steps_in_slice
from eqexp.techniques import parameter
from eqexp.techniques.subroutines.lp import silent_highs, solution, solved
from eqexp.techniques.subroutines.weights import WEIGHT_SCALE, integer_weights

CORE_SIZES = (60, 120, 200, 300)
COLUMN_COST = 6e-5  # of making a set maximal and adding it to the LP
STEP_COST = 1e-8  # of putting a vertex into a clique


@dataclass(frozen=True)
class LpParams:
    """The parameters of `core_lp` that belong to this variant."""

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


def on_small_cores(board: Board, params: LpParams) -> Work:
    """Solve the LP on the densest vertices, for each of `CORE_SIZES`."""
    graph = board.graph
    order = core_order(graph)[0]
    yield from pause()
    for size in sorted({min(size, params.max_lp_size) for size in CORE_SIZES}):
        if size < graph.n:
            yield from on_core(board, order[:size], params)


def on_core(board: Board, core: Array, params: LpParams) -> Work:
    """Generate columns until the core's LP shows that it cannot refute the least open p."""
    adjacent, rng = board.graph.induced(core).adjacency(), board.new_rng()
    k, lp, proved = len(core), silent_highs(), 0
    lp.setOptionValue("simplex_strategy", 4)  # primal: new columns keep the basis feasible
    lp.addRows(k, np.ones(k), np.full(k, np.inf), 0, np.zeros(k, np.int32), [], [])
    sets = [np.array([v]) for v in range(k)]
    yield from pause(scan_work(board.graph.edges.size + k * k))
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
            if most > WEIGHT_SCALE + k:
                sets.append(heaviest)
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


class Search(NamedTuple):
    """The state of the branch and bound for the heaviest stable set of any size."""

    rows: Array  # the neighborhoods, as bitsets; vertices come heaviest first
    weights: Array
    candidates: Array  # [depth]
    branches: Array  # [depth]: the candidates still to be tried
    scratch: Array
    lists: Array  # a row each for the set so far, its weight at each depth, the best set, and work
    progress: Array  # the fields below


DEPTH, IS_NEW, NODES_LEFT, HEAVIEST, BEST_SIZE = range(5)
CHOSEN, CARRIED, BEST, LEFT, MEMBERS = range(5)


def search_heaviest(
    adjacent: Array, weights: Array, nodes: int
) -> Generator[None, None, tuple[Array, bool]]:
    """The heaviest set found within so many nodes, and whether no set is heavier."""
    n = int(np.count_nonzero(weights))
    order = np.argsort(-weights, kind="stable")[:n]
    rows = pack(adjacent[np.ix_(order, order)])
    candidates, branches = np.zeros((2, n + 2, rows.shape[1]), np.uint64)
    candidates[0] = pack(np.ones((1, n), np.bool_))
    scratch, lists = np.empty(rows.shape[1], np.uint64), np.zeros((5, n + 2), np.int64)
    progress = np.array([0, 1, nodes, 0, 0], np.int64)
    state = Search(rows, weights[order], candidates, branches, scratch, lists, progress)
    yield from pause(scan_work(n * n))
    while progress[DEPTH] >= 0 and progress[NODES_LEFT] > 0:
        yield from pause(STEP_COST * _search(state, steps_in_slice(STEP_COST)))
    return order[lists[BEST, : progress[BEST_SIZE]]], bool(progress[DEPTH] < 0)


@hot_loop
def _search(state: Search, budget: int) -> int:
    """Branch only on the vertices that a clique cover cannot dismiss. Count the steps."""
    rows, weights, candidates, branches, scratch, lists, progress = state
    chosen, carried, left, members = lists[CHOSEN], lists[CARRIED], lists[LEFT], lists[MEMBERS]
    depth, is_new, words, steps = progress[DEPTH], progress[IS_NEW] > 0, rows.shape[1], 0
    while depth >= 0 and progress[NODES_LEFT] > 0 and steps < budget:
        if is_new:
            progress[NODES_LEFT] -= 1
            if carried[depth] > progress[HEAVIEST]:
                progress[HEAVIEST], progress[BEST_SIZE] = carried[depth], depth
                for i in range(depth):
                    lists[BEST, i] = chosen[i]
            for w in range(words):
                branches[depth, w] = candidates[depth, w]
            missing = progress[HEAVIEST] - carried[depth]
            steps += 8 + _dismiss(rows, weights, branches[depth], scratch, left, members, missing)
        v = _first(branches[depth])
        is_new = v >= 0
        if not is_new:
            depth -= 1
            continue
        branches[depth, v >> 6] ^= bit(v)
        candidates[depth, v >> 6] ^= bit(v)
        for w in range(words):
            candidates[depth + 1, w] = candidates[depth, w] & ~rows[v, w]
        chosen[depth], carried[depth + 1] = v, carried[depth] + weights[v]
        depth += 1
    progress[DEPTH], progress[IS_NEW] = depth, is_new
    return steps


@inlined
def _dismiss(
    rows: Array,
    weights: Array,
    rest: Array,
    joining: Array,
    left: Array,
    members: Array,
    budget: int,
) -> int:
    """Spend the budget on cliques, and take from `rest` the vertices whose weight they pay for.

    A stable set has at most one vertex in each clique, so these weigh no more than the budget.
    Returns the steps taken.
    """
    steps = 0
    for w in range(len(rest)):
        word = rest[w]
        while word:
            v = (w << 6) + lowest(word)
            left[v], word = weights[v], without_lowest(word)
    while budget > 0:
        for w in range(len(rest)):
            joining[w] = rest[w]
        count, price = 0, budget
        for w in range(len(rest) - 1, -1, -1):  # light vertices first: they are soonest paid for
            while joining[w]:
                v = (w << 6) + highest(joining[w])
                members[count], count, price = v, count + 1, min(price, left[v])
                for other in range(w + 1):
                    joining[other] &= rows[v, other]
        if count == 0:
            break
        steps += count + 1
        budget -= price
        for i in range(count):
            left[members[i]] -= price
            if left[members[i]] == 0:
                rest[members[i] >> 6] ^= bit(members[i])
    return steps


@inlined
def _first(words: Array) -> int:
    for w in range(len(words)):
        if words[w]:
            return signed((w << 6) + lowest(words[w]))
    return -1
