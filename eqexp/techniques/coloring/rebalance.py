"""`rebalance`: even out the class sizes of a proper coloring, keeping it proper.

Vertices move along augmenting paths of classes, from a large class to a small one, as in the proofs
of the Hajnal–Szemerédi theorem. Where no path is left, Kempe chain interchanges open new ones.
Unlike those proofs it may fail, which proves nothing. Memory is linear, so any graph will do.

`quick_coloring`, the first coloring of every run, is a greedy coloring that is rebalanced.
"""

import itertools
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from eqexp._util.work_meter import CALL_COST, sort_work, spent
from eqexp.facts import Colored
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, kernel, signed
from eqexp.kernels.orders import adjacency_lists, cache_factor
from eqexp.kernels.random import below, random_state
from eqexp.search import IDLE, Board, Work, pause, spend
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.subroutines.greedy import greedy_coloring, static_dsatur
from eqexp.techniques.subroutines.warm_up import sample

ROUNDS = 3
PATH_BUDGET = 30_000_000  # vertices and edges in a round, as each path may pass over the graph

VERTEX_COST, LOOK_COST = 1e-8, 1.1e-9  # of taking up a vertex, and of a look at a neighbor or class


@dataclass(frozen=True)
class Params:
    """The parameters of `rebalance`."""

    tries: int = parameter(
        50, low=0, high=1_000_000, meaning="How often it tries to even out a greedy coloring"
    )
    rounds: int = parameter(
        ROUNDS,
        low=1,
        high=1_000,
        meaning="Rounds of moving vertices and swapping Kempe chains in a try",
    )


def spread(board: Board, color: Array, rng: np.random.Generator, technique: str) -> Colored | None:
    """Color the least open p from a proper coloring that has no more classes than that.

    A search for the fewest classes needs this when a larger p is asked for.
    """
    p, color = board.lb, color.astype(np.int32)
    if board.is_open(p) and color.max() < p and rebalance(board.graph, color, p, rng):
        return Colored.from_classes(color, technique)
    return None


def rebalancing(board: Board, params: Params) -> Work:
    """Even out proper colorings: those that other techniques found, and greedy ones."""
    graph, rng = board.graph, board.new_rng()
    greedy = greedy_coloring(graph)
    fewest = int(greedy.max()) + 1
    seen: set[int] = set()
    for tries in itertools.count():
        offered = [(p, color) for p, color in board.proper_colorings.items() if p not in seen]
        possible = [p for p in board.open if p >= fewest] if tries < params.tries else []
        spend(sort_work(len(possible)))
        if offered:
            p, color = offered[-1]
            seen.add(p)
        elif possible:
            p, color = possible[rng.integers(len(possible))], greedy
        else:
            yield IDLE
            continue
        color = color.copy()
        passes = rebalance_in_slices(graph, color, p, rng, params.rounds)
        even = yield from board.while_open(p, passes)
        yield Colored.from_classes(color, "rebalance") if even else None


def quick_coloring(graph: Graph, seed: int = 0, work: float = 1.0) -> Colored:
    """Return an equitable coloring of any graph, by rebalancing a greedy one.

    Colors are added until that succeeds, and in longer strides once `work` is spent.
    """
    rng = np.random.default_rng(seed)
    hurry_at = spent() + work
    color = greedy_coloring(graph)
    p = fewest = int(color.max()) + 1
    always_enough = graph.max_degree + 1
    while not rebalance(graph, color, p, rng, rounds=20 if p == always_enough else 1):
        added = p - fewest
        stride = 1 + p // 8 + added if spent() > hurry_at else 1 + added // 3
        p = min(p + stride, always_enough if p < always_enough else graph.n)
        if p == graph.n:
            return Colored.from_classes(np.arange(p), "greedy")
    return Colored.from_classes(color, "greedy")


def warm_up() -> None:
    """Compile or load the kernels of `quick_coloring`."""
    quick_coloring(sample())
    static_dsatur(sample())
    quick_coloring(Graph.from_edges(5, [(0, v) for v in range(1, 5)]))  # hard to even out


def rebalance(
    graph: Graph, color: Array, p: int, rng: np.random.Generator, rounds: int = ROUNDS
) -> bool:
    """Change `color` (int32, classes below p) in place, and say whether it became equitable."""
    size = np.bincount(color, minlength=p)
    for work in _passes(graph, color, size, rng, rounds):
        spend(work * cache_factor(graph.n))
    return bool(np.ptp(size) <= 1)


def rebalance_in_slices(
    graph: Graph, color: Array, p: int, rng: np.random.Generator, rounds: int = ROUNDS
) -> Generator[None, None, bool]:
    """As `rebalance`, but yield after each slice of work."""
    size = np.bincount(color, minlength=p)
    for work in _passes(graph, color, size, rng, rounds):
        yield from pause(work * cache_factor(graph.n))
    return bool(np.ptp(size) <= 1)


