"""Simulated annealing for a large clique, or a large stable set.

A sweep offers every vertex a place in the clique, from which it would evict its c non-neighbors.
It enters with probability exp((1 - c)/T), or ½ for c = 1. The temperature T falls, and then the
search starts again from another vertex.

The counts of non-neighbors are bytes and only guide the search. The bitsets decide who is evicted,
so the set is always a clique.
"""

from functools import lru_cache

import numpy as np

from eqexp._util.work_meter import CALL_COST, sort_work, spend
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, count_bits, lowest, unpack, without_lowest
from eqexp.kernels.jit import Array, inlined, kernel
from eqexp.kernels.orders import adjacency_lists, core_order
from eqexp.kernels.random import below, random_state
from eqexp.kernels.simd import add_where, at_most

HOT, COLD, TEMPERATURES = 0.7, 0.1, 16
MAX_VERTICES = 8_192  # of a larger graph, it searches so many of the densest
OFFSETS = 4_096  # places in a row of `_allowances` at which a sweep may begin to read

WORD_COST = 1.0e-9  # of a word of a sweep or a move, and of an edge of the setup
WORDS_OF_A_STEP = 8  # what a sweep or a move costs besides


class CliqueAnnealing:
    """The search on one graph, or on its complement. It can be run any number of times."""

    def __init__(
        self, graph: Graph, hot: float = HOT, cold: float = COLD, in_complement: bool = False
    ) -> None:
        self._vertices = np.arange(min(graph.n, MAX_VERTICES))
        if graph.n > MAX_VERTICES:
            self._vertices = core_order(graph)[0][:MAX_VERTICES]
            spend(sort_work(graph.m))
            graph = graph.induced(self._vertices)
        self._apart = _non_neighbors(*adjacency_lists(graph), in_complement)
        self._allowances = _allowances(hot, cold)
        spend(CALL_COST + WORD_COST * (self._apart.size + 4 * graph.m))

    def run(self, rng: np.random.Generator, effort: float = 1.0) -> list[int]:
        """Return the largest clique of up to a fiftieth of a second of search, times `effort`."""
        n, words = self._apart.shape
        step_cost = WORD_COST * (words + WORDS_OF_A_STEP)
        steps = 2 + int(effort * min(400 * n, 0.02 / step_cost))
        best = _anneal(self._apart, self._allowances, steps, random_state(rng))
        spend(CALL_COST + steps * step_cost)
        clique: list[int] = self._vertices[unpack(best[None], n)[0]].tolist()
        return clique


def quick_clique(graph: Graph, rng: np.random.Generator, effort: float = 1.0) -> list[int]:
    """Return the clique of one run of a `CliqueAnnealing`."""
    return CliqueAnnealing(graph).run(rng, effort)


def quick_stable_set(graph: Graph, rng: np.random.Generator, effort: float = 1.0) -> list[int]:
    """Return the stable set of one run of a `CliqueAnnealing` on the complement."""
    return CliqueAnnealing(graph, in_complement=True).run(rng, effort)


@lru_cache(maxsize=4)
def _allowances(hot: float, cold: float) -> Array:
    """A row for each temperature, of random numbers of members that a vertex may evict."""
    luck = np.random.default_rng(0).exponential(size=MAX_VERTICES + OFFSETS)
    further = np.outer(np.geomspace(hot, cold, TEMPERATURES), luck).astype(np.uint8)
    return np.asarray((luck > np.log(2)) + further, np.uint8)


@kernel
def _non_neighbors(starts: Array, targets: Array, in_complement: bool) -> Array:
    n = len(starts) - 1
    apart = np.zeros((n, (n + 63) // 64), np.uint64)
    everyone = np.zeros(apart.shape[1], np.uint64)
    for v in range(n):
        everyone[v >> 6] |= bit(v)
    for v in range(n):
        if not in_complement:
            for w in range(len(everyone)):
                apart[v, w] = everyone[w]
            apart[v, v >> 6] ^= bit(v)
        for u in targets[starts[v] : starts[v + 1]]:
            apart[v, u >> 6] ^= bit(u)
    return apart


@kernel
def _anneal(apart: Array, allowances: Array, steps: int, random: Array) -> Array:
    """Return the best clique as a bitset. A sweep is a step, and so is each entry and eviction."""
    n, words = apart.shape
    best, best_size = np.zeros(words, np.uint64), 0
    while steps > 0:
        # Short descents suit a graph whose cliques lie far apart, and long ones a random graph.
        length = min(steps, (2 * n) << (2 * below(random, 3)))
        steps -= length
        members, counts = np.zeros(words, np.uint64), np.zeros((1, 64 * words), np.uint8)
        counts[0, n:] = 255  # no vertex, and so never a move
        _toggle(apart, counts, members, below(random, n), 1)
        size, step = 1, 0
        if not best_size:
            best, best_size = members.copy(), 1
        while step < length:
            row = step * len(allowances) // length
            allowed = allowances[row : row + 1, below(random, OFFSETS) :]
            step, w = step + 1, below(random, words)
            for _ in range(words):
                w = w + 1 if w + 1 < words else 0
                word = at_most(counts, 0, w, allowed, 0) & ~members[w]
                while word:
                    v, word = (w << 6) + lowest(word), without_lowest(word)
                    # An earlier entry may have raised its count, and a count wraps around at 256.
                    if counts[0, v] > allowed[0, v]:
                        continue
                    if size > 255 and _strangers(apart, members, v) > allowed[0, v]:
                        continue
                    evicted = _enter(apart, counts, members, v)
                    size, step = size + 1 - evicted, step + 1 + evicted
                    if size > best_size:
                        best, best_size = members.copy(), size
    return best


@inlined
def _strangers(apart: Array, members: Array, v: int) -> int:
    count = 0
    for w in range(len(members)):
        count += count_bits(members[w] & apart[v, w])
    return count


@inlined
def _enter(apart: Array, counts: Array, members: Array, v: int) -> int:
    """Put v into the clique, and return how many it has evicted."""
    evicted = 0
    for w in range(len(members)):
        word = members[w] & apart[v, w]
        while word:
            _toggle(apart, counts, members, (w << 6) + lowest(word), -1)
            word, evicted = without_lowest(word), evicted + 1
    _toggle(apart, counts, members, v, 1)
    return evicted


@inlined
def _toggle(apart: Array, counts: Array, members: Array, v: int, step: int) -> None:
    members[v >> 6] ^= bit(v)
    for w in range(len(members)):
        add_where(counts, 0, w, apart[np.uint64(v), np.uint64(w)], step)
