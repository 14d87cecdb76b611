"""`auction`: row weighting over partial colorings, in which the heaviest vertex goes first.

An uncolored vertex takes the class in which its neighbors weigh least, and evicts them. As in an
auction, it then weighs more than they did together. All weights are halved now and then. The
classes are capped, so a complete coloring is equitable.

Plain row weighting picks any uncolored vertex, adds 1 to a weight and never forgets. Here the
light vertices wait until the heavy ones have settled, so no move is spent on them before. Where the
colors do not suffice, the search thus stays within a small subgraph, which `hard_vertices` returns.

It keeps no table of prices, so its memory does not grow with the number of colors.
"""

from collections.abc import Generator
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import CALL_COST, sort_work
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array, hot_loop, inlined, kernel, signed
from eqexp.kernels.orders import adjacency_lists, cache_factor, core_order
from eqexp.kernels.random import below, random_state
from eqexp.search import Board, pause, spend
from eqexp.techniques import parameter
from eqexp.techniques.coloring.local_search import (
    MAX_MOVES,
    DescentParams,
    descend,
    in_slices,
    local_search_technique,
)

MAX_WEIGHT = 2**24
NO_PRICE = 2**62
SAMPLES_PER_CLASS = 4  # in the search for light members of the full classes
SETTLING_MOVES, WATCHED_MOVES = 30_000, 100_000  # of `hard_vertices`

STEP_COST = 1.8e-9  # of looking at a neighbor or a class
STEPS_OF_A_MOVE = 60  # besides those


@dataclass(frozen=True)
class Params(DescentParams):
    """The parameters of `auction`."""

    half_life: int = parameter(
        30_000,
        low=1,
        high=MAX_MOVES,
        meaning="Moves after which all weights are halved, besides one for each vertex",
    )


class Bids(NamedTuple):
    """A partial coloring with weights."""

    starts: Array
    targets: Array
    weight: Array
    held: Array  # a vertex's weight while it has a color, and else 0
    color: Array  # an uncolored vertex keeps its last one
    size: Array
    fights: Array  # how often each vertex had to evict others
    rng: Array


class AuctionSearch:
    """The search for one p, as a `LocalSearch`."""

    def __init__(
        self,
        graph: Graph,
        start: Array,
        p: int,
        rng: np.random.Generator,
        params: Params,
        capped: bool = True,
    ) -> None:
        """`start` is a proper partial coloring: classes below p, or -1."""
        n, self.moves, self._half_life = graph.n, 0, params.half_life + graph.n
        # A class holds `fair` vertices, and `spare` of the classes may hold one more.
        self._fair, self._spare = divmod(n, p) if capped else (n, 0)
        self.bids = Bids(
            *adjacency_lists(graph),
            weight=np.ones(n, np.int32),
            held=np.zeros(n, np.int32),
            color=np.zeros(n, np.uint32),
            size=np.zeros(p, np.int32),
            fights=np.zeros(n, np.int64),
            rng=random_state(rng),
        )
        _load(self.bids, start, self._fair, self._spare)
        spend(CALL_COST + STEP_COST * n)

    def run(self, moves: int) -> Array | None:
        """Make up to so many moves. Returns the coloring once it is complete."""
        bids, last = self.bids, self.moves + moves
        self.moves, steps = _search(
            bids, self._fair, self._spare, self._half_life, self.moves, last
        )
        spend(CALL_COST + STEP_COST * cache_factor(len(bids.color)) * steps)
        return bids.color.astype(np.int32) if bids.size.sum() == len(bids.color) else None


def hard_vertices(board: Board, p: int) -> Generator[None, None, Array | None]:
    """Return the vertices that a search for any proper p-coloring fights over, the hardest first.

    None if it finds such a coloring.
    """
    order, core_numbers = core_order(board.graph)
    # Outside the p-core, each vertex in turn finds one of p colors free.
    vertices = order[core_numbers[order] >= p]
    if not len(vertices):
        return None
    core, blank = board.graph.induced(vertices), np.full(len(vertices), -1, np.int32)
    yield from pause(sort_work(board.graph.m))
    search = AuctionSearch(core, blank, p, board.new_rng(), Params(), capped=False)
    for moves in (SETTLING_MOVES + 2 * core.n, WATCHED_MOVES):
        search.bids.fights[:] = 0
        if (yield from in_slices(search, search.moves + moves)) is not None:
            return None
    fights = search.bids.fights
    return np.asarray(vertices[np.argsort(-fights, kind="stable")[: np.count_nonzero(fights)]])


