"""The local searches as techniques: which p each one tries, from where, and for how long."""

import itertools
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from eqexp.facts import Colored
from eqexp.graphs.graph import Graph
from eqexp.kernels.jit import Array
from eqexp.search import IDLE, Board, Skip, Work, Yielded, spend
from eqexp.techniques import Side, Technique, by_density, parameter
from eqexp.techniques.local.construct import greedy_coloring
from eqexp.techniques.local.descent import AttemptParams, Descent, DescentParams, largest_classes
from eqexp.techniques.local.eviction import EvictionParams, EvictionSearch
from eqexp.techniques.local.memetic import MemeticParams, MemeticSearch
from eqexp.techniques.local.partial import PartialParams, PartialSearch
from eqexp.techniques.local.rebalance import ROUNDS, rebalance, rebalance_in_slices
from eqexp.techniques.local.slices import MAX_MOVES, LocalSearch, in_slices
from eqexp.techniques.local.tabu import TabuParams, TabuSearch
from eqexp.techniques.warm_up import sample

TRY_COST, OPEN_VALUE_COST = 2e-5, 4e-8


@dataclass(frozen=True)
class Weighting(DescentParams, PartialParams):
    pass


@dataclass(frozen=True)
class Partial(AttemptParams, PartialParams):
    pass


@dataclass(frozen=True)
class Eviction(DescentParams, EvictionParams):
    pass


@dataclass(frozen=True)
class Tabu(DescentParams, TabuParams):
    pass


@dataclass(frozen=True)
class Memetic(DescentParams, MemeticParams):
    small_graph: int = parameter(
        300,
        low=0,
        high=1_000_000,
        meaning="Its share is four times as large up to this many vertices",
    )


@dataclass(frozen=True)
class Rebalance:
    tries: int = parameter(
        50, low=0, high=1_000_000, meaning="How often it tries to even out a greedy coloring"
    )
    rounds: int = parameter(
        ROUNDS,
        low=1,
        high=1_000,
        meaning="Rounds of moving vertices and swapping Kempe chains in a try",
    )


# Each takes a graph, a start, p, a generator and, if not the defaults, its parameters.
ENGINES: dict[str, Callable[..., LocalSearch]] = {
    "weighting": partial(PartialSearch, weighted=True, capped=True),
    "partial": partial(PartialSearch, weighted=False, capped=False),
    "eviction": EvictionSearch,
    "tabu": TabuSearch,
    "memetic": MemeticSearch.equitable,
}


def descend(engine: str, board: Board, params: DescentParams) -> Work:
    """Try below the best coloring."""
    rng, descent = board.new_rng(), Descent(board.graph.n)
    while True:
        values = yield from _workable(board, -1, params.max_cells)
        p = descent.choose(values)
        patience = (
            params.leap_patience if descent.stride > 1 else _patience(params, descent.failures)
        )
        yield from attempt(engine, board, p, _start(board, p, rng), patience, rng, params)
        descent.note(succeeded=not board.is_open(p))


def probe(engine: str, board: Board, params: AttemptParams) -> Work:
    """Try at the lower bound, and now and then above it: a planted coloring is found only there."""
    rng, failures, lowest = board.new_rng(), 0, 0
    while True:
        values = yield from _workable(board, 0, params.max_cells)
        if values[0] != lowest:
            failures, lowest = 0, values[0]
        p = values[(failures + 1) // 2 % len(values) if failures % 2 else 0]
        patience = _patience(params, failures)
        yield from attempt(engine, board, p, _start(board, p, rng), patience, rng, params)
        failures += 1


def attempt(
    engine: str,
    board: Board,
    p: int,
    start: Array,
    patience: int,
    rng: np.random.Generator,
    params: AttemptParams | None = None,
) -> Work:
    """Search from a proper partial coloring for so many moves."""
    make = partial(ENGINES[engine], params=params) if params else ENGINES[engine]
    search = make(board.graph, start, p, rng)
    color = yield from board.while_open(p, in_slices(search, patience))
    if color is not None and (yield from rebalance_in_slices(board.graph, color, p, rng)):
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


def offer_greedy(board: Board) -> None:
    """Offer the greedy proper coloring to all. Through `board.shared`, that happens once."""
    color = greedy_coloring(board.graph)
    board.offer_proper_coloring(int(color.max()) + 1, color)


def _workable(board: Board, end: int, max_cells: int) -> Generator[Yielded, None, Sequence[int]]:
    """Wait until the tables for the open p at this end fit in memory."""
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


def rebalancing(board: Board, params: Rebalance) -> Work:
    """Even out proper colorings: those that other techniques found, and greedy ones."""
    graph, rng = board.graph, board.new_rng()
    greedy = greedy_coloring(graph)
    fewest = int(greedy.max()) + 1
    seen: set[int] = set()
    for tries in itertools.count():
        offered = [(p, color) for p, color in board.proper_colorings.items() if p not in seen]
        possible = [p for p in board.open if p >= fewest] if tries < params.tries else []
        spend(TRY_COST + OPEN_VALUE_COST * len(possible))
        if offered:
            p, color = offered[-1]
            seen.add(p)
        elif possible:
            p, color = possible[rng.integers(len(possible))], greedy
        else:
            yield IDLE
            continue
        color = color.copy()
        evening = rebalance_in_slices(graph, color, p, rng, params.rounds)
        even = yield from board.while_open(p, evening)
        yield Colored.from_classes(color, "rebalance") if even else None


def _local_search(
    name: str,
    aim: Callable[[str, Board, Any], Work],
    params: type,
    share: float,
    share_factor: Callable[..., float] = lambda graph: 1.0,
    probing: float = 0.0,
) -> Technique:
    def warm_up() -> None:
        blank = np.full(sample().n, -1, np.int32)
        ENGINES[name](sample(), blank, 3, np.random.default_rng(0)).run(10**5)

    return Technique(
        name=name,
        proves=Side.UPPER,
        work=partial(aim, name),
        params=params,
        share=share,
        share_factor=share_factor,
        sidelines=[(probing, partial(probe, name))] if probing else [],
        is_random=True,
        warm_up=warm_up,
    )


def _favor_small(graph: Graph, params: Memetic) -> float:
    return 4.0 if graph.n <= params.small_graph else 1.0


WEIGHTING = _local_search("weighting", descend, Weighting, 1.5, probing=0.5)
EVICTION = _local_search("eviction", descend, Eviction, 1.0, by_density(sparse=4.0, dense=0.3))
MEMETIC = _local_search("memetic", descend, Memetic, 0.5, _favor_small)
TABU = _local_search("tabu", descend, Tabu, 0.5)
PARTIAL = _local_search("partial", probe, Partial, 0.5)
REBALANCE = Technique(
    name="rebalance", proves=Side.UPPER, work=rebalancing, params=Rebalance, share=0.3
)
