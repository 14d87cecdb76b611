"""The heaviest stable set of any size in a small graph, by branch and bound."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from eqexp.kernels.bits import bit, highest, lowest, pack, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.search import pause, steps_in_slice

SETUP_COST, PAIR_COST, STEP_COST = 6e-5, 5e-9, 1e-8


class Search(NamedTuple):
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
    yield from pause(SETUP_COST + PAIR_COST * n * n)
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
