"""Find the classes of a planted coloring that every vertex sees evenly, as in flat graphs.

Two vertices of such a class share fewer neighbors than chance gives. A tabu search looks for sets
with few shared neighbors and no edges; restarts that keep ending in the same sets have found them.
"""

from collections import Counter
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from eqexp.facts import Colored
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below, random_state
from eqexp.search import Board, Work
from eqexp.techniques import Side, Technique
from eqexp.techniques.cliques.stable_sets import StableSets
from eqexp.techniques.local.searches import attempt
from eqexp.techniques.warm_up import sample

MIN_VERTICES, MAX_VERTICES = 100, 2_000
MAX_SIZE = 64
MAX_DEGREE_VARIANCE = 0.8  # relative to a random graph's
EDGE_COST, SCALE = 6.0, 16  # in standard deviations, and the integers for one
MOVES, RESTARTS = 3_000, 120
FINISHING_MOVES = 200_000
BARRED, INDEX_BITS = 1 << 17, 11


def even_classes(board: Board) -> Work:
    graph, rng = board.graph, board.new_rng()
    costs, largest = _pair_costs(graph), len(board.shared(StableSets).largest.clique)
    # A part of a class leads to the whole, but a small part does not stand out.
    for size in (largest - 1, largest - 2, largest):
        if 4 <= size <= MAX_SIZE:
            classes = yield from _peel(graph, costs, size, rng)
            if 2 * sum(map(len, classes)) > graph.n:
                yield from _finish(board, classes, rng)


def _pair_costs(graph: Graph) -> Array:
    adjacent = graph.adjacency()
    centered = (adjacent - adjacent.mean(axis=1, keepdims=True)).astype(np.float32)
    shared = centered @ centered.T
    apart = shared[~np.eye(graph.n, dtype=np.bool_)]
    scores = np.clip((shared - apart.mean()) / max(apart.std(), 1e-6), -8, 8)
    np.fill_diagonal(scores, 0)
    return np.asarray(np.rint(SCALE * (scores + EDGE_COST * adjacent)).astype(np.int16))


def _peel(
    graph: Graph, costs: Array, size: int, rng: np.random.Generator
) -> Generator[None, None, list[Array]]:
    """Take each stable set that is found twice, and go on among the vertices that are left."""
    adjacent, left, state = graph.adjacency(), np.arange(graph.n), random_state(rng)
    classes: list[Array] = []
    seen: Counter[tuple[int, ...]] = Counter()
    while len(left) > 2 * size:
        among, before = np.ascontiguousarray(costs[np.ix_(left, left)]), len(classes)
        is_free = np.isin(np.arange(graph.n), left)
        for restart in range(RESTARTS):
            chosen = rng.permutation(len(left))[: size + 1].astype(np.int32)
            best = np.empty(size, np.int32)
            _lightest_set(among, chosen, best, np.empty((2, len(left)), np.int32), state)
            members = _extended(adjacent, costs, left[best])
            if members is not None and is_free[members].all():
                seen[key := tuple(members.tolist())] += 1
                if seen[key] == 2:
                    classes.append(members)
                    is_free[members] = False
            if restart % 16 == 15:
                yield
        if len(classes) == before:
            break
        left = np.flatnonzero(is_free)
    return classes


def _extended(adjacent: Array, costs: Array, members: Array) -> Array | None:
    """A maximal stable set around these vertices, if they are stable."""
    if adjacent[np.ix_(members, members)].any():
        return None
    while len(others := np.setdiff1d(np.flatnonzero(~adjacent[members].any(axis=0)), members)):
        members = np.append(members, others[costs[np.ix_(members, others)].sum(axis=0).argmin()])
    return np.sort(members)


def _finish(board: Board, classes: list[Array], rng: np.random.Generator) -> Work:
    """Color the other vertices too, at the p that the classes' sizes point to."""
    n, likely = board.graph.n, board.graph.n / np.mean([len(members) for members in classes])
    start = np.full(n, -1, np.int32)
    for c, members in enumerate(classes):
        start[members] = c
    for p in range(max(len(classes), int(likely) - 1), int(likely) + 5):
        for engine in ("partial", "weighting"):
            if board.is_open(p):
                for yielded in attempt(engine, board, p, start, FINISHING_MOVES, rng):
                    if isinstance(yielded, Colored):
                        yielded = replace(yielded, technique="even_classes")
                    yield yielded


@hot_loop
def _lightest_set(costs: Array, chosen: Array, best: Array, work: Array, rng: Array) -> None:
    """Each move adds the cheapest vertex and drops the dearest. `chosen` has one spare place."""
    gain, free_at, size = work[0], work[1], len(best)
    for u in range(len(gain)):
        gain[u] = free_at[u] = 0
    total, least = 0, 1 << 40
    for i in range(size):
        total += _add(costs, gain, chosen[i], 1)
        free_at[chosen[i]] = MOVES
    for move in range(MOVES):
        key = np.int32(2**31 - 1)
        for u in range(len(gain)):
            price = gain[u] if free_at[u] <= np.int32(move) else np.int32(BARRED)
            key = min(key, np.int32((price << INDEX_BITS) + u))
        chosen[size] = v = signed(key) & ((1 << INDEX_BITS) - 1)
        if free_at[v] == MOVES:
            continue
        total += _add(costs, gain, v, 1)
        dearest = 0
        for i in range(size):
            if gain[chosen[i]] > gain[chosen[dearest]]:
                dearest = i
        if below(rng, 16) == 0:
            dearest = below(rng, size)
        dropped, chosen[dearest] = chosen[dearest], v
        total -= _add(costs, gain, dropped, -1)
        free_at[v], free_at[dropped] = MOVES, min(MOVES - 1, move + 3 + below(rng, 8))
        if total < least:
            least = total
            for i in range(size):
                best[i] = chosen[i]


@inlined
def _add(costs: Array, gain: Array, v: int, sign: int) -> int:
    """Count v in or out, and return its cost with the others."""
    row, factor = costs[v], np.int32(sign)
    for u in range(len(gain)):
        gain[u] += factor * row[u]
    return signed(gain[v])


def _declines(graph: Graph) -> str | None:
    if not MIN_VERTICES <= graph.n <= MAX_VERTICES:
        return f"it is for {MIN_VERTICES} to {MAX_VERTICES:,} vertices"
    by_chance = graph.n * graph.density * (1 - graph.density)
    if graph.degrees.var() >= MAX_DEGREE_VARIANCE * by_chance:
        return "the degrees are no more even than by chance"
    return None


def _warm_up() -> None:
    rng, graph = np.random.default_rng(0), sample()
    next(_peel(graph, _pair_costs(graph), 2, rng))


EVEN_CLASSES = Technique(
    name="even_classes",
    proves=Side.UPPER,
    work=even_classes,
    share=3.0,
    declines=_declines,
    warm_up=_warm_up,
)
