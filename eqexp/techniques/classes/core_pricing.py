"""The heaviest stable set of any size in a small graph, by branch and bound."""

import numpy as np

from eqexp.kernels.bits import bit, highest, lowest, pack, without_lowest
from eqexp.kernels.jit import Array, inlined, kernel, signed


def heaviest_set(adjacent: Array, weights: Array, above: int, nodes: int) -> tuple[Array, bool]:
    """A set heavier than `above`, or an empty one, and whether no set is heavier still."""
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    found, is_exact = _search(pack(adjacent[np.ix_(order, order)]), weights[order], above, nodes)
    return order[found], is_exact


@kernel
def _search(rows: Array, weights: Array, heaviest: int, nodes: int) -> tuple[Array, bool]:
    """Vertices come heaviest first. Branch only on those that a clique cover cannot dismiss."""
    n, words = rows.shape
    candidates = np.zeros((n + 2, words), np.uint64)
    branches = candidates.copy()
    scratch, left = np.empty(words, np.uint64), np.empty(n, np.int64)
    chosen, carried = np.empty(n + 1, np.int64), np.zeros(n + 2, np.int64)
    members, best = np.empty(n, np.int64), chosen[:0].copy()
    for v in range(n):
        candidates[0, v >> 6] |= bit(v)
    depth, is_new = 0, True
    while depth >= 0 and nodes > 0:
        if is_new:
            nodes -= 1
            if carried[depth] > heaviest:
                heaviest, best = carried[depth], chosen[:depth].copy()
            for w in range(words):
                branches[depth, w] = candidates[depth, w]
            _dismiss(
                rows, weights, branches[depth], scratch, left, members, heaviest - carried[depth]
            )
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
    return best, depth < 0


@inlined
def _dismiss(
    rows: Array,
    weights: Array,
    rest: Array,
    joining: Array,
    left: Array,
    members: Array,
    budget: int,
) -> None:
    """Spend the budget on cliques, and take from `rest` the vertices whose weight they pay for.

    A stable set has at most one vertex in each clique, so these weigh no more than the budget.
    """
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
            return
        budget -= price
        for i in range(count):
            left[members[i]] -= price
            if left[members[i]] == 0:
                rest[members[i] >> 6] ^= bit(members[i])


@inlined
def _first(words: Array) -> int:
    for w in range(len(words)):
        if words[w]:
            return signed((w << 6) + lowest(words[w]))
    return -1
