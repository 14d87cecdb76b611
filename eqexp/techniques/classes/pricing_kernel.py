"""The heaviest stable set of a given size, exactly: by branch and bound, or from a full list."""

import numpy as np

from eqexp.kernels.bits import bit, lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, kernel


@hot_loop
def branch_and_bound(
    rows: Array,
    weights: Array,
    candidates: Array,
    scratch: Array,
    chosen: Array,
    best: Array,
    progress: Array,
    budget: int,
) -> int:
    """Go on for about so many steps, and count them.

    `progress` holds the depth (-1 when done) and the weight to beat.
    Vertices come heaviest first, `rows` are their neighborhoods, and candidates[0] starts full.
    """
    depth, size, words = progress[0], len(chosen), rows.shape[1]
    weight = steps = 0
    for i in range(depth):
        weight += weights[chosen[i]]
    while depth >= 0 and steps < budget:
        here = candidates[depth]
        if depth == size and weight > progress[1]:
            progress[1] = weight
            for i in range(size):
                best[i] = chosen[i]
        may_beat, covered = _may_beat(
            rows, weights, here, scratch, size - depth, progress[1] - weight
        )
        steps += (covered + 2) * (words + 8)
        if depth == size or not may_beat:
            depth -= 1
            if depth >= 0:
                weight -= weights[chosen[depth]]
            continue
        w = 0
        while not here[w]:
            w += 1
        v = (w << 6) + lowest(here[w])
        here[w] ^= bit(v)
        for w in range(words):
            candidates[depth + 1, w] = here[w] & ~rows[v, w]
        chosen[depth] = v
        weight += weights[v]
        depth += 1
    progress[0] = depth
    return steps


@inlined
def _may_beat(
    rows: Array, weights: Array, candidates: Array, scratch: Array, need: int, goal: int
) -> tuple[bool, int]:
    """Cover the candidates by cliques, heaviest first: a stable set takes one vertex of each.

    Also counts the vertices covered.
    """
    left, joining = scratch[0], scratch[1]
    words, first, covered = len(left), 0, 0
    for w in range(words):
        left[w] = candidates[w]
    for still in range(need, 0, -1):
        while first < words and not left[first]:
            first += 1
        if first == words:
            return False, covered
        heaviest = weights[(first << 6) + lowest(left[first])]
        if heaviest * still <= goal:
            return False, covered
        goal -= heaviest
        for w in range(first, words):
            joining[w] = left[w]
        for w in range(first, words):
            while joining[w]:
                v = (w << 6) + lowest(joining[w])
                left[w] ^= bit(v)
                covered += 1
                for later in range(w, words):
                    joining[later] &= rows[v, later]
    return True, covered


@kernel
def heavy_listed_sets(sets: Array, weights: Array, above: int) -> tuple[int, Array]:
    """The greatest weight of a row (-1 if none), and varied rows heavier than `above`."""
    heaviest_with, row_with = np.full(len(weights), above), np.full(len(weights), -1)
    heaviest = -1
    for row in range(len(sets)):
        total = 0
        for i in range(sets.shape[1]):
            total += weights[sets[row, i]]
        heaviest = max(heaviest, total)
        if total > above:
            for v in sets[row]:
                if total > heaviest_with[v]:
                    heaviest_with[v], row_with[v] = total, row
                    break
    return heaviest, row_with[row_with >= 0]
