"""A tabu search that wanders among large stable sets, and keeps the largest that it meets.

A vertex with the fewest neighbors in the set enters, and evicts them. The counts of neighbors are
bytes and only guide the search: the bitsets decide who is evicted, so the set is always stable.
"""

from collections.abc import Generator

import numpy as np

from eqexp.kernels.bits import bit, lowest, unpack, without_lowest
from eqexp.kernels.bytes import add_where, at_most
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below, random_state
from eqexp.search import pause, steps_in_slice
from eqexp.techniques.local.conflict_table import aligned

MEMBER = 128  # added to the count of a vertex in the set, which hides it from the scans
MOVE, SIZE, LARGEST, KEPT, SEEN = range(5)  # places in the counters
ROOM = 20_000  # for sets, of which many are met more than once
MAX_ENTRIES = 500_000  # vertices in all the sets that are returned
MOVE_COST, WORD_COST, SEEN_COST = 5e-8, 3.2e-9, 3e-9
SETUP_COST, KEPT_WORD_COST = 1e-4, 1.5e-7


def largest_sets(
    adjacent: Array, least: int, moves: int, tenure: int, rng: np.random.Generator
) -> Generator[None, None, Array]:
    """A row for each of the largest sets that it meets, if they have `least` vertices or more."""
    n, words = adjacent.shape
    counts, zeros = aligned(1, 64 * words), aligned(1, 64 * words)
    counts[0, n:] = 255
    members, kept = np.zeros(words, np.uint64), np.empty((ROOM, words), np.uint64)
    free_at, counters = np.zeros(n, np.int64), np.array([0, 0, least, 0, 0])
    random, stride = random_state(rng), 1_000
    while (left := moves - counters[MOVE]) > 0:
        stint, counters[SEEN] = int(min(left, stride)), 0
        _walk(adjacent, counts, zeros, members, free_at, kept, counters, random, tenure, stint)
        cost = MOVE_COST + WORD_COST * words + SEEN_COST * counters[SEEN] / stint
        stride = steps_in_slice(2 * cost)
        yield from pause(stint * cost)
    size, distinct = int(counters[LARGEST]), np.unique(kept[: counters[KEPT]], axis=0)
    yield from pause(SETUP_COST + KEPT_WORD_COST * words * counters[KEPT])
    return np.nonzero(unpack(distinct[: 1 + MAX_ENTRIES // size], n))[1].reshape(-1, size)


@hot_loop
def _walk(
    adjacent: Array,
    counts: Array,
    zeros: Array,
    members: Array,
    free_at: Array,
    kept: Array,
    counters: Array,
    random: Array,
    tenure: int,
    moves: int,
) -> None:
    first, size, words = counters[MOVE], counters[SIZE], len(members)
    for move in range(first, first + moves):
        v = _least_opposed(counts, zeros, free_at, counters, move, 1, random)
        if v < 0:
            v = _least_opposed(counts, zeros, free_at, counters, move, 2, random)
        if v < 0 or below(random, 1000) == 0:  # or it might circle in one corner of the graph
            v = below(random, len(adjacent))
        if members[v >> 6] & bit(v):
            continue
        evicted = 0
        for w in range(words):
            word = members[w] & adjacent[v, w]
            while word:
                u = (w << 6) + lowest(word)
                word, evicted = without_lowest(word), evicted + 1
                _toggle(adjacent, counts, members, u, -1)
                free_at[u] = move + 2 + below(random, tenure)
        _toggle(adjacent, counts, members, v, 1)
        size += 1 - evicted
        if size > counters[LARGEST]:
            counters[LARGEST], counters[KEPT] = size, 0
        if size == counters[LARGEST] and counters[KEPT] < len(kept):
            for w in range(words):
                kept[counters[KEPT], w] = members[w]
            counters[KEPT] += 1
    counters[MOVE], counters[SIZE] = first + moves, size


@inlined
def _least_opposed(
    counts: Array,
    zeros: Array,
    free_at: Array,
    counters: Array,
    move: int,
    most: int,
    random: Array,
) -> int:
    """A random one of the free vertices with the fewest neighbors in the set, or -1."""
    best, salt, seen = 1 << 60, below(random, 1 << 31) | 1, 0
    for w in range(counts.shape[1] >> 6):
        word = at_most(counts, 0, w, zeros, most)
        while word:
            v = (w << 6) + lowest(word)
            word, vertex, seen = without_lowest(word), np.uint64(v), seen + 1
            tie = ((v + 7919) * salt >> 16) & 0xFFFF
            key = (signed(counts[0, vertex]) << 40) + (tie << 24) + v
            best = min(best, key if free_at[vertex] <= move or not counts[0, vertex] else best)
    counters[SEEN] += seen
    return best & 0xFFFFFF if best < 1 << 60 else -1


@inlined
def _toggle(adjacent: Array, counts: Array, members: Array, v: int, step: int) -> None:
    members[v >> 6] ^= bit(v)
    counts[0, v] ^= MEMBER
    for w in range(len(members)):
        add_where(counts, 0, w, adjacent[np.uint64(v), np.uint64(w)], step)