def _passes(
    graph: Graph, color: Array, size: Array, rng: np.random.Generator, rounds: int
) -> Iterator[float]:
    """Yields the work of each pass over the graph."""
    lists, state = adjacency_lists(graph), random_state(rng)
    overhead = CALL_COST + VERTEX_COST * graph.n
    yield overhead
    for _ in range(rounds):
        moves = 1
        while moves:
            moves, looks = _move_directly(*lists, color, size)
            yield overhead + LOOK_COST * looks
        for _ in range(PATH_BUDGET // (graph.n + graph.m) + 1):
            if np.ptp(size) <= 1:
                break
            has_moved, looks = _move_along_path(*lists, color, size)
            yield overhead + LOOK_COST * looks
            if not has_moved:
                break
        if np.ptp(size) <= 1:
            return
        chains, neighbors = _swap_kempe_chains(*lists, color, size, state)
        yield overhead + VERTEX_COST * chains + LOOK_COST * neighbors


@kernel
def _move_directly(starts: Array, targets: Array, color: Array, size: Array) -> tuple[int, int]:
    """Move each vertex to a much smaller class that admits it, counting moves and looks."""
    p = len(size)
    blocked_for = np.full(p, -1)
    moves = cursor = looks = 0
    smallest = size.min()
    for v in range(len(color)):
        degree = signed(starts[v + 1] - starts[v])
        # A window of classes keeps the pass linear when there are very many.
        window = min(p, degree + 64)
        if size[color[v]] <= smallest + 1:
            cursor = (cursor + window) % p if window < p else cursor
            continue
        for u in targets[starts[v] : starts[v + 1]]:
            blocked_for[color[u]] = v
        best = color[v]
        looks += degree + window
        for _ in range(window):
            cursor = cursor + 1 if cursor + 1 < p else 0
            if blocked_for[cursor] != v and size[cursor] < size[best]:
                best = cursor
        if size[best] < size[color[v]] - 1:
            size[color[v]] -= 1
            size[best] += 1
            color[v] = best
            moves += 1
            if moves % p == 0:
                smallest = size.min()
    return moves, looks


@kernel
def _move_along_path(starts: Array, targets: Array, color: Array, size: Array) -> tuple[bool, int]:
    """Search breadth first from each class, largest first, for one that is smaller by two.

    Returns whether there was one, and how many neighbors and classes it looked at.
    """
    n, p, looks = len(color), len(size), 0
    first, following = np.full(p, -1), np.empty(n, np.int64)
    first_of_size, next_of_size = np.full(n + 1, -1), np.empty(p, np.int64)
    for v in range(n):
        following[v], first[color[v]] = first[color[v]], v
    for c in range(p):
        next_of_size[c], first_of_size[size[c]] = first_of_size[size[c]], c
    unseen, unseen_count = np.arange(p), p
    entered_by, blocked_for = np.full(p, -2), np.full(p, -1)
    queue, head, tail = np.empty(p, np.int64), 0, 0
    for level in range(n, 1, -1):
        c = first_of_size[level]
        while c >= 0:
            if entered_by[c] == -2:
                entered_by[c], queue[tail] = -1, c
                tail += 1
            c = next_of_size[c]
        while head < tail:
            v = first[queue[head]]
            head += 1
            while v >= 0:
                looks += signed(starts[v + 1] - starts[v]) + unseen_count
                for u in targets[starts[v] : starts[v + 1]]:
                    blocked_for[color[u]] = v
                for i in range(unseen_count - 1, -1, -1):
                    c = unseen[i]
                    if blocked_for[c] == v:
                        continue
                    unseen_count -= 1
                    unseen[i] = unseen[unseen_count]
                    if entered_by[c] != -2:
                        continue
                    entered_by[c], queue[tail] = v, c
                    tail += 1
                    if size[c] < level - 1:
                        size[c] += 1
                        while entered_by[c] >= 0:
                            mover = entered_by[c]
                            c, color[mover] = color[mover], c
                        size[c] -= 1
                        return True, looks
                v = following[v]
    return False, looks


@kernel
def _swap_kempe_chains(
    starts: Array, targets: Array, color: Array, size: Array, rng: Array
) -> tuple[int, int]:
    """Swap random two-colored components whose swap leaves the sizes no less even.

    Returns how many chains it tried, and how many neighbors it looked at.
    """
    n, p = len(color), len(size)
    seen_in, chain = np.full(n, -1), np.empty(n, np.int64)
    work = 0
    for attempt in range(20 * n):
        v, other = below(rng, n), below(rng, p)
        own = color[v]
        if size[own] <= size[other]:
            continue
        chain[0], seen_in[v] = v, attempt
        head, tail, surplus = 0, 1, 0
        while head < tail:
            x = chain[head]
            head += 1
            surplus += 1 if color[x] == own else -1
            work += signed(starts[x + 1] - starts[x])
            for u in targets[starts[x] : starts[x + 1]]:
                if seen_in[u] != attempt and (color[u] == own or color[u] == other):
                    chain[tail], seen_in[u] = u, attempt
                    tail += 1
        if 0 <= surplus <= size[own] - size[other]:
            for x in chain[:tail]:
                color[x] = own + other - color[x]
            size[own] -= surplus
            size[other] += surplus
        if work > 20 * len(targets):
            return attempt + 1, work
    return 20 * n, work


REBALANCE = Technique(
    name="rebalance", proves=Side.UPPER, work=rebalancing, params=Params, share=0.3
)
