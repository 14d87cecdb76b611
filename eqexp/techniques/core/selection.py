"""Choosing k vertices with many edges among them."""

from collections.abc import Generator

import numpy as np

from eqexp.kernels.jit import Array, hot_loop
from eqexp.kernels.random import below, random_state
from eqexp.search import pause, spend, steps_in_slice

SWAP_COST = 3e-9  # for each vertex of the pool
TENURE = 7


def dense_core(
    adjacent: Array, start: Array, k: int, swaps: int, rng: np.random.Generator
) -> Generator[None, None, Array]:
    """Fill `start` up to k vertices, and make them denser by a tabu search over swaps.

    `adjacent` is a matrix of bytes, whose first vertices are the most promising.
    """
    n = len(adjacent)
    if k >= n:
        return np.arange(n)
    is_in = np.zeros(n, np.bool_)
    is_in[start[:k]] = True
    degree = adjacent[is_in].sum(axis=0, dtype=np.int32)
    for _ in range(k - int(is_in.sum())):
        is_in[entering := np.argmax(np.where(is_in, -1, degree))] = True
        degree += adjacent[entering]
        yield from pause(1e-5 + n * SWAP_COST)
    best, free_at, random = is_in.copy(), np.zeros(n, np.int32), random_state(rng)
    gains, step = np.zeros(2, np.int64), steps_in_slice(n * SWAP_COST)  # now, and at best
    for first in range(0, swaps, step):
        last = min(swaps, first + step)
        _swap(adjacent, is_in, degree, free_at, best, gains, first, last, random)
        yield from pause((last - first) * n * SWAP_COST)
    return np.flatnonzero(best)


def exchanged(adjacent: Array, core: Array, weights: Array, count: int) -> Array:
    """The lightest vertices give way to the outsiders whose neighbors in the core weigh most."""
    core = core.copy()
    spend(1e-4 + 1e-9 * len(core) * len(adjacent))
    pull = weights.astype(np.float32) @ adjacent[core]
    lightest = np.argsort(weights, kind="stable")[: min(count, len(adjacent) - len(core))]
    own_pull, pull[core] = pull[core[lightest]], -1
    entering = np.argsort(-pull, kind="stable")[: len(lightest)]
    is_better = pull[entering] > 0.9 * own_pull
    core[lightest[is_better]] = entering[is_better]
    return core


@hot_loop
def _swap(
    adjacent: Array,
    is_in: Array,
    degree: Array,
    free_at: Array,
    best: Array,
    gains: Array,
    first: int,
    last: int,
    random: Array,
) -> None:
    n = len(is_in)
    for move in range(first, last):
        leaving = entering = -1
        least, most, offset = n, -1, below(random, n)
        for i in range(n):
            v = i + offset - (n if i + offset >= n else 0)
            if degree[v] < least and is_in[v] and free_at[v] <= move:
                leaving, least = v, degree[v]
            if degree[v] > most and not is_in[v] and free_at[v] <= move:
                entering, most = v, degree[v]
        if leaving < 0 or entering < 0:
            continue
        gains[0] += most - least - adjacent[leaving, entering]
        is_in[leaving], is_in[entering] = False, True
        free_at[leaving] = move + TENURE + below(random, TENURE)
        free_at[entering] = move + 2 + below(random, TENURE)
        for v in range(n):
            degree[v] += np.int32(adjacent[entering, v]) - np.int32(adjacent[leaving, v])
        if gains[0] > gains[1]:
            gains[1] = gains[0]
            for v in range(n):
                best[v] = is_in[v]
