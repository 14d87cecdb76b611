"""`even_classes`: recover a planted coloring that every vertex sees evenly, as in flat graphs.

As in other methods for planted partitions, the signal is the number of common neighbors. Here two
vertices of one class have fewer than chance gives. A tabu search looks for sets with few common
neighbors and no edges, and a set that two restarts end in is taken for a class.

The sets are only a start, from which the searches of `partial` and `weighting` color the graph.
"""

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import CALL_COST, scan_work
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below, random_state
from eqexp.search import Board, Work, pause, spend
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.coloring.local_search import attempt
from eqexp.techniques.coloring.partial import PartialParams, partial_search, weighting_search
from eqexp.techniques.subroutines.stable_sets import StableSets
from eqexp.techniques.subroutines.warm_up import sample

SCALE = 16  # the integers for one standard deviation
BARRED, INDEX_BITS = 1 << 17, 11  # a price and a vertex share an int32, which limits three ranges
PRODUCT_COST = 3e-11  # of one multiplication in a product of matrices
MOVE_COST, VERTEX_COST = 1.2e-7, 1.5e-10  # of a move, and of each vertex that it looks at


@dataclass(frozen=True)
class Params:
    """The parameters of `even_classes`."""

    min_vertices: int = parameter(
        100, low=2, high=1 << INDEX_BITS, meaning="It declines a graph with fewer vertices"
    )
    max_vertices: int = parameter(
        2_000, low=2, high=1 << INDEX_BITS, meaning="It declines a graph with more vertices"
    )
    max_degree_variance: float = parameter(
        0.8,
        low=0,
        high=1_000,
        meaning="It declines if the degrees vary more, relative to a random graph's",
    )
    max_class_size: int = parameter(
        64, low=4, high=64, meaning="The largest sets that it looks for"
    )
    edge_price: float = parameter(
        6.0,
        low=0,
        high=100,
        meaning="The price of an edge in a set, in standard deviations of shared neighbors",
    )
    moves: int = parameter(3_000, low=1, high=100_000, meaning="The moves of one search for a set")
    tenure: int = parameter(
        3, low=0, high=1_000, meaning="The fewest moves for which a dropped vertex stays out"
    )
    restarts: int = parameter(
        120,
        low=2,
        high=100_000,
        meaning="Searches before it sets aside the classes found, or gives up",
    )
    finishing_moves: int = parameter(
        200_000, low=1, high=10**9, meaning="The moves of a search that colors the other vertices"
    )


def even_classes(board: Board, params: Params) -> Work:
    """Look for planted classes of three likely sizes, and finish any coloring that they begin."""
    graph, rng = board.graph, board.new_rng()
    costs = yield from _pair_costs(graph, params.edge_price)
    largest = len(board.shared(StableSets).largest.clique)
    # A part of a class leads to the whole, but a small part does not stand out.
    for size in (largest - 1, largest - 2, largest):
        if 4 <= size <= params.max_class_size:
            classes = yield from _peel(graph, costs, size, params, rng)
            if 2 * sum(map(len, classes)) > graph.n:
                yield from _finish(board, classes, params.finishing_moves, rng)


def _pair_costs(graph: Graph, edge_price: float) -> Generator[None, None, Array]:
    adjacent = graph.adjacency().astype(np.float32)
    shared = np.outer(graph.degrees, graph.degrees / -graph.n).astype(np.float32)  # by chance
    for start in range(0, graph.n, 128):
        # Sums of zeros and ones are exact, in whatever order the threads of BLAS add them.
        rows = adjacent[start : start + 128]
        shared[start : start + 128] += rows @ adjacent
        yield from pause(PRODUCT_COST * len(rows) * adjacent.size)
    apart = shared[~np.eye(graph.n, dtype=np.bool_)]
    scores = np.clip((shared - apart.mean()) / max(apart.std(), 1e-6), -8, 8)
    np.fill_diagonal(scores, 0)
    spend(scan_work(adjacent.size))
    return np.asarray(np.rint(SCALE * (scores + edge_price * adjacent)).astype(np.int16))


