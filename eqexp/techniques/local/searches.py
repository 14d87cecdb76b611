"""The local searches as techniques: which p each one tries, from where, and for how long."""

import itertools
import time
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from eqexp.facts import Colored
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, SLICE_SECONDS, Board, Skip, Work, Yielded
from eqexp.techniques import Side, Technique, by_density
from eqexp.techniques.local.classes import MAX_TABLE_CELLS
from eqexp.techniques.local.construct import greedy_coloring
from eqexp.techniques.local.descent import Descent, largest_classes
from eqexp.techniques.local.eviction import EvictionSearch
from eqexp.techniques.local.memetic import MemeticSearch
from eqexp.techniques.local.partial import PartialSearch
from eqexp.techniques.local.rebalance import rebalance
from eqexp.techniques.local.tabu import TabuSearch
from eqexp.techniques.warm_up import sample

FIRST_PATIENCE = 1_000_000  # moves; it doubles with each attempt that fails
LEAP_PATIENCE = 100_000  # for an attempt that skips values of p
MAX_MOVES = 10**9  # move counts are stored as int32
REBALANCING_TRIES = 50


class LocalSearch(Protocol):
    @property
    def moves(self) -> int: ...

    def run(self, moves: int) -> Array | None:
        """Make up to so many moves. Returns a proper coloring once it has one."""


Engine = Callable[[Graph, Array, int, np.random.Generator], LocalSearch]

ENGINES: dict[str, Engine] = {
    "weighting": partial(PartialSearch, weighted=True, capped=True),
    "partial": partial(PartialSearch, weighted=False, capped=False),
    "eviction": EvictionSearch,
    "tabu": TabuSearch,
    "memetic": MemeticSearch.equitable,
}


def descend(engine: str, board: Board) -> Work:
    """Try below the best coloring."""
    rng, descent = board.new_rng(), Descent(board.graph.n)
    while True:
        values = yield from _workable(board, -1)
        p = descent.choose(values)
        patience = _patience(descent.failures) if descent.stride == 1 else LEAP_PATIENCE
        yield from attempt(engine, board, p, _start(board, p, rng), patience, rng)
        descent.note(succeeded=not board.is_open(p))


def probe(engine: str, board: Board) -> Work:
    """Try at the lower bound, and now and then above it: a planted coloring is found only there."""
    rng, failures, lowest = board.new_rng(), 0, 0
    while True:
        values = yield from _workable(board, 0)
        if values[0] != lowest:
            failures, lowest = 0, values[0]
        p = values[(failures + 1) // 2 % len(values) if failures % 2 else 0]
        yield from attempt(engine, board, p, _start(board, p, rng), _patience(failures), rng)
        failures += 1


def attempt(
    engine: str, board: Board, p: int, start: Array, patience: int, rng: np.random.Generator
) -> Work:
    """Search from a proper partial coloring for so many moves."""
    search = ENGINES[engine](board.graph, start, p, rng)
    color = yield from board.while_open(p, in_slices(search, patience))
    if color is not None and rebalance(board.graph, color, p, rng):
        yield Colored.from_classes(color, engine)
    elif color is not None:
        board.offer_proper_coloring(p, color)
    yield None


def spread(board: Board, color: Array, rng: np.random.Generator, technique: str) -> Colored | None:
    """Color the least open p from a proper coloring that has no more classes than that.

    A search for the fewest classes needs this when a larger p is asked for.
    """
    p, color = board.lb, color.astype(np.int32)
    is_even = board.is_open(p) and color.max() < p and rebalance(board.graph, color, p, rng)
    return Colored.from_classes(color, technique) if is_even else None


def _workable(board: Board, end: int) -> Generator[Yielded, None, Sequence[int]]:
    """Wait until the tables for the open p at this end fit in memory."""
    while not (values := board.open) or board.graph.n * values[end] > MAX_TABLE_CELLS:
        if values:
            yield Skip(values[end], f"n·p is above {MAX_TABLE_CELLS:,}")
        while board.open is values:
            yield IDLE
    return values


def _patience(failures: int) -> int:
    return min(FIRST_PATIENCE << min(failures, 10), MAX_MOVES)


def in_slices(search: LocalSearch, patience: float) -> Generator[None, None, Array | None]:
    stride = 200
    while search.moves < patience:
        began = time.monotonic()
        if (color := search.run(stride)) is not None:
            return color.copy()
        if time.monotonic() - began < SLICE_SECONDS / 2:
            stride *= 2
        yield
    return None


def _start(board: Board, p: int, rng: np.random.Generator) -> Array:
    """A proper partial coloring: the p largest classes of a coloring that is at hand."""
    if p in board.proper_colorings and rng.random() < 0.5:
        return board.proper_colorings[p]
    color = np.array(board.best.colors) - 1 if board.best else greedy_coloring(board.graph)
    return largest_classes(color, p, rng)


def rebalancing(board: Board) -> Work:
    """Even out proper colorings: those that other techniques found, and greedy ones."""
    graph, rng = board.graph, board.new_rng()
    greedy = greedy_coloring(graph)
    fewest = int(greedy.max()) + 1
    seen: set[int] = set()
    for tries in itertools.count():
        offered = [(p, color) for p, color in board.proper_colorings.items() if p not in seen]
        possible = [p for p in board.open if p >= fewest] if tries < REBALANCING_TRIES else []
        if offered:
            p, color = offered[-1]
            seen.add(p)
        elif possible:
            p, color = possible[rng.integers(len(possible))], greedy
        else:
            yield IDLE
            continue
        color = color.copy()
        even = board.is_open(p) and rebalance(graph, color, p, rng)
        yield Colored.from_classes(color, "rebalance") if even else None


def _local_search(
    name: str,
    aim: Callable[[str, Board], Work],
    share: float | Callable[[Graph], float],
    probing: float = 0.0,
) -> Technique:
    def warm_up() -> None:
        blank = np.full(sample().n, -1, np.int32)
        ENGINES[name](sample(), blank, 3, np.random.default_rng(0)).run(10**5)

    return Technique(
        name=name,
        proves=Side.UPPER,
        work=partial(aim, name),
        share=share,
        sidelines=[(probing, partial(probe, name))] if probing else [],
        is_random=True,
        warm_up=warm_up,
    )


WEIGHTING = _local_search("weighting", descend, 1.5, probing=0.5)
EVICTION = _local_search("eviction", descend, by_density(sparse=4.0, dense=0.3))
MEMETIC = _local_search("memetic", descend, lambda graph: 2.0 if graph.n <= 300 else 0.5)
TABU = _local_search("tabu", descend, 0.5)
PARTIAL = _local_search("partial", probe, 0.5)
REBALANCE = Technique(name="rebalance", proves=Side.UPPER, work=rebalancing, share=0.3)
