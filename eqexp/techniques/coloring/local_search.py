"""What the local searches share: which p each one tries, from which start, and for how long.

A search is a class that follows `LocalSearch`, and `local_search_technique` makes a technique of
it. That works down from the incumbent (`descend`), or up from the lower bound (`probe`).
"""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np

from eqexp._util.work_meter import sort_work, spent
from eqexp.facts import Colored
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, Board, Skip, Work, Yielded, spend, steps_in_slice
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.coloring.rebalance import rebalance_in_slices
from eqexp.techniques.subroutines.greedy import greedy_coloring
from eqexp.techniques.subroutines.warm_up import sample

MAX_MOVES = 10**9  # move counts are stored as int32


class LocalSearch(Protocol):
    """A search for a coloring with a fixed p, which can stop and go on."""

    @property
    def moves(self) -> int:
        """The moves made so far."""

    def run(self, moves: int) -> Array | None:
        """Make up to so many moves, and spend their work. Returns a coloring once it has one."""


def in_slices(search: LocalSearch, patience: float) -> Generator[None, None, Array | None]:
    """Run the search for up to `patience` moves, and return its coloring or None.

    The cost of a move changes as a search goes on, so each slice's length follows the last one's.
    The first ones are short, so as not to hold up a technique that settles the graph at once.
    """
    stride = 8
    while search.moves < patience:
        before = spent()
        color = search.run(int(min(stride, patience - search.moves)))
        if color is not None:
            return color.copy()
        stride = min(4 * stride, steps_in_slice((spent() - before) / stride))
        yield
    return None


@dataclass(frozen=True)
class TableParams:
    """The limit on the size of a `ClassTable`."""

    max_cells: int = parameter(
        16_000_000, low=1, high=100_000_000, meaning="The largest n·p to try, at 8 bytes for each"
    )


@dataclass(frozen=True)
class AttemptParams:
    """The length of an attempt at one p."""

    patience: int = parameter(
        1_000_000,
        low=1,
        high=MAX_MOVES,
        meaning="Moves in the first attempt at a p; they double after each failure",
    )


@dataclass(frozen=True)
class DescentParams(AttemptParams):
    """The lengths of the attempts of `descend`."""

    leap_patience: int = parameter(
        100_000, low=1, high=MAX_MOVES, meaning="Moves in an attempt that skips values of p"
    )


