"""Run a local search in slices of counted work."""

from collections.abc import Generator
from typing import Protocol

from eqexp._util.work_meter import spent
from eqexp.kernels.jit import Array
from eqexp.search import steps_in_slice

MAX_MOVES = 10**9  # move counts are stored as int32


class LocalSearch(Protocol):
    @property
    def moves(self) -> int: ...

    def run(self, moves: int) -> Array | None:
        """Make up to so many moves, and spend their work. Returns a coloring once it has one."""


def cache_factor(n: int) -> float:
    """How much dearer a step to a neighbor gets as the vertices outgrow the processor's cache."""
    return 1 + 5 * n / (n + 100_000)


def in_slices(search: LocalSearch, patience: float) -> Generator[None, None, Array | None]:
    """The cost of a move changes as a search goes on, so each stride follows the last one's.

    The first turns are short, so as not to hold up a technique that settles the graph at once.
    """
    stride = 8
    while search.moves < patience:
        before = spent()
        if (color := search.run(int(min(stride, patience - search.moves)))) is not None:
            return color.copy()
        stride = min(4 * stride, steps_in_slice((spent() - before) / stride))
        yield
    return None
