"""Reshape a proper coloring by inserting listed classes, with the number of colors left free.

Any partition into stable sets of f and f + 1 vertices is equitable. A move makes a listed set a
class, and the classes that it robs shrink. Each class costs the same, and each vertex of an
undersized class costs a charge that rises.
"""

import math
from typing import NamedTuple

import numpy as np

from eqexp.facts import Colored
from eqexp.kernels.jit import Array, hot_loop, inlined, signed
from eqexp.kernels.random import below, chance, random_state
from eqexp.search import IDLE, Board, Skip, Work
from eqexp.techniques import Side, Technique
from eqexp.techniques.cliques.stable_sets import cannot_list, list_classes, padded
from eqexp.techniques.local.searches import spread
from eqexp.techniques.warm_up import run_on_sample

MAX_CLASSES = 1_000_000
VERTEX_PRICE = 16.0  # a class costs f times as much
LAST_CHARGE = 1.25  # for one vertex, in the cost of a class
FIRST_MOVES, MAX_MOVES, MOVES_PER_SLICE = 2_000_000, 30_000_000, 100_000


class Partition(NamedTuple):
    sets: Array  # the listed classes; a small one is padded with n
    starts: Array  # through[starts[2v] : starts[2v + 1]] are the small sets through v; then large
    through: Array
    color: Array
    size: Array
    unused: Array  # a stack of empty classes
    tally: Array  # the classes in use, the vertices in undersized ones, the fewest classes seen
    best: Array
    rng: Array


CLASSES, STRAYS, FEWEST = range(3)


def insertion(board: Board) -> Work:
    n, rng = board.graph.n, board.new_rng()
    moves, unlisted = FIRST_MOVES, set[int]()
    while True:
        reserve, values = board.fewest_proper(), board.open
        reserve = np.arange(n) if reserve is None else reserve
        aims = [p for p in values if n // p not in unlisted]
        aims = [p for p in aims if n % p] or aims  # with two sizes, p is free to move
        if not aims:
            yield IDLE
            continue
        p = next((p for p in aims if p > reserve.max()), aims[-1])
        listed = yield from list_classes(board, p)
        if listed and sum(map(len, listed.values())) <= MAX_CLASSES:
            partition = _partition(padded(listed, n), reserve, values[-1] + 1, rng)
            yield from _reshape(board, partition, moves, rng)
            moves = min(MAX_MOVES, moves * 6 // 5)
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
    return Partition(
        sets, starts, through, color, size, unused, tally, color.copy(), random_state(rng)
    )


def _reshape(board: Board, state: Partition, moves: int, rng: np.random.Generator) -> Work:
    last = LAST_CHARGE * VERTEX_PRICE * (state.sets.shape[1] - 1)
    for charge in np.linspace(0, last, moves // MOVES_PER_SLICE):
        before = state.tally[FEWEST]
        _insert(state, charge, MOVES_PER_SLICE)
        if state.tally[FEWEST] < before:
            found = Colored.from_classes(state.best, "insertion")
            yield found
            yield spread(board, np.array(found.colors) - 1, rng, "insertion")
        yield None


@hot_loop
def _insert(state: Partition, charge: float, moves: int) -> None:
    n, width = len(state.color), state.sets.shape[1]
    color, size, tally, rng = state.color, state.size, state.tally, state.rng
    v = 0
    for move in range(moves):
        if move % 16 == 0:  # mostly a vertex of an undersized class
            v = below(rng, n)
            for _ in range(n if tally[STRAYS] and below(rng, 4) else 0):
                if size[color[v]] < width - 1:
                    break
                v = below(rng, n)
        kind = 2 * v + below(rng, 2)
        first, count = state.starts[kind], state.starts[kind + 1] - state.starts[kind]
        if count == 0:
            continue
        row, length = state.through[first + below(rng, count)], width - 1 + (kind & 1)
        classes, strays = 1, 0
        for i in range(length):
            c = color[state.sets[row, i]]
            strays += _strays(size[c] - 1, width) - _strays(size[c], width)
            size[c] -= 1
            classes -= size[c] == 0
        change = VERTEX_PRICE * (width - 1) * classes + charge * strays
        for i in range(length):
            size[color[state.sets[row, i]]] += 1
        if change <= 0 or (change < 20 and chance(rng) < math.exp(-change)):
            _make_class(state, signed(row), length)
            tally[STRAYS] += strays
            if tally[STRAYS] == 0 and tally[CLASSES] < tally[FEWEST]:
                tally[FEWEST] = tally[CLASSES]
                for u in range(n):
                    state.best[u] = color[u]


@inlined
def _strays(size: int, width: int) -> int:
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
    share=0.7,
    declines=cannot_list,
    warm_up=lambda: run_on_sample(insertion),
)