@hot_loop
def _load(bids: Bids, start: Array, fair: int, spare: int) -> None:
    for v, c in enumerate(start):
        if c >= 0 and bids.size[c] < fair + (spare > 0):
            spare -= bids.size[c] == fair
            bids.color[v], bids.held[v] = c, 1
            bids.size[c] += 1


@kernel
def _search(
    bids: Bids, fair: int, spare: int, half_life: int, move: int, last_move: int
) -> tuple[int, int]:
    """Return the number of the last move, and the steps taken."""
    starts, targets, weight, held, color, size, fights, rng = bids
    n, p = len(color), len(size)
    for c in range(p):
        spare -= size[c] > fair
    waiting = _queue(bids)
    price, ousted = np.empty(p, np.int64), np.empty(p, np.int64)
    steps = n + 10 * len(waiting)
    while len(waiting) and move < last_move:
        move += 1
        v = heappop(waiting)[2]
        neighbors = targets[starts[v] : starts[v + 1]]
        for c in range(p):
            price[c], ousted[c] = 0, -1
        for u in neighbors:
            price[color[u]] += held[u]
        steps += STEPS_OF_A_MOVE + len(neighbors) + 2 * p
        steps += _price_full_classes(bids, price, ousted, fair + (spare > 0))
        c = _cheapest(price, rng)
        if price[c] == NO_PRICE:
            heappush(waiting, _entry(bids, v))
            continue
        spare += size[c] > fair
        if price[c]:
            weight[v] = min(MAX_WEIGHT, max(weight[v], price[c]) + 1)
            fights[v] += 1
        if ousted[c] >= 0:
            heappush(waiting, _evict(bids, ousted[c]))
        else:
            for u in neighbors:
                if not price[c]:
                    break
                if color[u] == c and held[u]:
                    price[c] -= held[u]
                    heappush(waiting, _evict(bids, u))
        color[v], held[v] = c, weight[v]
        size[c] += 1
        spare -= size[c] > fair
        if move % half_life == 0:
            for u in range(n):
                weight[u], held[u] = (weight[u] + 1) // 2, (held[u] + 1) // 2
            waiting = _queue(bids)
    return move, steps


@kernel
def _queue(bids: Bids) -> list[tuple[int, int, int]]:
    """The uncolored vertices as a heap."""
    waiting = [_entry(bids, v) for v in range(len(bids.held)) if not bids.held[v]]
    heapify(waiting)
    return waiting


@inlined
def _entry(bids: Bids, v: int) -> tuple[int, int, int]:
    """The heaviest vertex comes first, and a tie is broken at random."""
    return -signed(bids.weight[v]), below(bids.rng, 1 << 20), signed(v)


@inlined
def _evict(bids: Bids, v: int) -> tuple[int, int, int]:
    bids.held[v] = 0
    bids.size[bids.color[v]] -= 1
    return _entry(bids, v)


@inlined
def _price_full_classes(bids: Bids, price: Array, ousted: Array, room: int) -> int:
    """Entering a full class evicts a member even where none is a neighbor. Returns the steps."""
    full = free = 0
    for c in range(len(price)):
        if price[c] == 0 and bids.size[c] >= room:
            price[c], full = NO_PRICE, full + 1
        free += price[c] == 0
    if free or not full:
        return 0
    for _ in range(SAMPLES_PER_CLASS * len(price)):
        u = below(bids.rng, len(bids.held))
        c = bids.color[u]
        if 0 < bids.held[u] < price[c] and (price[c] == NO_PRICE or ousted[c] >= 0):
            price[c], ousted[c] = bids.held[u], u
    return 3 * SAMPLES_PER_CLASS * len(price)


@inlined
def _cheapest(price: Array, rng: Array) -> int:
    """A random one of the classes with the least price."""
    least, ties = NO_PRICE, 0
    for c in range(len(price)):
        least = min(least, price[c])
    for c in range(len(price)):
        ties += price[c] == least
    skip, c = below(rng, ties), -1
    while skip >= 0:
        c += 1
        skip -= price[c] == least
    return c


AUCTION = local_search_technique("auction", AuctionSearch, descend, Params, 1.5)
