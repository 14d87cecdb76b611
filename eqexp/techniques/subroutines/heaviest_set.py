"""Branch and bound for the heaviest stable set of a small graph, with a clique cover as its bound.

`core_search` only decides whether some set outweighs a given allowance. As the pricing of an LP it
would begin anew after each heavier set, and the bounds would take twice as long.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import CALL_COST
from eqexp.kernels.bits import bit, highest, lowest, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, kernel, signed
from eqexp.search import pause, steps_in_slice

STEP_COST, PAIR_COST = 1e-8, 1.5e-9  # of putting a vertex into a clique, and of the setup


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
    """Return the heaviest set found within so many nodes, and whether no set is heavier."""
    state, order = _begin(adjacent, weights, nodes)
    progress = state.progress
    yield from pause(CALL_COST + PAIR_COST * len(order) ** 2)
    while progress[DEPTH] >= 0 and progress[NODES_LEFT] > 0:
        yield from pause(STEP_COST * _search(state, steps_in_slice(STEP_COST)))
    return order[state.lists[BEST, : progress[BEST_SIZE]]], bool(progress[DEPTH] < 0)


def varied_heavy_sets(
    adjacent: Array, weights: Array, count: int, nodes: int, decay: float
) -> Generator[None, None, Array]:
    """Return a row of flags for each of `count` sets, from searches of so many nodes.

    Each set leaves its vertices the part `decay` of their weight, so that the next one differs.
    """
    sets, left = np.zeros((count, len(weights)), np.bool_), weights.copy()
    pairs = int(np.count_nonzero(weights)) ** 2
    batch = steps_in_slice(PAIR_COST * pairs + STEP_COST * nodes * len(weights))
    for first in range(0, count, batch):
        rows = sets[first : first + batch]
        steps = _quick_searches(adjacent, left, rows, nodes, decay)
        yield from pause(CALL_COST + PAIR_COST * pairs * len(rows) + STEP_COST * steps)
    return sets


@kernel
def _quick_searches(adjacent: Array, weights: Array, sets: Array, nodes: int, decay: float) -> int:
    steps = 0
    for flags in sets:
        state, order = _begin(adjacent, weights, nodes)
        steps += _search(state, signed(2**62))
        for place in state.lists[BEST, : state.progress[BEST_SIZE]]:
            flags[order[place]] = True
            weights[order[place]] *= decay  # rounded down
    return steps


@kernel
def _begin(adjacent: Array, weights: Array, nodes: int) -> tuple[Search, Array]:
    """A search over the vertices that have weight, and their order."""
    order, n = np.empty(len(weights), np.int64), 0
    for v in range(len(weights)):
        if weights[v] > 0:
            place, n = n, n + 1
            while place and weights[order[place - 1]] < weights[v]:
                order[place], place = order[place - 1], place - 1
            order[place] = v
    words = (n + 63) // 64
    rows, ordered = np.zeros((n, words), np.uint64), np.empty(n, np.int64)
    candidates, branches = np.zeros((n + 2, words), np.uint64), np.zeros((n + 2, words), np.uint64)
    for i in range(n):
        candidates[0, i >> 6] |= bit(i)
        ordered[i], near = weights[order[i]], adjacent[order[i]]
        for j in range(n):
            rows[i, j >> 6] |= np.uint64(near[np.uint64(order[j])]) << np.uint64(j & 63)
    scratch, lists = np.empty(words, np.uint64), np.zeros((5, n + 2), np.int64)
    progress = np.zeros(5, np.int64)
    progress[IS_NEW], progress[NODES_LEFT] = 1, nodes
    return Search(rows, ordered, candidates, branches, scratch, lists, progress), order[:n]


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