class Descent:
    """Chooses the next p below the incumbent. Strides double while colorings keep coming."""

    def __init__(self, n: int) -> None:
        self._n = n
        self._top = 0
        self.stride = 1
        self.failures = 0  # just below the present best coloring

    def choose(self, values: Sequence[int]) -> int:
        """Return the one of these open values to try next."""
        if values[-1] != self._top:
            self._top, self.failures = values[-1], 0
        self.stride = min(self.stride, 1 + len(values) // 4)
        # The top p may have no coloring. If it divides n, no class has a vertex to spare.
        is_tight = self._n % self._top == 0
        skips_top = self.failures % 2 == 1 if is_tight else self.failures % 4 == 2
        if skips_top and self.stride == 1 and len(values) > 1:
            return values[-2]
        return values[-self.stride]

    def note(self, succeeded: bool) -> None:
        """Lengthen the stride after a success, and shorten it after a failure."""
        if succeeded:
            self.stride *= 2
        elif self.stride == 1:
            self.failures += 1
        else:
            self.stride = max(1, self.stride // 4)


def largest_classes(color: Array, p: int, rng: np.random.Generator) -> Array:
    """A partial coloring that keeps the p largest classes. The other vertices get -1."""
    spend(sort_work(len(color)))
    sizes = np.bincount(color)
    rank = np.argsort(np.argsort(-sizes - rng.random(len(sizes))))
    return np.asarray(np.where(rank < p, rank, -1).astype(np.int32)[color])


# It takes a graph, a proper partial coloring to start from, p, a generator and the parameters.
MakeSearch = Callable[[Graph, Array, int, np.random.Generator, Any], LocalSearch]


def descend(name: str, make_search: MakeSearch, board: Board, params: DescentParams) -> Work:
    """Search below the incumbent, again and again."""
    rng, descent = board.new_rng(), Descent(board.graph.n)
    while True:
        values = yield from _workable(board, -1, params)
        p = descent.choose(values)
        if descent.stride > 1:
            patience = params.leap_patience
        else:
            patience = _patience(params, descent.failures)
        search = make_search(board.graph, _start(board, p, rng), p, rng, params)
        yield from attempt(name, search, board, p, patience, rng)
        descent.note(succeeded=not board.is_open(p))


def probe(name: str, make_search: MakeSearch, board: Board, params: AttemptParams) -> Work:
    """Try at the lower bound, and now and then above it: a planted coloring is found only there."""
    rng, failures, lowest = board.new_rng(), 0, 0
    while True:
        values = yield from _workable(board, 0, params)
        if values[0] != lowest:
            failures, lowest = 0, values[0]
        p = lowest
        if failures % 2:  # every other attempt goes one further up
            p = values[(failures + 1) // 2 % len(values)]
        patience = _patience(params, failures)
        search = make_search(board.graph, _start(board, p, rng), p, rng, params)
        yield from attempt(name, search, board, p, patience, rng)
        failures += 1


def attempt(
    name: str, search: LocalSearch, board: Board, p: int, patience: int, rng: np.random.Generator
) -> Work:
    """Run the search for `patience` moves, and rebalance its coloring.

    An equitable one is yielded under `name`. One that is only proper is shared on the board.
    """
    color = yield from board.while_open(p, in_slices(search, patience))
    if color is not None:
        is_equitable = yield from rebalance_in_slices(board.graph, color, p, rng)
        if is_equitable:
            yield Colored.from_classes(color, name)
        else:
            board.offer_proper_coloring(p, color)
    yield None


def offer_greedy(board: Board) -> None:
    """Offer the greedy proper coloring to all. Through `board.shared`, that happens once."""
    color = greedy_coloring(board.graph)
    board.offer_proper_coloring(int(color.max()) + 1, color)


def _workable(board: Board, end: int, params: object) -> Generator[Yielded, None, Sequence[int]]:
    """Wait until the tables for the open p at this end fit in memory, if the search has any."""
    max_cells = params.max_cells if isinstance(params, TableParams) else math.inf
    while not (values := board.open) or board.graph.n * values[end] > max_cells:
        if values:
            yield Skip(values[end], f"n·p is above {max_cells:,}")
        while board.open is values:
            yield IDLE
    return values


def _patience(params: AttemptParams, failures: int) -> int:
    return min(params.patience << min(failures, 10), MAX_MOVES)


def _start(board: Board, p: int, rng: np.random.Generator) -> Array:
    """A proper partial coloring: the p largest classes of a coloring that is at hand."""
    if p in board.proper_colorings and rng.random() < 0.5:
        return board.proper_colorings[p]
    color = np.array(board.best.colors) - 1 if board.best else greedy_coloring(board.graph)
    return largest_classes(color, p, rng)


def local_search_technique(
    name: str,
    make_search: MakeSearch,
    strategy: Callable[[str, MakeSearch, Board, Any], Work],
    params: type,
    share: float,
    share_factor: Callable[..., float] = lambda graph: 1.0,
    probing: float = 0.0,
) -> Technique:
    """Return the technique that runs a local search.

    Args:
        strategy: `descend` or `probe`.
        probing: The share of a variant that probes at the lower bound as well, if any.
    """

    def warm_up() -> None:
        blank = np.full(sample().n, -1, np.int32)
        make_search(sample(), blank, 3, np.random.default_rng(0), params()).run(10**5)

    return Technique(
        name=name,
        proves=Side.UPPER,
        work=partial(strategy, name, make_search),
        params=params,
        share=share,
        share_factor=share_factor,
        variants=[(probing, partial(probe, name, make_search))] if probing else [],
        is_random=True,
        warm_up=warm_up,
    )
