"""A coloring with conflicts, stored class by class so that one move is a few vector instructions.

`counts` are bytes and may wrap around, which can only misguide a search: conflicts are counted
apart from them, exactly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eqexp._util.work_meter import scan_work
from eqexp.graphs.graph import Graph
from eqexp.kernels.bits import bit, lowest, pack, without_lowest
from eqexp.kernels.jit import Array, inlined, kernel
from eqexp.kernels.random import below, random_state
from eqexp.kernels.simd import add_where
from eqexp.search import Board, spend
from eqexp.techniques import more_vertices_than, parameter


@dataclass(frozen=True)
class SizeParams:
    """The limit on the size of a `ConflictTable`."""

    # A move costs n / 64 instructions, however sparse the graph, and the setup takes n² bytes.
    max_vertices: int = parameter(
        6_000, low=1, high=30_000, meaning="It declines a graph with more vertices"
    )


def too_large(graph: Graph, params: SizeParams) -> str | None:
    """Return why the graph is declined, or None."""
    return more_vertices_than(params.max_vertices)(graph)


def adjacency_bits(board: Board) -> Array:
    """Return the adjacency matrix as bitsets. Get it through `board.shared`."""
    spend(scan_work(board.graph.edges.size))
    return pack(board.graph.adjacency())


class ConflictTable(NamedTuple):
    """A complete coloring, with each vertex's neighbors counted by class."""

    adjacent: Array  # a bitset for each vertex
    members: Array  # a bitset for each class
    counts: Array  # counts[c, v]: the neighbors of v in class c
    clashes: Array  # clashes[0, v]: the neighbors of v in its own class
    color: Array
    size: Array
    rng: Array

    @classmethod
    def empty(cls, adjacent: Array, p: int, rng: np.random.Generator) -> "ConflictTable":
        """Return a table for p classes, into which `load` puts a coloring."""
        n, words = adjacent.shape
        width = 64 * (words | 1)  # an odd stride spreads a column over the cache's sets
        return cls(
            adjacent,
            members=np.zeros((p, words), np.uint64),
            counts=aligned(p, width),
            clashes=aligned(1, width),
            color=np.zeros(n, np.int32),
            size=np.zeros(p, np.int32),
            rng=random_state(rng),
        )

    def load(self, start: Array) -> int:
        """Take this coloring, and count its conflicts. A vertex at -1 gets its cheapest class."""
        conflicts, cells = load(self, start)
        spend(scan_work(cells))
        return conflicts


def aligned(rows: int, width: int) -> Array:
    """A table of zeros whose blocks are whole cache lines."""
    memory = np.zeros(rows * width + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + rows * width].reshape(rows, width)


@kernel
def load(state: ConflictTable, start: Array) -> tuple[int, int]:
    """Do `ConflictTable.load` in a kernel. Returns the conflicts, and the cells looked at."""
    p, conflicts, cells = len(state.size), 0, state.adjacent.size
    state.members[:], state.size[:], state.clashes[:], state.counts[:] = 0, 0, 0, 0
    state.counts[:, len(start) :] = 255  # no vertex, and so never a move
    for v in range(len(start)):
        if start[v] >= 0:
            conflicts += enter(state, v, start[v])
    for v in range(len(start)):
        if start[v] < 0:
            best = c = below(state.rng, p)
            for _ in range(p):
                c = c + 1 if c + 1 < p else 0
                if state.counts[c, v] < state.counts[best, v]:
                    best = c
            conflicts, cells = conflicts + enter(state, v, best), cells + p
    return conflicts, cells


@inlined
def enter(state: ConflictTable, v: int, c: int) -> int:
    """Put v into class c, and count the conflicts that this makes."""
    state.color[v] = c
    state.clashes[0, v] = made = _touch(state, v, c, 1)
    return made


@inlined
def leave(state: ConflictTable, v: int) -> int:
    """Take v out of its class, and count the conflicts that this ends."""
    return _touch(state, v, state.color[v], -1)


@inlined
def _touch(state: ConflictTable, v: int, c: int, step: int) -> int:
    state.members[c, v >> 6] ^= bit(v)
    state.size[c] += step
    met, vertex, row = 0, np.uint64(v), np.uint64(c)
    for w in range(state.adjacent.shape[1]):
        add_where(state.counts, c, w, state.adjacent[vertex, np.uint64(w)], step)
    for w in range(state.adjacent.shape[1]):
        inside = state.adjacent[vertex, np.uint64(w)] & state.members[row, np.uint64(w)]
        while inside:
            state.clashes[0, (w << 6) + lowest(inside)] += step
            inside = without_lowest(inside)
            met += 1
    return met
