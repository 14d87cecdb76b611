"""Tabu search for heavy stable sets of a given size."""

import numpy as np

from eqexp.kernels.jit import Array, hot_loop, kernel, signed
from eqexp.kernels.random import below

TOP_WORTH = 2**20  # sums over a class of 64 then fit an int32


@kernel
def heavy_sets(
    starts: Array, targets: Array, weights: Array, sets: Array, moves: int, decay: float, rng: Array
) -> tuple[Array, int]:
    """Fill each row of `sets` by a search of its own. Return which succeeded, and the edges seen.

    After each search, the weights (floats) of the vertices taken shrink a little:
    the next set then differs, and together the sets nearly partition the graph.
    """
    n, size = len(weights), sets.shape[1]
    work = np.empty((5, n), np.int32)
    chosen, is_found = np.empty(size + 1, np.int32), np.zeros(len(sets), np.bool_)
    edges = 0
    for row in range(len(sets)):
        scale = TOP_WORTH / max(weights.max(), 1e-30)
        bonus = 1 + below(rng, int(2 * scale * weights.mean()) + 1024)  # light vertices fill up
        for v in range(n):
            work[0, v] = int(scale * weights[v])
            work[1, v] = work[0, v] + bonus + below(rng, 64)
        is_found[row], seen = _search(starts, targets, work, chosen, sets[row], moves, rng)
        edges += seen
        if is_found[row]:
            for v in sets[row]:
                weights[v] *= decay
    return is_found, edges


@hot_loop
def _search(
    starts: Array, targets: Array, work: Array, chosen: Array, best: Array, moves: int, rng: Array
) -> tuple[bool, int]:
    """Each move adds a vertex, and drops its neighbors or else, from a full set, the lightest."""
    weight, worth, loss, free_at, gains = work[0], work[1], work[2], work[3], work[4]
    n, size = len(weight), len(best)
    for v in range(n):
        loss[v] = free_at[v] = 0
    count, total, best_total, edges = 0, 0, -1, 0
    for move in range(moves):
        lightest = 0
        for i in range(count):
            if worth[chosen[i]] < worth[chosen[lightest]]:
                lightest = i
        toll = np.int32(worth[chosen[lightest]] if count == size else 0)
        most = barred = np.int32(-(2**30))
        for u in range(n):
            gain = np.int32(worth[u] - max(loss[u], toll))
            gains[u] = gain if free_at[u] <= np.int32(move) else barred
            most = max(most, gains[u])
        v = 0
        while gains[v] != most:
            v += 1
        if below(rng, 32) == 0 or (move == 0 and below(rng, 4)):
            v = below(rng, n)
        if free_at[v] == moves:
            continue
        crowded = count == size and loss[v] == 0
        edges += 2 * signed(starts[v + 1] - starts[v])  # it is dropped again later
        for u in targets[starts[v] : starts[v + 1]]:
            loss[u] += worth[v]
        for i in range(count - 1, -1, -1):
            u = chosen[i]
            if loss[u] or (crowded and i == lightest):
                count -= 1
                chosen[i], total = chosen[count], total - weight[u]
                free_at[u] = min(moves - 1, move + 4 + below(rng, 8))
                for x in targets[starts[u] : starts[u + 1]]:
                    loss[x] -= worth[u]
        chosen[count], free_at[v] = v, moves
        count, total = count + 1, total + weight[v]
        if count == size and total > best_total:
            best_total = total
            for i in range(size):
                best[i] = chosen[i]
    return best_total >= 0, edges