def _peel(
    graph: Graph, costs: Array, size: int, params: Params, rng: np.random.Generator
) -> Generator[None, None, list[Array]]:
    """Take each stable set that is found twice, and go on among the vertices that are left."""
    adjacent, left, state = graph.adjacency(), np.arange(graph.n), random_state(rng)
    classes: list[Array] = []
    seen: Counter[tuple[int, ...]] = Counter()
    while len(left) > 2 * size:
        among, before = np.ascontiguousarray(costs[np.ix_(left, left)]), len(classes)
        is_free = np.isin(np.arange(graph.n), left)
        yield from pause(scan_work(among.size))
        for _ in range(params.restarts):
            chosen = rng.permutation(len(left))[: size + 1].astype(np.int32)
            best = np.empty(size, np.int32)
            work = np.empty((2, len(left)), np.int32)
            _lightest_set(among, chosen, best, work, params.moves, params.tenure, state)
            members = _extended(adjacent, costs, left[best])
            if members is not None and is_free[members].all():
                key = tuple(members.tolist())
                seen[key] += 1
                if seen[key] == 2:
                    classes.append(members)
                    is_free[members] = False
            yield from pause(CALL_COST + params.moves * (MOVE_COST + VERTEX_COST * len(left)))
        if len(classes) == before:
            break
        left = np.flatnonzero(is_free)
    return classes


def _extended(adjacent: Array, costs: Array, members: Array) -> Array | None:
    """A maximal stable set around these vertices, if they are stable."""
    if adjacent[np.ix_(members, members)].any():
        return None
    is_barred, price = np.asarray(adjacent[members].any(axis=0)), costs[members].sum(axis=0)
    is_barred[members] = True
    chosen = members.tolist()
    while not is_barred.all():
        cheapest = int(np.where(is_barred, np.inf, price).argmin())
        chosen.append(cheapest)
        is_barred |= adjacent[cheapest]
        is_barred[cheapest] = True
        price += costs[cheapest]
    return np.sort(chosen)


def _finish(board: Board, classes: list[Array], moves: int, rng: np.random.Generator) -> Work:
    """Color the other vertices too, at the p that the classes' sizes point to."""
    n, likely = board.graph.n, board.graph.n / np.mean([len(members) for members in classes])
    start = np.full(n, -1, np.int32)
    for c, members in enumerate(classes):
        start[members] = c
    for p in range(max(len(classes), int(likely) - 1), int(likely) + 5):
        for make_search in (partial_search, weighting_search):
            if board.is_open(p):
                search = make_search(board.graph, start, p, rng, PartialParams())
                yield from attempt("even_classes", search, board, p, moves, rng)


@hot_loop
def _lightest_set(
    costs: Array, chosen: Array, best: Array, work: Array, moves: int, tenure: int, rng: Array
) -> None:
    """Each move adds the cheapest vertex and drops the costliest. `chosen` has one spare place."""
    gain, free_at, size = work[0], work[1], len(best)
    for u in range(len(gain)):
        gain[u] = free_at[u] = 0
    total, least = 0, 1 << 40
    for i in range(size):
        total += _add(costs, gain, chosen[i], 1)
        free_at[chosen[i]] = moves
    for move in range(moves):
        key = np.int32(2**31 - 1)
        for u in range(len(gain)):
            price = gain[u] if free_at[u] <= np.int32(move) else np.int32(BARRED)
            key = min(key, np.int32((price << INDEX_BITS) + u))
        chosen[size] = v = signed(key) & ((1 << INDEX_BITS) - 1)
        if free_at[v] == moves:
            continue
        total += _add(costs, gain, v, 1)
        costliest = 0
        for i in range(size):
            if gain[chosen[i]] > gain[chosen[costliest]]:
                costliest = i
        if below(rng, 16) == 0:
            costliest = below(rng, size)
        dropped, chosen[costliest] = chosen[costliest], v
        total -= _add(costs, gain, dropped, -1)
        free_at[v], free_at[dropped] = moves, min(moves - 1, move + tenure + below(rng, 8))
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


def _declines(graph: Graph, params: Params) -> str | None:
    if not params.min_vertices <= graph.n <= params.max_vertices:
        return f"it is for {params.min_vertices} to {params.max_vertices:,} vertices"
    by_chance = graph.n * graph.density * (1 - graph.density)
    if graph.degrees.var() >= params.max_degree_variance * by_chance:
        return "the degrees are no more even than by chance"
    return None


def _warm_up() -> None:
    graph, params = sample(), Params(moves=1, restarts=2)
    list(_peel(graph, graph.adjacency().astype(np.int16), 2, params, np.random.default_rng(0)))


EVEN_CLASSES = Technique(
    name="even_classes",
    proves=Side.UPPER,
    work=even_classes,
    params=Params,
    share=3.0,
    declines=_declines,
    warm_up=_warm_up,
)
