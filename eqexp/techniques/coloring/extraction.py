"""`extraction`: take large stable sets out one by one, and color the rest, after Wu and Hao.

Their EXTRACOL takes out many disjoint sets at once. This takes one at a time, the one whose
vertices seem the hardest to place later, and colors the rest as `ordinary` does. The result is
proper but mostly not equitable. On a large dense graph it is a far better start for `annealing`
than that of `ordinary`.

The sets come from a tabu search, in which a vertex with the fewest neighbors in the set enters and
evicts them. The counts of neighbors are bytes and only guide that search: the bitsets decide who is
evicted, so the set is always stable.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import CALL_COST, sort_work
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, distinct_rows, lowest, pack, unpack, without_lowest
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below, random_state
from eqexp.kernels.simd import add_where, at_most
from eqexp.search import Board, Work, pause, steps_in_slice
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.coloring.conflict_table import SizeParams, aligned, too_large
from eqexp.techniques.coloring.local_search import MAX_MOVES, in_slices, largest_classes
from eqexp.techniques.coloring.memetic import EvolutionParams, MemeticSearch
from eqexp.techniques.coloring.ordinary import ORDINARY, offer
from eqexp.techniques.coloring.rebalance import spread
from eqexp.techniques.coloring.tabucol import TabuCol, TabuColParams
from eqexp.techniques.subroutines.greedy import greedy_coloring
from eqexp.techniques.subroutines.warm_up import sample

MEMBER = 128  # added to the count of a vertex in the set, which hides it from the scans
MOVE, SIZE, LARGEST, KEPT, SEEN = range(5)  # places in the counters
ROOM = 20_000  # for sets, of which many are met more than once
MAX_ENTRIES = 500_000  # vertices in all the sets that are returned

MOVE_COST, WORD_COST = 5e-8, 3.1e-9  # of a move, and of each word or vertex that it looks at
PAIR_COST, ENTRY_COST = 1.5e-9, 3e-8  # of shrinking the matrix, and of finding distinct sets


@dataclass(frozen=True)
class Params(SizeParams):
    """The parameters of `extraction`."""

    rest: int = parameter(
        500, low=1, high=30_000, meaning="Vertices that are left for a coloring search"
    )
    first_moves: int = parameter(
        20_000, low=1, high=MAX_MOVES, meaning="Moves that look for each set in the first round"
    )
    growth: float = parameter(
        4.0, low=1, high=100, meaning="How many times longer each round is than the last"
    )
    tenure: int = parameter(
        7, low=1, high=1_000, meaning="An evicted vertex stays out for up to this many moves"
    )
    degree_weight: float = parameter(
        0.3, low=0, high=100, meaning="How much it prefers a set whose vertices have many neighbors"
    )
    rest_patience: float = parameter(
        10.0,
        low=0,
        high=1_000,
        meaning="Moves to save a color on the rest, as a multiple of those for a set",
    )
    depth: int = parameter(
        300, low=1, high=10**8, meaning="Tabu moves that improve a child on the rest at first"
    )


def extraction(board: Board, params: Params) -> Work:
    """Color the graph in rounds of growing length, and share each result."""
    graph, rng, moves = board.graph, board.new_rng(), params.first_moves
    while True:
        color = yield from _extracted(graph, moves, params, rng)
        rest = np.flatnonzero(color < 0)
        if len(rest):
            patience = min(MAX_MOVES, int(params.rest_patience * moves))
            others = yield from _colored(graph.induced(rest), patience, params.depth, rng)
            color[rest] = color.max() + 1 + others
        yield offer(board, color, "extraction")
        yield spread(board, color, rng, "extraction")
        moves = min(MAX_MOVES, int(moves * params.growth))


def _extracted(
    graph: Graph, moves: int, params: Params, rng: np.random.Generator
) -> Generator[None, None, Array]:
    """A proper partial coloring, with -1 for the rest."""
    color, left, adjacent = np.full(graph.n, -1, np.int32), np.arange(graph.n), graph.adjacency()
    degree = graph.degrees.astype(np.float64)  # among those that are left
    known = np.zeros((0, 1), np.int64)  # the largest stable sets among them, as places in `left`
    yield from pause(sort_work(graph.m))
    while len(left) > params.rest:
        least = known.shape[1] if len(known) else 1
        found = yield from largest_sets(pack(adjacent), least, moves, params.tenure, rng)
        if found.shape[1] == known.shape[1]:
            found = np.vstack([known[: 1 + MAX_ENTRIES // least], found])
            found = found[distinct_rows(found)]
        # Vertices that few sets hold, or that have many neighbors, are the hardest to place later.
        uses = np.bincount(found.ravel(), minlength=len(left))
        ease = np.log1p(uses) - params.degree_weight * degree / max(1.0, degree.std())
        chosen = found[np.argmin(ease[found].sum(axis=1))]
        color[left[chosen]] = color.max() + 1
        stays = color[left] < 0
        known = (np.cumsum(stays) - 1)[found[stays[found].all(axis=1)]]
        degree = (degree - adjacent[chosen].sum(axis=0))[stays]
        left, adjacent = left[stays], adjacent[stays].compress(stays, axis=1)
        yield from pause(CALL_COST + PAIR_COST * adjacent.size + ENTRY_COST * found.size)
    return color


def _colored(
    graph: Graph, patience: int, depth: int, rng: np.random.Generator
) -> Generator[None, None, Array]:
    """With one color less, again and again, until that takes more than `patience` moves."""
    color, adjacent = greedy_coloring(graph), pack(graph.adjacency())
    while (k := int(color.max())) >= 2:
        tabu = TabuCol(adjacent, k, rng, TabuColParams())
        search = MemeticSearch(tabu, largest_classes(color, k, rng), depth, EvolutionParams())
        fewer = yield from in_slices(search, patience)
        if fewer is None:
            break
        color = np.unique(fewer, return_inverse=True)[1].astype(np.int32)
    return color


def _declines(graph: Graph, params: Params) -> str | None:
    if graph.n <= params.rest:
        return f"no more than {params.rest:,} vertices"
    return too_large(graph, params)


def _share_factor(graph: Graph, params: Params) -> float:
    """It suits a dense graph of which the rest is a small part."""
    return (3.0 if graph.density >= 0.25 else 0.1) * (1 - params.rest / (graph.n + 1)) ** 2


def _warm_up() -> None:
    ORDINARY.warm_up()
    list(largest_sets(pack(sample().adjacency()), 1, 10, 1, np.random.default_rng(0)))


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
        batch, counters[SEEN] = int(min(left, stride)), 0
        _walk(adjacent, counts, zeros, members, free_at, kept, counters, random, tenure, batch)
        cost = MOVE_COST + WORD_COST * (words + counters[SEEN] / batch)
        stride = steps_in_slice(2 * cost)
        yield from pause(batch * cost)
    size, distinct = int(counters[LARGEST]), kept[distinct_rows(kept[: counters[KEPT]])]
    yield from pause(CALL_COST + ENTRY_COST * words * counters[KEPT])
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
        v = _entering_vertex(counts, zeros, free_at, counters, move, 1, random)
        if v < 0:
            v = _entering_vertex(counts, zeros, free_at, counters, move, 2, random)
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
def _entering_vertex(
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


EXTRACTION = Technique(
    name="extraction",
    proves=Side.UPPER,
    work=extraction,
    params=Params,
    share=3.0,
    share_factor=_share_factor,
    declines=_declines,
    warm_up=_warm_up,
    prepares_for="annealing",
    is_random=True,
)
