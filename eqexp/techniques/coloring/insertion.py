"""`insertion`: a Metropolis search over partitions into stable sets, with p left free.

A move makes a listed stable set a class, as in local search for set partitioning, and the classes
that lose its vertices shrink. Each class costs the same, and each vertex of an undersized class
costs a charge that rises.

Every class stays stable, and any partition into stable sets of f and f + 1 vertices is equitable.
So unlike the searches with a fixed p, it can save several colors in one attempt.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import sort_work
from eqexp.facts import Colored
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below, chance, random_state
from eqexp.search import IDLE, Board, Skip, Work, pause, spend
from eqexp.techniques import Side, Technique, parameter
from eqexp.techniques.coloring.rebalance import spread
from eqexp.techniques.subroutines.stable_sets import cannot_list, list_classes, padded
from eqexp.techniques.subroutines.warm_up import run_on_sample

STAGE_MOVES = 100_000  # made at one charge
MOVE_COST, MISS_COST = 2.8e-8, 1.8e-7  # of a move, and of its wait for memory
UNCACHED_ENTRIES = 500_000  # in a list this long, each move waits


@dataclass(frozen=True)
class Params:
    """The parameters of `insertion`."""

    max_classes: int = parameter(
        1_000_000, low=1, high=8_000_000, meaning="It skips a p with more possible classes"
    )
    vertex_price: float = parameter(
        16.0, low=0.1, high=1_000, meaning="The price of a class, for each vertex of a small one"
    )
    last_charge: float = parameter(
        1.25,
        low=0,
        high=100,
        meaning="What a vertex in an undersized class costs in the end, in classes",
    )
    first_moves: int = parameter(
        2_000_000, low=2 * STAGE_MOVES, high=10**10, meaning="The moves of the first attempt"
    )
    growth: float = parameter(
        1.2, low=1, high=10, meaning="How many times longer each attempt is than the last"
    )
    max_moves: int = parameter(
        30_000_000, low=2 * STAGE_MOVES, high=10**10, meaning="The most moves of an attempt"
    )


class Partition(NamedTuple):
    """The state of the search: a partition into stable sets, and the listed sets by vertex."""

    sets: Array  # the listed classes; a small one is padded with n
    starts: Array  # through[starts[2v] : starts[2v + 1]] are the small sets through v; then large
    through: Array
    color: Array
    size: Array
    unused: Array  # a stack of empty classes
    tally: Array  # the classes in use, the vertices in undersized ones, the fewest classes seen
    best: Array
    rng: Array


CLASSES, UNDERSIZED, FEWEST = range(3)


def insertion(board: Board, params: Params) -> Work:
    """Reshape the proper coloring with the fewest classes, in attempts of growing length."""
    n, rng = board.graph.n, board.new_rng()
    moves, unlisted = min(params.first_moves, params.max_moves), set[int]()
    while True:
        proper, values = board.fewest_proper(), board.open
        proper = np.arange(n) if proper is None else proper
        targets = [p for p in values if n // p not in unlisted]
        targets = [p for p in targets if n % p] or targets  # with two sizes, p is free to move
        if not targets:
            yield IDLE
            continue
        p = next((p for p in targets if p > proper.max()), targets[-1])
        listed = yield from list_classes(board, p)
        if listed and sum(map(len, listed.values())) <= params.max_classes:
            partition = _partition(padded(listed, n), proper, values[-1] + 1, rng)
            yield from _reshape(board, partition, moves, params, rng)
            moves = min(params.max_moves, round(moves * params.growth))
        elif board.is_open(p):
            unlisted.update(range(n // p, n + 1))
            yield Skip(p, "its classes are too many")


def _partition(sets: Array, start: Array, to_beat: int, rng: np.random.Generator) -> Partition:
    n, width = len(start), sets.shape[1]
    keys = (2 * sets.astype(np.int64) + (sets[:, -1:] < n)).ravel()
    order = np.argsort(keys, kind="stable")
    starts = np.searchsorted(keys[order], np.arange(2 * n + 1))
    # What a class holds beyond f + 1 vertices stands alone.
    by_class = np.lexsort((rng.random(n), start))
    place = np.arange(n) - np.searchsorted(start[by_class], start[by_class])
    labels = np.empty(n, np.int64)
    labels[by_class] = np.where(place < width, start[by_class], n + by_class)
    color = np.unique(labels, return_inverse=True)[1].astype(np.int32)
    size = np.bincount(color, minlength=n + 1).astype(np.int32)
    tally = np.array([color.max() + 1, size[size < width - 1].sum(), to_beat], np.int64)
    unused = np.arange(n + 1, dtype=np.int32)
    through = (order // width).astype(np.uint32)
    spend(sort_work(sets.size))
    return Partition(
        sets, starts, through, color, size, unused, tally, color.copy(), random_state(rng)
    )


def _reshape(
    board: Board, state: Partition, moves: int, params: Params, rng: np.random.Generator
) -> Work:
    small = state.sets.shape[1] - 1
    price = params.vertex_price * small
    move_cost = MOVE_COST + MISS_COST * min(1, state.sets.size / UNCACHED_ENTRIES)
    for charge in np.linspace(0, params.last_charge * price, moves // STAGE_MOVES):
        yield from pause()
        before = state.tally[FEWEST]
        _insert(state, price, charge, STAGE_MOVES)
        spend(move_cost * STAGE_MOVES)
        if state.tally[FEWEST] < before:
            found = Colored.from_classes(state.best, "insertion")
            yield found
            yield spread(board, np.array(found.colors) - 1, rng, "insertion")


@hot_loop
def _insert(state: Partition, price: float, charge: float, moves: int) -> None:
    n, width = len(state.color), state.sets.shape[1]
    color, size, tally, rng = state.color, state.size, state.tally, state.rng
    v = 0
    for move in range(moves):
        if move % 16 == 0:  # mostly a vertex of an undersized class
            v = below(rng, n)
            for _ in range(n if tally[UNDERSIZED] and below(rng, 4) else 0):
                if size[color[v]] < width - 1:
                    break
                v = below(rng, n)
        kind = 2 * v + below(rng, 2)
        first, count = state.starts[kind], state.starts[kind + 1] - state.starts[kind]
        if count == 0:
            continue
        row, length = state.through[first + below(rng, count)], width - 1 + (kind & 1)
        classes, undersized = 1, 0
        for i in range(length):
            c = color[state.sets[row, i]]
            undersized += _undersized(size[c] - 1, width) - _undersized(size[c], width)
            size[c] -= 1
            classes -= size[c] == 0
        change = price * classes + charge * undersized
        for i in range(length):
            size[color[state.sets[row, i]]] += 1
        if change <= 0 or (change < 20 and chance(rng) < math.exp(-change)):
            _make_class(state, signed(row), length)
            tally[UNDERSIZED] += undersized
            if tally[UNDERSIZED] == 0 and tally[CLASSES] < tally[FEWEST]:
                tally[FEWEST] = tally[CLASSES]
                for u in range(n):
                    state.best[u] = color[u]


@inlined
def _undersized(size: int, width: int) -> int:
    return size if size < width - 1 else 0


@inlined
def _make_class(state: Partition, row: int, length: int) -> None:
    """`unused` holds the empty classes from place tally[CLASSES] on."""
    tally, new = state.tally, state.unused[state.tally[CLASSES]]
    tally[CLASSES] += 1
    for i in range(length):
        v = state.sets[row, i]
        old, state.color[v] = state.color[v], new
        state.size[old] -= 1
        if state.size[old] == 0:
            tally[CLASSES] -= 1
            state.unused[tally[CLASSES]] = old
    state.size[new] = length


INSERTION = Technique(
    name="insertion",
    proves=Side.UPPER,
    work=insertion,
    params=Params,
    share=0.7,
    share_factor=lambda graph: 1 + 5 * graph.density**6,  # it suits only very dense graphs
    declines=cannot_list,
    warm_up=lambda: run_on_sample(insertion, Params()),
)
